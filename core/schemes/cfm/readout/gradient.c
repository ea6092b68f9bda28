#include "core/schemes/cfm/readout/gradient.h"

#include "core/geometry/runs.h"
#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/readout/stencils.h"

#include <string.h>

static void find_taps(const cfm_grid *grid, int axis, int index, int width, cfm_taps *taps)
{
    cfm_node_range nodes = cfm_nodes_about(grid, axis, index, width);
    cfm_axis_stencil stencil = cfm_axis_stencil_at(nodes, index);
    taps->count = 0;
    for (int i = 0; i < nodes.count; i++) {
        for (int k = 0; k < 3; k++)
            taps->offset[taps->count][k] = k == axis ? nodes.first + i - index : 0;
        taps->weight[taps->count] = stencil.slope[i] / grid->spacing[axis];
        taps->count += stencil.slope[i] != 0;
    }
}

static void difference_run(const cfm_readout *readout, const int first[3], int count, int axis,
                           int width, double *slopes)
{
    const cfm_grid *grid = &readout->solution->problem->grid;
    int last = grid->dim - 1;
    int index[3] = {first[0], first[1], first[2]};
    for (int done = 0, stretch = 0; done < count; done += stretch, index[last] += stretch) {
        cfm_taps taps;
        stretch = cfm_stretch_length(grid, axis == last ? width / 2 : 0, index[last]);
        stretch = cfm_clamp(stretch, 1, count - done);
        find_taps(grid, axis, index[axis], width, &taps);
        cfm_apply_taps(readout->corrections, CFM_EXTEND_SOLUTION, readout->solution->u, &taps,
                       index, stretch, slopes + done);
    }
}

void cfm_gradient_of_run(const cfm_readout *readout, const int first[3], int count, int width,
                         double gradient[3][CFM_BATCH])
{
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    int zone = cfm_zone_at(zones, first);
    for (int k = 0; k < 3; k++)
        if (k < zones->grid.dim && cfm_readout_solves(readout, zone))
            difference_run(cfm_readout_of_gradient(readout, zone), first, count, k, width,
                           gradient[k]);
        else
            memset(gradient[k], 0, (size_t)count * sizeof(double));
}

typedef struct {
    const cfm_readout *readout;
    double *vectors;
} differencing;

static void difference_batch(void *shared, int zone, size_t node, const cfm_points *points)
{
    (void)zone;
    const differencing *job = shared;
    const cfm_grid *grid = &job->readout->solution->problem->grid;
    cfm_assert_dim(grid);
    int first[3];
    double gradient[3][CFM_BATCH];
    cfm_grid_index(grid, node, first);
    cfm_gradient_of_run(job->readout, first, points->count,
                        job->readout->solution->problem->order + 1, gradient);
    double *out = job->vectors + node * (size_t)grid->dim;
    for (int i = 0; i < points->count; i++)
        for (int k = 0; k < grid->dim; k++)
            *out++ = gradient[k][i];
}

cfm_status cfm_readout_differentiate(cfm_work *work, const cfm_readout *readout, bool times_beta,
                                     double *vectors)
{
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    cfm_zones_visit(work->pool, zones, NULL, difference_batch, &(differencing){readout, vectors});
    if (times_beta)
        cfm_zones_multiply_by_beta(work, zones, vectors);
    return CFM_OK;
}
