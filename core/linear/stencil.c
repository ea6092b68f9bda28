#include "core/linear/stencil.h"

#include "core/support/simd.h"
#include "core/support/space.h"

enum { CHUNK = 512 };

static bool takes_flux(const cfm_laplacian *laplacian, int axis, int side)
{
    return laplacian->wall[axis][side] == CFM_WALL_NEUMANN ||
           laplacian->wall[axis][side] == CFM_WALL_ROBIN;
}

cfm_span cfm_laplacian_span(const cfm_laplacian *laplacian, int axis)
{
    if (axis >= laplacian->grid.dim)
        return (cfm_span){0, 1};
    int first = laplacian->wall[axis][0] == CFM_WALL_DIRICHLET;
    return (cfm_span){first, laplacian->grid.shape[axis] - first - !takes_flux(laplacian, axis, 1)};
}

size_t cfm_laplacian_unknowns(const cfm_laplacian *laplacian)
{
    size_t count = 1;
    for (int k = 0; k < 3; k++)
        count *= (size_t)cfm_laplacian_span(laplacian, k).count;
    return count;
}

bool cfm_laplacian_is_unknown(const cfm_laplacian *laplacian, const int index[3])
{
    cfm_assert_dim(&laplacian->grid);
    for (int k = 0; k < laplacian->grid.dim; k++) {
        cfm_span span = cfm_laplacian_span(laplacian, k);
        if (index[k] < span.first || index[k] >= span.first + span.count)
            return false;
    }
    return true;
}

bool cfm_laplacian_is_singular(const cfm_laplacian *laplacian)
{
    for (int face = 0; face < 2 * laplacian->grid.dim; face++)
        if (laplacian->wall[face / 2][face % 2] == CFM_WALL_DIRICHLET ||
            laplacian->alpha[face / 2][face % 2] > 0)
            return false;
    return laplacian->shift == 0;
}

/* 0 or 1 for a node on a Neumann or Robin wall across `axis`, else -1. */
static int flux_side(const cfm_laplacian *laplacian, int axis, int index)
{
    int side = index > 0;
    bool at_end = index == 0 || index == laplacian->grid.shape[axis] - 1;
    return at_end && takes_flux(laplacian, axis, side) ? side : -1;
}

double cfm_laplacian_weight(const cfm_laplacian *laplacian, int axis, int index)
{
    int side = flux_side(laplacian, axis, index);
    return side < 0 ? 1
                    : (1 + laplacian->grid.spacing[axis] * laplacian->alpha[axis][side] / 3) / 2;
}

double cfm_laplacian_leak(const cfm_laplacian *laplacian, int axis, int side)
{
    return laplacian->wall[axis][side] == CFM_WALL_DIRICHLET
               ? 1
               : laplacian->grid.spacing[axis] * laplacian->alpha[axis][side];
}

double cfm_laplacian_axis_factor(const cfm_laplacian *laplacian, int k)
{
    return 1 - laplacian->shift * laplacian->grid.spacing[k] * laplacian->grid.spacing[k] / 12;
}

double cfm_laplacian_pair_factor(const cfm_laplacian *laplacian, int k, int l)
{
    const double *h = laplacian->grid.spacing;
    return (h[k] * h[k] + h[l] * h[l]) / 12;
}

double cfm_laplacian_triple_factor(const cfm_laplacian *laplacian)
{
    double squared = laplacian->grid.spacing[0] * laplacian->grid.spacing[0];
    return laplacian->order == 6 ? squared * squared / 30 : 0;
}

void cfm_laplacian_axis_row(const cfm_laplacian *laplacian, int axis, int index, double row[3])
{
    double h = laplacian->grid.spacing[axis];
    double unit =
        axis < laplacian->grid.dim ? 1 / (h * h * cfm_laplacian_weight(laplacian, axis, index)) : 0;
    int side = flux_side(laplacian, axis, index);
    row[0] = side == 0 ? 0 : unit;
    row[1] = -unit * (side < 0 ? 2 : 1 + h * laplacian->alpha[axis][side]);
    row[2] = side == 1 ? 0 : unit;
}

/* Along one axis, L is the sum over the nine lines around of (plain + bent A_axis). */
typedef struct {
    int across[2];
    double plain[9], bent[9];
} bundle;

static bundle bundle_at(const cfm_laplacian *laplacian, int axis, const int index[3])
{
    bundle out;
    out.across[0] = axis == 0;
    out.across[1] = axis == 2 ? 1 : 2;
    double rows[2][3];
    double alone[2];
    double with_axis[2];
    for (int s = 0; s < 2; s++) {
        cfm_laplacian_axis_row(laplacian, out.across[s], index[out.across[s]], rows[s]);
        alone[s] = cfm_laplacian_axis_factor(laplacian, out.across[s]);
        with_axis[s] = cfm_laplacian_pair_factor(laplacian, axis, out.across[s]);
    }
    double pair = cfm_laplacian_pair_factor(laplacian, out.across[0], out.across[1]);
    double triple = cfm_laplacian_triple_factor(laplacian);
#pragma GCC unroll 9
    for (int n = 0; n < 9; n++) {
        double a = rows[0][n / 3];
        double b = rows[1][n % 3];
        double first = n % 3 == 1 ? a : 0;
        double second = n / 3 == 1 ? b : 0;
        out.plain[n] = alone[0] * first + alone[1] * second + pair * a * b;
        out.bent[n] = with_axis[0] * first + with_axis[1] * second + triple * a * b;
    }
    out.plain[4] -= laplacian->shift;
    out.bent[4] += cfm_laplacian_axis_factor(laplacian, axis);
    return out;
}

void cfm_laplacian_row(const cfm_laplacian *laplacian, const int index[3], double weights[27])
{
    bundle lines = bundle_at(laplacian, 0, index);
    double row[3];
    cfm_laplacian_axis_row(laplacian, 0, index[0], row);
    for (int n = 0; n < 27; n++)
        weights[n] = (n / 9 == 1 ? lines.plain[n % 9] : 0) + lines.bent[n % 9] * row[n / 9];
}

/* Line n of a bundle, or NULL beyond a wall. */
static const double *bundle_line(const cfm_grid *grid, const bundle *lines, const double *u,
                                 const int index[3], int n, int moved[3])
{
    int wanted[3] = {index[0], index[1], index[2]};
    wanted[lines->across[0]] += n / 3 - 1;
    wanted[lines->across[1]] += n % 3 - 1;
    if (!cfm_grid_locate(grid, wanted, moved))
        return NULL;
    return u + cfm_grid_line_of(grid, moved) * (size_t)cfm_grid_line_length(grid);
}

/* Whether the lines around one are all unknowns, with no seam between. */
static bool is_inner_line(const cfm_grid *grid, const int index[3])
{
    return grid->dim == 3 && index[0] > 1 && index[0] < grid->shape[0] - 2 && index[1] > 1 &&
           index[1] < grid->shape[1] - 2;
}

static ptrdiff_t inner_step(const cfm_grid *grid, int n)
{
    return ((ptrdiff_t)(n / 3 - 1) * grid->shape[1] + (n % 3 - 1)) * grid->shape[2];
}

/* (plain + bent A) u at one unknown of a line. */
static double line_term(const cfm_laplacian *laplacian, double plain, double bent, const double *u,
                        int position)
{
    int axis = laplacian->grid.dim - 1;
    double row[3];
    double sum = 0;
    cfm_laplacian_axis_row(laplacian, axis, position, row);
    for (int step = -1; step <= 1; step++)
        if (row[step + 1] != 0)
            sum += row[step + 1] * u[cfm_grid_wrap(&laplacian->grid, axis, position + step)];
    return plain * u[position] + bent * sum;
}

/* The first and last unknowns of a line, which alone may have other weights or wrap. */
static int end_positions(const cfm_laplacian *laplacian, int ends[2])
{
    cfm_span span = cfm_laplacian_span(laplacian, laplacian->grid.dim - 1);
    ends[0] = span.first;
    ends[1] = span.first + span.count - 1;
    return span.count > 1 ? 2 : 1;
}

static void lift_wall_line(const cfm_laplacian *laplacian, double plain, double bent,
                           const double *restrict wall, double *restrict out)
{
    int ends[2];
    double h = laplacian->grid.spacing[laplacian->grid.dim - 1];
    for (int e = end_positions(laplacian, ends); e-- > 0;)
        out[ends[e]] -= line_term(laplacian, plain, bent, wall, ends[e]);
    double side = bent / (h * h);
    for (int j = ends[0] + 1; j < ends[1]; j++)
        out[j] -= plain * wall[j] + side * (wall[j - 1] - 2 * wall[j] + wall[j + 1]);
}

void cfm_laplacian_lift_line(const cfm_laplacian *laplacian, double *values, size_t line)
{
    const cfm_grid *grid = &laplacian->grid;
    int axis = grid->dim - 1;
    int last = grid->shape[axis] - 1;
    int index[3];
    cfm_grid_line_index(grid, line, 1, index);
    if (!cfm_laplacian_is_unknown(laplacian, index))
        return;
    bundle lines = bundle_at(laplacian, axis, index);
    double *out = values + line * (size_t)grid->shape[axis];
    double unit = 1 / (grid->spacing[axis] * grid->spacing[axis]);
    bool inner = is_inner_line(grid, index);
    for (int n = 0; n < 9; n++) {
        int moved[3];
        const double *other =
            inner ? out + inner_step(grid, n) : bundle_line(grid, &lines, values, index, n, moved);
        if (other && !inner && !cfm_laplacian_is_unknown(laplacian, moved)) {
            lift_wall_line(laplacian, lines.plain[n], lines.bent[n], other, out);
            continue;
        }
        if (other && laplacian->wall[axis][0] == CFM_WALL_DIRICHLET)
            out[1] -= lines.bent[n] * unit * other[0];
        if (other && laplacian->wall[axis][1] == CFM_WALL_DIRICHLET)
            out[last - 1] -= lines.bent[n] * unit * other[last];
    }
}

/* The sum over a bundle at node j. Away from the walls, opposite lines have the same weight. */
CFM_INLINE double sum_bundle(const double weights[9], const double *const u[9], int j, bool inner)
{
    if (inner)
        return weights[0] * ((u[0][j] + u[2][j]) + (u[6][j] + u[8][j])) +
               weights[1] * (u[1][j] + u[7][j]) + weights[3] * (u[3][j] + u[5][j]) +
               weights[4] * u[4][j];
    double sum = 0;
#pragma GCC unroll 9
    for (int n = 0; n < 9; n++)
        sum += weights[n] * u[n][j];
    return sum;
}

/* Nodes [begin, end), at most CHUNK, whose neighbours along the line are the nodes beside them. */
CFM_INLINE void apply_chunk(const bundle *lines, const double *const u[9], double unit, int begin,
                            int end, bool inner, double *restrict out)
{
    double bent[CHUNK + 2];
    double plain[CHUNK + 2];
    const bundle own = *lines;
#pragma omp simd
    for (int i = 0; i < end - begin + 2; i++) {
        double sum = sum_bundle(own.plain, u, begin - 1 + i, inner);
        bent[i] = sum_bundle(own.bent, u, begin - 1 + i, inner);
        plain[i] = sum;
    }
#pragma omp simd
    for (int i = 0; i < end - begin; i++)
        out[begin + i] = plain[i + 1] + unit * (bent[i] - 2 * bent[i + 1] + bent[i + 2]);
}

CFM_KERNEL static void apply_bundle(const bundle *lines, const double *const u[9], double unit,
                                    int last, bool inner, double *out)
{
    for (int begin = 1; begin < last; begin += CHUNK) {
        int end = begin + CHUNK < last ? begin + CHUNK : last;
        if (inner)
            apply_chunk(lines, u, unit, begin, end, true, out);
        else
            apply_chunk(lines, u, unit, begin, end, false, out);
    }
}

void cfm_laplacian_apply_line(const cfm_laplacian *laplacian, const double *u, size_t line,
                              double *out)
{
    const cfm_grid *grid = &laplacian->grid;
    int axis = grid->dim - 1;
    int index[3];
    cfm_grid_line_index(grid, line, 1, index);
    bundle lines = bundle_at(laplacian, axis, index);
    const double *around[9];
    const double *own = u + line * (size_t)grid->shape[axis];
    bool inner = is_inner_line(grid, index);
    for (int n = 0; n < 9; n++) {
        int moved[3];
        around[n] =
            inner ? own + inner_step(grid, n) : bundle_line(grid, &lines, u, index, n, moved);
        around[n] = around[n] ? around[n] : own; /* of weight 0 */
    }
    double unit = 1 / (grid->spacing[axis] * grid->spacing[axis]);
    int last = grid->shape[axis] - 1;
    apply_bundle(&lines, around, unit, last, inner, out);
    int ends[2];
    for (int e = end_positions(laplacian, ends); e-- > 0;) {
        if (ends[e] > 0 && ends[e] < last)
            continue;
        out[ends[e]] = 0;
        for (int n = 0; n < 9; n++)
            out[ends[e]] += line_term(laplacian, lines.plain[n], lines.bent[n], around[n], ends[e]);
    }
}
