#include "core/schemes/cfm/readout/report.h"

#include "core/schemes/electrodes.h"

static void report_zone(const cfm_zone *zone, const cfm_zone_sums *sums, cfm_integrals *integrals)
{
    for (int face = 0; face < 6; face++)
        integrals->walls[face / 2][face % 2].flux += sums->walls[face].flux;
    if (zone->interface >= 0) {
        integrals->interfaces[zone->interface].area += sums->area;
        integrals->interfaces[zone->interface].mean += sums->surface_value;
        integrals->interfaces[zone->interface].flux += sums->outer.flux;
    }
    if (!integrals->regions)
        return;
    cfm_region_report *region = &integrals->regions[zone->region];
    region->volume += sums->volume;
    region->mean += sums->value;
    region->energy += sums->energy;
    for (int k = 0; k < 3; k++)
        region->mean_flux[k] += sums->flux[k];
}

static void take_means(const cfm_problem *problem, cfm_integrals *integrals)
{
    const cfm_grid *grid = &problem->grid;
    for (int face = 0; face < 2 * grid->dim; face++) {
        double *area = &integrals->walls[face / 2][face % 2].area;
        *area = 1;
        for (int k = 0; k < grid->dim; k++)
            *area *= k == face / 2 ? 1 : grid->max[k] - grid->min[k];
    }
    for (size_t k = 0; k < problem->interface_count; k++)
        if (integrals->interfaces[k].area != 0)
            integrals->interfaces[k].mean /= integrals->interfaces[k].area;
    for (size_t r = 0; integrals->regions && r < problem->region_count; r++) {
        cfm_region_report *region = &integrals->regions[r];
        double shrink = region->volume != 0 ? 1 / region->volume : 0;
        region->mean *= shrink;
        for (int k = 0; k < 3; k++)
            region->mean_flux[k] *= shrink;
    }
}

void cfm_report_sums(cfm_work *work, const cfm_readout *readout, const cfm_zone_sums *sums,
                     cfm_integrals *integrals)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    for (size_t z = 0; z < geometry->zones.count; z++) {
        const cfm_zone *zone = &geometry->zones.items[z];
        report_zone(zone, &sums[z], integrals);
        int body = z > 0 ? geometry->zones.items[zone->parent].material.body : CFM_NO_BODY;
        if (body != CFM_NO_BODY && cfm_wants_only_electrodes(problem, integrals))
            integrals->interfaces[body].flux -= sums[z].inner_flux;
        if (sums[z].grazing > 0 && problem->report_integrals)
            cfm_warn(work->warnings, "wall_contact", CFM_SEVERITY_MINOR, zone->interface, NULL,
                     "The integrals over %s may miss about a cell of it, where it grazes a face of "
                     "the box. Move it a cell away, or well across.",
                     cfm_problem_name_interface(problem, zone->interface).text);
    }
    take_means(problem, integrals);
}
