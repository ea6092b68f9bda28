#include "core/schemes/cfm/readout/probes.h"

#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/readout/stencils.h"
#include "core/support/memory.h"

cfm_probe cfm_probe_zone(const cfm_corrections *corrections, const double *u, int zone,
                         const double point[3])
{
    const cfm_geometry *geometry = corrections->geometry;
    const cfm_grid *grid = &geometry->zones.grid;
    cfm_view view = {corrections, CFM_EXTEND_SOLUTION, zone, {point[0], point[1], point[2]}};
    cfm_probe probe = {{point[0], point[1], point[2]},
                       .region = geometry->zones.items[zone].interface + 1};
    cfm_axis_stencil along[3];
    for (int k = 0; k < 3; k++)
        along[k] = cfm_axis_stencil_at(
            grid, k, k < grid->dim ? (point[k] - grid->min[k]) / grid->spacing[k] : 0,
            cfm_problem_degree(geometry->problem) + 1);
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

typedef struct {
    const cfm_corrections *corrections;
    const double *u;
    cfm_probe *probes;
} reading;

static void read_probes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const reading *job = shared;
    const cfm_geometry *geometry = job->corrections->geometry;
    for (size_t i = begin; i < end; i++) {
        const double *point = geometry->problem->probes[i];
        job->probes[i] =
            cfm_probe_zone(job->corrections, job->u, cfm_geometry_zone_of(geometry, point), point);
    }
}

cfm_status cfm_probes_read(cfm_work *work, const cfm_corrections *corrections, const double *u,
                           cfm_probe **probes)
{
    *probes = cfm_allocate(work->problem->probe_count, sizeof **probes);
    if (!*probes)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, work->problem->probe_count, 32, read_probes,
                 &(reading){corrections, u, *probes});
    return CFM_OK;
}
