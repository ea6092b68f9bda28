/* Reading a lattice along a line of nodes: by copying where they are samples, by one sum across
 * the line where it runs along the lattice, and otherwise point by point. */
#include "core/fields/samples/interpolation.h"

#include <math.h>
#include <string.h>

#include "core/fields/samples/window.h"

enum { LONGEST_SPAN = 4 * CFM_BATCH };

typedef struct {
    const cfm_lattice *lattice;
    const cfm_grid *grid;
    int first[3];
    int axis, count, degree;
} line;

static void node_position(const cfm_lattice *lattice, const cfm_grid *grid, const int first[3],
                          int axis, int offset, double t[3])
{
    int node[3] = {first[0], first[1], first[2]};
    double point[3];
    node[axis] += offset;
    cfm_grid_point(grid, node, point);
    cfm_lattice_position(lattice, point, t);
}

/* Whether the line's nodes are all samples; they are then `stride` apart from `*source` on. */
static bool find_samples(const line *l, const double **source, ptrdiff_t *stride)
{
    int index[2][3];
    for (int end = 0; end < 2; end++) {
        double t[3];
        node_position(l->lattice, l->grid, l->first, l->axis, end * (l->count - 1), t);
        if (!cfm_lattice_on_sample(l->lattice, t, index[end]))
            return false;
    }
    int steps = l->count > 1 ? l->count - 1 : 1;
    *source = l->lattice->values;
    *stride = 0;
    for (int a = 0; a < 3; a++) {
        if ((index[1][a] - index[0][a]) % steps != 0)
            return false;
        *source += index[0][a] * l->lattice->stride[a];
        *stride += (index[1][a] - index[0][a]) / steps * l->lattice->stride[a];
    }
    return true;
}

bool cfm_lattice_holds_nodes(const cfm_lattice *lattice, const cfm_grid *grid)
{
    for (int axis = 0; axis < grid->dim; axis++)
        for (int end = 0; end < 2; end++) {
            line edge = {
                .lattice = lattice, .grid = grid, .axis = axis, .count = grid->shape[axis]};
            for (int k = 0; k < grid->dim; k++)
                edge.first[k] = k == axis ? 0 : end * (grid->shape[k] - 1);
            const double *source = NULL;
            ptrdiff_t stride = 0;
            if (!find_samples(&edge, &source, &stride))
                return false;
        }
    return true;
}

/* The window across the line, with weights in lane 0. An axis on which the line meets samples needs
 * only those. */
CFM_INLINE bool find_cross_section(const line *l, int along, const double t[3],
                                   cfm_lattice_window *window, cfm_lagrange weights[3])
{
    for (int a = 0; a < 3; a++) {
        if (a == along)
            continue;
        if (!(t[a] >= -l->lattice->reach && t[a] <= l->lattice->shape[a] - 1 + l->lattice->reach))
            return false;
        bool meets = fabs(t[a] - rint(t[a])) <= l->lattice->rounding && t[a] > -0.5 &&
                     t[a] < l->lattice->shape[a] - 0.5;
        window->width[a] = meets ? 1 : cfm_lattice_window_width(l->lattice, a, l->degree);
        window->start[a] = cfm_lattice_window_start(l->lattice, a, t[a], window->width[a]);
        double s[CFM_LANES] = {t[a] - window->start[a]};
        cfm_lagrange_weights(s, window->width[a], 0, &weights[a]);
    }
    return true;
}

CFM_INLINE void sum_across(const cfm_lattice *lattice, int along, const cfm_lattice_window *window,
                           const cfm_lagrange weights[3], double *restrict sums)
{
    int a = (along + 1) % 3;
    int b = (along + 2) % 3;
    int span = window->width[along];
    ptrdiff_t stride = lattice->stride[along];
    const double *first = cfm_lattice_row(lattice, window->start[0], window->start[1]) +
                          window->start[2] * lattice->stride[2];
    memset(sums, 0, (size_t)span * sizeof *sums);
    for (int i = 0; i < window->width[a]; i++)
        for (int j = 0; j < window->width[b]; j++) {
            const double *row = first + i * lattice->stride[a] + j * lattice->stride[b];
            double weight = weights[a].of[0][i][0] * weights[b].of[0][j][0];
            if (stride == 1) {
#pragma omp simd
                for (int k = 0; k < span; k++)
                    sums[k] += weight * row[k];
            } else {
                for (int k = 0; k < span; k++)
                    sums[k] += weight * row[k * stride];
            }
        }
}

/* The positions of the line's nodes along the lattice, or NaN out of reach. The array is padded. */
CFM_INLINE void find_positions(const line *l, int along, double *t)
{
    const cfm_lattice *lattice = l->lattice;
    double map = lattice->to_index[along][l->axis];
    double origin = l->grid->min[l->axis] - lattice->corner[l->axis];
    double spacing = l->grid->spacing[l->axis];
    double middle = 0.5 * (lattice->shape[along] - 1);
    int first = l->first[l->axis];
    int last = l->count - 1;
#pragma omp simd
    for (int i = 0; i < CFM_BATCH; i++) {
        double at = map * (origin + (first + (i < last ? i : last)) * spacing);
        at = fabs(at - rint(at)) <= lattice->rounding ? rint(at) : at;
        t[i] = fabs(at - middle) <= middle + lattice->reach ? at : NAN;
    }
}

/* Interpolates sums[], which starts at sample `low`, at one vector of positions. */
CFM_INLINE void sum_along(const line *l, int along, const double *t, const double *sums, int low,
                          double *out)
{
    int width = cfm_lattice_window_width(l->lattice, along, l->degree);
    int start[CFM_LANES];
    double s[CFM_LANES];
    cfm_lagrange weights;
#pragma omp simd
    for (int lane = 0; lane < CFM_LANES; lane++) {
        start[lane] = cfm_lattice_window_start(l->lattice, along, t[lane], width);
        s[lane] = t[lane] - start[lane];
    }
    cfm_lagrange_weights(s, width, 0, &weights);
    for (int lane = 0; lane < CFM_LANES; lane++) {
        const double *row = sums + start[lane] - low;
        double sum = 0;
        for (int k = 0; k < width; k++)
            sum += weights.of[0][k][lane] * row[k];
        bool meets = s[lane] == rint(s[lane]) && s[lane] >= 0 && s[lane] < width;
        out[lane] = meets ? row[(int)s[lane]] : sum;
    }
}

/* Fills `values`, of CFM_BATCH numbers, unless the line is not along the lattice or within it. */
CFM_KERNEL static bool read_aligned(const line *l, double *values)
{
    const cfm_lattice *lattice = l->lattice;
    int along = cfm_lattice_axis_along(lattice, l->axis);
    double start[3];
    double t[CFM_BATCH];
    cfm_lattice_window window;
    cfm_lagrange weights[3];
    node_position(lattice, l->grid, l->first, l->axis, 0, start);
    if (along < 0 || !find_cross_section(l, along, start, &window, weights))
        return false;
    find_positions(l, along, t);
    if (isnan(t[0]) || isnan(t[CFM_BATCH - 1]))
        return false;
    int width = cfm_lattice_window_width(lattice, along, l->degree);
    int low = cfm_lattice_window_start(lattice, along, fmin(t[0], t[CFM_BATCH - 1]), width);
    int high =
        cfm_lattice_window_start(lattice, along, fmax(t[0], t[CFM_BATCH - 1]), width) + width;
    if (high - low > LONGEST_SPAN)
        return false;
    window.start[along] = low;
    window.width[along] = high - low;
    double sums[LONGEST_SPAN];
    sum_across(lattice, along, &window, weights, sums);
    for (int first = 0; first < l->count; first += CFM_LANES)
        sum_along(l, along, t + first, sums, low, values + first);
    return true;
}

/* Reads at most CFM_BATCH nodes. */
static void read_batch(const line *l, double *values)
{
    double aligned[CFM_BATCH];
    bool has_aligned = read_aligned(l, aligned);
    cfm_points points;
    int origin[CFM_BATCH];
    int count = 0;
    double point[3];
    cfm_grid_point(l->grid, l->first, point);
    for (int i = 0; i < l->count; i++) {
        if (has_aligned && isfinite(aligned[i])) {
            values[i] = aligned[i];
            continue;
        }
        point[l->axis] = cfm_grid_coordinate(l->grid, l->axis, l->first[l->axis] + i);
        for (int k = 0; k < 3; k++)
            points.x[k][count] = point[k];
        origin[count++] = i;
    }
    cfm_values found;
    points.count = count;
    cfm_interpolate(l->lattice, &points, l->degree, 0, &found);
    for (int i = 0; i < count; i++)
        values[origin[i]] = found.value[i];
}

void cfm_interpolate_line(const cfm_lattice *lattice, const cfm_grid *grid, const int first[3],
                          int axis, int count, int degree, double *values)
{
    line l = {lattice, grid, {first[0], first[1], first[2]}, axis, count, degree};
    const double *source = NULL;
    ptrdiff_t stride = 0;
    if (count > 0 && find_samples(&l, &source, &stride)) {
        if (stride == 1)
            memcpy(values, source, (size_t)count * sizeof *values);
        for (int i = 0; stride != 1 && i < count; i++)
            values[i] = source[i * stride];
        return;
    }
    for (int done = 0; done < count; done += CFM_BATCH) {
        l.first[axis] = first[axis] + done;
        l.count = count - done < CFM_BATCH ? count - done : CFM_BATCH;
        read_batch(&l, values + done);
    }
}
