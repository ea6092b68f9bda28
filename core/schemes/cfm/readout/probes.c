#include "core/schemes/cfm/readout/probes.h"

#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/readout/stencils.h"

cfm_probe cfm_probe_zone(const cfm_corrections *corrections, const double *u, int zone,
                         const double point[3])
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    cfm_view view = {corrections, CFM_EXTEND_SOLUTION, zone, {point[0], point[1], point[2]}};
    cfm_probe probe = {{point[0], point[1], point[2]},
                       .region = atlas->zones.items[zone].interface + 1};
    cfm_axis_stencil along[3];
    for (int k = 0; k < 3; k++)
        along[k] = cfm_axis_stencil_at(
            grid, k, k < grid->dim ? (point[k] - grid->min[k]) / grid->spacing[k] : 0,
            cfm_problem_degree(atlas->problem) + 1);
    for (int i = 0; i < along[0].count; i++)
        for (int j = 0; j < along[1].count; j++) {
            double value = 0;
            double slope = 0;
            for (int k = 0; k < along[2].count; k++) {
                int index[3] = {along[0].first + i, along[1].first + j, along[2].first + k};
                double read = cfm_view_read(&view, u, index);
                value += along[2].value[k] * read;
                slope += along[2].slope[k] * read;
            }
            probe.value += along[0].value[i] * along[1].value[j] * value;
            probe.gradient[0] += along[0].slope[i] * along[1].value[j] * value;
            probe.gradient[1] += along[0].value[i] * along[1].slope[j] * value;
            probe.gradient[2] += along[0].value[i] * along[1].value[j] * slope;
        }
    return probe;
}
