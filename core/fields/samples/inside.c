/* Finding the nodes inside a sampled level set, interpolating only where the signs around a node
 * differ. */
#include "core/fields/samples/samples.h"

#include "core/fields/samples/interpolation.h"
#include "core/fields/scan.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const cfm_sampled_level_set *own;
    cfm_signs around; /* the signs around each cell of the samples */
} search;

cfm_sign cfm_samples_nearest_sign(const cfm_sampled_level_set *own, const double t[3])
{
    int index[3];
    for (int a = 0; a < 3; a++)
        index[a] = (int)cfm_min(cfm_max(t[a] + 0.5, 0), own->signs.shape[a] - 1);
    return cfm_signs_row(&own->signs, index[0], index[1])[index[2]];
}

/* The lattice positions start + i * step of a line's nodes. */
static void trace_line(const cfm_sampled_level_set *own, const int first[3], double start[3],
                       double step[3])
{
    const cfm_grid *grid = &own->base.grid;
    double point[3];
    cfm_grid_point(grid, first, point);
    cfm_lattice_position(&own->lattice, point, start);
    for (int a = 0; a < 3; a++)
        step[a] = own->lattice.to_index[a][grid->dim - 1] * grid->spacing[grid->dim - 1];
}

/* Every node is a sample. */
static bool classify_samples(void *user, const int first[3], int count, uint8_t *signs,
                             cfm_list *out)
{
    (void)out;
    const search *job = user;
    const cfm_signs *known = &job->own->signs;
    double start[3];
    double step[3];
    trace_line(job->own, first, start, step);
    const uint8_t *from =
        cfm_signs_row(known, (int)lrint(start[0]), (int)lrint(start[1])) + lrint(start[2]);
    ptrdiff_t stride =
        (lrint(step[0]) * known->shape[1] + lrint(step[1])) * known->shape[2] + lrint(step[2]);
    if (stride == 1)
        memcpy(signs, from, (size_t)count);
    for (int i = 0; stride != 1 && i < count; i++)
        signs[i] = from[i * stride];
    return true;
}

/* The nodes [range[0], range[1]) that lie within the level set's own grid. */
static void clip_line(const cfm_sampled_level_set *own, const double start[3], const double step[3],
                      int count, int range[2])
{
    double from = 0;
    double to = count - 1;
    for (int a = 0; a < 3; a++) {
        double ends[2] = {own->low[a] - start[a], own->high[a] - start[a]};
        if (step[a] != 0) {
            from = fmax(from, ends[step[a] < 0] / step[a]);
            to = fmin(to, ends[step[a] > 0] / step[a]);
        } else if (ends[0] > 0 || ends[1] < 0) {
            to = -1;
        }
    }
    range[0] = from <= to ? (int)ceil(from) : 0;
    range[1] = from <= to ? (int)floor(to) + 1 : 0;
}

static void interpolate_signs(const cfm_sampled_level_set *own, const int first[3], int begin,
                              int end, uint8_t *signs)
{
    int axis = own->base.grid.dim - 1;
    int index[3] = {first[0], first[1], first[2]};
    double values[CFM_STRETCH];
    index[axis] += begin;
    cfm_interpolate_line(&own->lattice, &own->base.grid, index, axis, end - begin, own->base.degree,
                         values);
    cfm_signs_take(values, 1, own->base.sign, end - begin, signs + begin);
    for (int i = begin; i < end; i++, index[axis]++) {
        if (signs[i] != CFM_SIGN_UNKNOWN)
            continue;
        double point[3];
        cfm_grid_point(&own->base.grid, index, point);
        double t[3];
        cfm_lattice_position(&own->lattice, point, t);
        signs[i] = cfm_samples_nearest_sign(own, t);
    }
}

/* Beyond the last samples, their signs say nothing. */
static uint8_t signs_around(const cfm_signs *around, const double start[3], const double step[3],
                            int i)
{
    int cell[3];
    for (int a = 0; a < 3; a++) {
        double t = start[a] + i * step[a];
        if (cfm_samples_end_before(around->shape[a], t))
            return CFM_SIGN_MIXED;
        cell[a] = (int)t;
    }
    return cfm_signs_row(around, cell[0], cell[1])[cell[2]];
}

static bool classify_between(void *user, const int first[3], int count, uint8_t *signs,
                             cfm_list *out)
{
    (void)out;
    const search *job = user;
    double start[3];
    double step[3];
    int range[2];
    trace_line(job->own, first, start, step);
    clip_line(job->own, start, step, count, range);
    memset(signs, CFM_SIGN_OUTSIDE, (size_t)count);
    for (int i = range[0]; i < range[1]; i++)
        signs[i] = signs_around(&job->around, start, step, i);
    for (int begin = range[0], end = begin; begin < range[1]; begin = ++end) {
        while (end < range[1] && signs[end] == CFM_SIGN_MIXED)
            end++;
        if (end > begin)
            interpolate_signs(job->own, first, begin, end, signs);
    }
    return range[1] > range[0];
}

CFM_KERNEL static void join_row(const uint8_t *from, int count, uint8_t *restrict out)
{
#pragma omp simd
    for (int k = 0; k < count; k++)
        out[k] |= from[k];
}

/* Each cell gets the signs of the 4 x 4 x 4 samples around it. */
static void spread_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const search *job = shared;
    const int *shape = job->around.shape;
    for (size_t row = begin; row < end; row++) {
        int i = (int)(row / (size_t)shape[1]);
        int j = (int)(row % (size_t)shape[1]);
        uint8_t *out = cfm_signs_row(&job->around, i, j);
        memset(out, 0, (size_t)shape[2]);
        for (int a = i > 0 ? i - 1 : 0; a <= i + 2 && a < shape[0]; a++)
            for (int b = j > 0 ? j - 1 : 0; b <= j + 2 && b < shape[1]; b++)
                join_row(cfm_signs_row(&job->own->signs, a, b), shape[2], out);
        uint8_t before = 0;
        for (int k = 0; k < shape[2]; k++) {
            uint8_t own = out[k];
            out[k] |= before | out[cfm_clamp(k + 1, 0, shape[2] - 1)] |
                      out[cfm_clamp(k + 2, 0, shape[2] - 1)];
            before = own;
        }
    }
}

/* Samples between the nodes may change sign where no nodes do. */
static void list_sign_changes(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_sampled_level_set *own = shared;
    const int *shape = own->signs.shape;
    for (size_t row = begin; row < end; row++) {
        int i = (int)(row / (size_t)shape[1]);
        int j = (int)(row % (size_t)shape[1]);
        const uint8_t *signs = cfm_signs_row(&own->signs, i, j);
        for (const uint8_t *at = signs;
             (at = memchr(at, *at ^ CFM_SIGN_MIXED, (size_t)(signs + shape[2] - at)));) {
            double point[3];
            cfm_lattice_point(&own->lattice, (double[3]){i, j, (double)(at - signs) - 0.5}, point);
            cfm_list_append(out, point);
        }
    }
}

cfm_status cfm_samples_find_inside(cfm_work *work, cfm_sampled_level_set *own)
{
    const cfm_lattice *lattice = &own->lattice;
    const cfm_grid *grid = &own->base.grid;
    search job = {own, own->signs};
    cfm_scan scan = {classify_samples, &job, 0, cfm_grid_lines(grid)};
    if (cfm_lattice_holds_nodes(lattice, grid) &&
        cfm_lattice_count(lattice) == cfm_grid_nodes(grid))
        return cfm_scan_inside(work, scan, &own->base);

    size_t rows = cfm_lattice_rows(lattice);
    size_t grain = cfm_lattice_grain(lattice);
    job.around.of = cfm_allocate(cfm_lattice_count(lattice), 1);
    if (!job.around.of)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, rows, grain, spread_rows, &job);
    scan.classify = classify_between;
    cfm_status status =
        cfm_collect(work->pool, rows, grain, list_sign_changes, own, &own->base.suspects)
            ? cfm_scan_inside(work, scan, &own->base)
            : cfm_fail_memory(work->error);
    free(job.around.of);
    return status;
}
