#include "core/results/integrals.h"

#include "core/results/fields.h"

#include <string.h>

/* A mean over nothing, or over a body with no one potential, does not exist. */
static void mark_missing(const cfm_solution *solution, cfm_integrals *found)
{
    const cfm_problem *problem = solution->problem;
    for (size_t k = 0; k < problem->interface_count; k++)
        if (found->interfaces[k].area == 0)
            found->interfaces[k].mean = NAN;
    for (size_t r = 0; found->regions && r < problem->region_count; r++) {
        cfm_region_report *region = &found->regions[r];
        int body = solution->prepared->geometry->zones.items[r].material.body;
        if (body != CFM_NO_BODY)
            region->mean = cfm_body_potential(solution, body);
        if (region->volume == 0)
            *region = (cfm_region_report){.mean = NAN, .mean_flux = {NAN, NAN, NAN}};
    }
}

cfm_status cfm_integrals_read(cfm_work *work, const cfm_solution *solution, bool regions,
                              cfm_list *boundary, cfm_reports *reports)
{
    const cfm_problem *problem = solution->problem;
    size_t faces = 2 * (size_t)problem->grid.dim;
    cfm_wall_report *walls = cfm_reports_add(work, reports, CFM_REPORT_WALL, faces, sizeof *walls);
    cfm_integrals found = {.boundary = boundary};
    found.interfaces = cfm_reports_add(work, reports, CFM_REPORT_INTERFACE,
                                       problem->interface_count, sizeof *found.interfaces);
    if (regions)
        found.regions = cfm_reports_add(work, reports, CFM_REPORT_REGION, problem->region_count,
                                        sizeof *found.regions);
    if (!walls || !found.interfaces || (regions && !found.regions))
        return CFM_NO_MEMORY;
    memset(found.interfaces, 0, problem->interface_count * sizeof *found.interfaces);
    if (regions)
        memset(found.regions, 0, problem->region_count * sizeof *found.regions);
    cfm_status status = solution->prepared->scheme->integrate(work, solution, &found);
    memcpy(walls, found.walls, faces * sizeof *walls);
    if (!status)
        mark_missing(solution, &found);
    return !status && boundary && boundary->failed ? cfm_fail_memory(work->error) : status;
}
