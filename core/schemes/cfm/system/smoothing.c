#include "core/schemes/cfm/system/smoothing.h"

#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/system/walls.h"

/* Offsets reach 3 along an axis, from a wall, and 1 along two axes at once. */
enum { REACH = 3, WIDTH = 2 * REACH + 1 };

typedef struct {
    const cfm_stencils *stencils;
    const cfm_corrections *corrections;
    const double *sources;
    double *out;
} smoothing;

static double wall_part(const cfm_laplacian *laplacian, int axis, int side, int depth)
{
    int count = cfm_clamp(laplacian->grid.shape[axis], 0, CFM_WALL_DEPTH);
    return cfm_wall_source_weight(laplacian, axis, side, count, depth);
}

/* The wall's part, and a one-sided h^2 f'' / 12. With a shift, f must be smoothed just as u is, by
 * A and its slope at the wall, as the two nearly cancel. */
static void wall_weights(const cfm_laplacian *laplacian, int axis, int side, double *at_node)
{
    static const double bend[2][4] = {{1, -2, 1, 0}, {2, -5, 4, -1}};
    double h = laplacian->grid.spacing[axis];
    double row[3];
    cfm_laplacian_axis_row(laplacian, axis, side * (laplacian->grid.shape[axis] - 1), row);
    for (int i = 0; i <= REACH; i++) {
        int offset = side ? -i : i;
        double part = wall_part(laplacian, axis, side, i);
        at_node[offset] = laplacian->shift == 0
                              ? bend[laplacian->grid.shape[axis] > 3][i] / 12 + part
                              : (i < 2 ? h * h * row[1 + offset] / 12 : 0) + part / 2;
    }
}

/* The weights along one axis, by offset from `at_node`. */
static void axis_weights(const cfm_laplacian *laplacian, int axis, const int index[3],
                         double *at_node)
{
    static const double fourth[5] = {1, -4, 6, -4, 1};
    const cfm_grid *grid = &laplacian->grid;
    int side = cfm_wall_side(grid, axis, index);
    if (side >= 0) {
        wall_weights(laplacian, axis, side, at_node);
        return;
    }
    at_node[-1] = at_node[1] = 1.0 / 12;
    at_node[0] = -2.0 / 12;
    if (laplacian->order == 4 || (grid->shape[axis] < 5 && !grid->periodic[axis]))
        return;
    /* Next to a wall, the fourth difference one node further in is near enough. */
    int shift =
        grid->periodic[axis] ? 0 : cfm_clamp(index[axis], 2, grid->shape[axis] - 3) - index[axis];
    for (int i = 0; i < 5; i++)
        at_node[shift + i - 2] -= fourth[i] / 240;
}

static void add_tap(cfm_taps *all, int axis, int step, int other_axis, int other_step,
                    double weight)
{
    int *offset = all->offset[all->count];
    offset[0] = offset[1] = offset[2] = 0;
    offset[axis] += step;
    offset[other_axis] += other_step;
    all->weight[all->count] = weight;
    all->count += weight != 0;
}

/* Where two such walls meet, the cross term holds A_t s_k, for t < k. */
static void add_edge_taps(const cfm_laplacian *laplacian, const int index[3], int t, int k,
                          cfm_taps *all)
{
    int side = cfm_wall_side(&laplacian->grid, k, index);
    if (side < 0 || cfm_wall_side(&laplacian->grid, t, index) < 0)
        return;
    double row[3];
    cfm_laplacian_axis_row(laplacian, t, index[t], row);
    for (int step = -1; step <= 1; step++)
        for (int i = 0; i <= REACH; i++)
            add_tap(all, t, step, k, side ? -i : i,
                    cfm_laplacian_pair_factor(laplacian, t, k) * row[step + 1] *
                        wall_part(laplacian, k, side, i));
}

static void find_taps(const cfm_laplacian *laplacian, const int index[3], cfm_taps *all)
{
    int dim = laplacian->grid.dim;
    double mixed = laplacian->order == 6 ? 1.0 / 90 : 0;
    double own = 1 + 2 * dim * (dim - 1) * mixed;
    all->count = 0;
    for (int k = 0; k < dim; k++) {
        double weights[WIDTH] = {0};
        axis_weights(laplacian, k, index, weights + REACH);
        own += weights[REACH];
        weights[REACH - 1] -= 2 * (dim - 1) * mixed;
        weights[REACH + 1] -= 2 * (dim - 1) * mixed;
        for (int step = -REACH; step <= REACH; step++)
            add_tap(all, k, step, k, 0, step ? weights[REACH + step] : 0);
        for (int l = k + 1; l < dim; l++) {
            add_edge_taps(laplacian, index, k, l, all);
            for (int corner = 0; corner < 4; corner++)
                add_tap(all, k, corner & 1 ? 1 : -1, l, corner & 2 ? 1 : -1, mixed);
        }
    }
    add_tap(all, 0, 0, 0, 0, own);
}

static void find_wall_taps(const cfm_stencils *stencils, const int index[3], cfm_taps *all)
{
    cfm_laplacian laplacian = cfm_family_laplacian(
        stencils, cfm_family_at(stencils, cfm_grid_node(&stencils->laplacian.grid, index)));
    all->count = 0;
    if (cfm_laplacian_is_unknown(&laplacian, index))
        find_taps(&laplacian, index, all);
}

static bool is_deep(const cfm_grid *grid, const int index[3], int margin)
{
    bool deep = true;
    for (int k = 0; k < grid->dim && k < 3; k++)
        deep = deep && index[k] >= margin && index[k] < grid->shape[k] - margin;
    return deep;
}

static void smooth_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const smoothing *job = shared;
    const cfm_grid *grid = &job->stencils->laplacian.grid;
    int margin = job->stencils->laplacian.order == 6 ? 2 : 1;
    const int deepest[3] = {grid->shape[0] / 2, grid->shape[1] / 2, grid->shape[2] / 2};
    cfm_taps inner; /* away from the walls, all families have the same */
    find_taps(&job->stencils->laplacian, deepest, &inner);
    for (size_t line = begin; line < end; line++)
        for (int j = 0, count = 0; j < cfm_grid_line_length(grid); j += count) {
            int first[3];
            count = cfm_stretch_length(grid, margin, j);
            cfm_grid_line_index(grid, line, j, first);
            if (job->stencils->media->family_count > 1)
                count = cfm_clamp(cfm_zones_run_end(&job->stencils->atlas->zones, line, j) - j, 1,
                                  count);
            cfm_taps own;
            bool deep = is_deep(grid, first, margin);
            if (!deep)
                find_wall_taps(job->stencils, first, &own);
            cfm_apply_taps(job->corrections, CFM_EXTEND_SOURCE, job->sources, deep ? &inner : &own,
                           first, count, job->out + cfm_grid_node(grid, first));
        }
}

void cfm_smooth_sources(cfm_pool *pool, const cfm_stencils *stencils,
                        const cfm_corrections *corrections, const double *sources, double *out)
{
    const cfm_laplacian *laplacian = &stencils->laplacian;
    smoothing job = {stencils, corrections, sources, out};
    cfm_pool_run(pool, cfm_grid_lines(&laplacian->grid), cfm_grid_line_grain(&laplacian->grid),
                 smooth_lines, &job);
}
