#include "core/schemes/cfm/readout/gradient.h"

#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/readout/stencils.h"

enum { LONGEST_STRETCH = 1024 };

typedef struct {
    const cfm_corrections *corrections;
    const double *u;
    double *gradient;
} differencing;

static void find_taps(const cfm_grid *grid, int axis, int index, int width, cfm_taps *taps)
{
    cfm_axis_stencil stencil = cfm_axis_stencil_at(grid, axis, index, width);
    taps->count = 0;
    for (int i = 0; i < stencil.count; i++) {
        for (int k = 0; k < 3; k++)
            taps->offset[taps->count][k] = k == axis ? stencil.first + i - index : 0;
        taps->weight[taps->count] = stencil.slope[i];
        taps->count += stencil.slope[i] != 0;
    }
}

static void difference_line(const differencing *job, size_t line, int axis)
{
    const cfm_problem *problem = job->corrections->atlas->problem;
    const cfm_grid *grid = &problem->grid;
    int margin = axis == grid->dim - 1 ? problem->order / 2 : 0;
    for (int j = 0, count = 0; j < cfm_grid_line_length(grid); j += count) {
        int first[3];
        cfm_taps taps;
        double slopes[LONGEST_STRETCH];
        count = cfm_clamp(cfm_stretch_length(grid, margin, j), 1, LONGEST_STRETCH);
        cfm_grid_line_index(grid, line, j, first);
        find_taps(grid, axis, first[axis], problem->order + 1, &taps);
        cfm_apply_taps(job->corrections, CFM_EXTEND_SOLUTION, job->u, &taps, first, count, slopes);
        double *out = job->gradient + cfm_grid_node(grid, first) * (size_t)grid->dim + axis;
        for (int i = 0; i < count; i++, out += grid->dim)
            *out = slopes[i];
    }
}

static void difference_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const differencing *job = shared;
    for (size_t line = begin; line < end; line++)
        for (int axis = 0; axis < job->corrections->basis.dim; axis++)
            difference_line(job, line, axis);
}

cfm_status cfm_gradient_find(cfm_work *work, const cfm_corrections *corrections, const double *u,
                             double *gradient)
{
    const cfm_grid *grid = &work->problem->grid;
    cfm_pool_run(work->pool, cfm_grid_lines(grid), 4 * cfm_grid_line_grain(grid), difference_lines,
                 &(differencing){corrections, u, gradient});
    return CFM_OK;
}
