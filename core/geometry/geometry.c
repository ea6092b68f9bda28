#include "core/geometry/geometry.h"

#include "core/geometry/ties.h"
#include "core/schemes/cfm/atlas/specks.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* A band node with its sites, ghosts and links, and their copies while they are gathered. */
enum { BAND_NODE_BYTES = 200 };

static void warn_of_form(cfm_work *work, const cfm_level_set *level_set, int interface)
{
    cfm_interface_text name = cfm_problem_name_interface(work->problem, interface);
    if (cfm_level_set_shape(level_set) == CFM_SHAPE_MASK)
        cfm_warn(work->warnings, "mask", interface, NULL,
                 "The level set of %s has only two values. It was smoothed, which places the "
                 "interface to a fraction of a cell and leaves kappa unreliable: send a signed "
                 "distance for full accuracy.",
                 name.text);
    if (cfm_level_set_is_one_signed(level_set))
        cfm_warn(work->warnings, "under_resolved", interface, NULL,
                 "The level set of %s falls to a plateau of zeros and never changes sign. For a "
                 "volume fraction, subtract 0.5 and set positive_inside; for labels, send a mask "
                 "of each.",
                 name.text);
}

static cfm_status prepare_level_sets(cfm_work *work, cfm_geometry *geometry)
{
    const cfm_problem *problem = work->problem;
    geometry->level_sets = cfm_allocate_zeros(problem->interface_count, sizeof(cfm_level_set *));
    if (!geometry->level_sets)
        return cfm_fail_memory(work->error);
    for (int k = 0; k < (int)problem->interface_count; k++) {
        const cfm_interface *interface = &problem->interfaces[k];
        cfm_status status = cfm_level_set_create(interface->level_set, interface->positive_inside,
                                                 &problem->grid, cfm_problem_degree(problem),
                                                 work->pool, &geometry->level_sets[k], work->error);
        if (status)
            return status;
        warn_of_form(work, geometry->level_sets[k], k);
    }
    return CFM_OK;
}

static cfm_status check_stacking(cfm_work *work, const cfm_geometry *geometry)
{
    const cfm_band *band = &geometry->band;
    for (size_t b = 0; geometry->zones.count > CFM_MAX_CROSSINGS && b < band->count; b++) {
        if (cfm_band_crossings(&geometry->zones, &band->nodes[b], UINT32_MAX).count <=
            CFM_MAX_CROSSINGS)
            continue;
        double point[3];
        cfm_grid_point(&work->problem->grid, band->nodes[b].index, point);
        return cfm_fail(work->error, CFM_INVALID, "/interfaces",
                        "more than %d interfaces pass within a cell of %s: refine the grid",
                        CFM_MAX_CROSSINGS, cfm_format_point(work->problem->grid.dim, point).text);
    }
    return CFM_OK;
}

static void warn_of_rough_sections(cfm_work *work, const cfm_geometry *geometry)
{
    const cfm_sites *sections = &geometry->sections.sites;
    int warned = -1;
    for (const cfm_site *section = sections->items; section < sections->items + sections->count;
         section++) {
        int interface = geometry->zones.items[section->surface].interface;
        if (!section->rough || interface == warned)
            continue;
        cfm_warn(work->warnings, "under_resolved", interface, section->centre,
                 "The grid does not resolve %s near %s: it bends, narrows or has a corner within "
                 "about a cell, and the order drops there. Refine the grid, or smooth the level "
                 "set.",
                 cfm_problem_name_interface(work->problem, interface).text,
                 cfm_format_point(work->problem->grid.dim, section->centre).text);
        warned = interface;
    }
}

/* Whether a band of samples ends so near a site that it is read at a lower degree. */
static bool lacks_samples(const cfm_geometry *geometry, const cfm_site *site)
{
    const cfm_level_set *level_set = cfm_surface_level_set(geometry, site->surface);
    if (cfm_level_set_shape(level_set) != CFM_SHAPE_BANDED)
        return cfm_level_set_shape(level_set) == CFM_SHAPE_ABRUPT;
    cfm_values values;
    cfm_level_set_read(level_set, site->centre, 0, &values);
    return values.degree[0] < cfm_problem_degree(geometry->problem);
}

static void warn_of_thin_bands(cfm_work *work, const cfm_geometry *geometry)
{
    const cfm_sites *sites = &geometry->sections.sites;
    int warned = -1;
    for (const cfm_site *site = sites->items; site < sites->items + sites->count; site++) {
        int interface = geometry->zones.items[site->surface].interface;
        if (interface == warned || !lacks_samples(geometry, site))
            continue;
        cfm_warn(work->warnings, "thin_band", interface, site->centre,
                 "The level set of %s has too thin a band of usable values near %s, and the order "
                 "drops. Give values, neither clamped nor missing, at least %d cells wide on each "
                 "side of the interface.",
                 cfm_problem_name_interface(work->problem, interface).text,
                 cfm_format_point(work->problem->grid.dim, site->centre).text,
                 cfm_problem_degree(work->problem));
        warned = interface;
    }
}

static cfm_status lay_patches(cfm_work *work, cfm_geometry *geometry)
{
    const cfm_zones *zones = &geometry->zones;
    cfm_sites *sites = &geometry->sites;
    bool hermite = work->problem->correction == CFM_CORRECTION_HERMITE;
    cfm_status status =
        cfm_sections_place(work, zones, sites, geometry->level_sets, &geometry->sections);
    if (status)
        return status;
    if (hermite)
        return cfm_patches_for_stencils(work, zones, &geometry->band, geometry->level_sets, sites,
                                        &geometry->patches);
    return cfm_patches_share(work, zones, &geometry->band, sites, &geometry->patches);
}

cfm_status cfm_geometry_build(cfm_work *work, cfm_geometry *geometry)
{
    *geometry = (cfm_geometry){.problem = work->problem};
    cfm_status status = prepare_level_sets(work, geometry);
    if (!status)
        status = cfm_zones_build(work, geometry->level_sets, &geometry->zones);
    if (!status)
        status = cfm_band_find(work, &geometry->zones, &geometry->band);
    if (!status)
        status = cfm_work_claim(work, BAND_NODE_BYTES * (double)geometry->band.count);
    if (!status)
        status = check_stacking(work, geometry);
    if (!status)
        status = cfm_sites_find(work, &geometry->zones, &geometry->band, geometry->level_sets,
                                &geometry->sites);
    if (!status)
        status = lay_patches(work, geometry);
    if (!status)
        status = cfm_ties_find(work, geometry);
    if (status)
        return status;
    warn_of_thin_bands(work, geometry);
    warn_of_rough_sections(work, geometry);
    cfm_warn_of_specks(work, geometry);
    return CFM_OK;
}

void cfm_geometry_release(cfm_geometry *geometry)
{
    for (size_t k = 0; geometry->level_sets && k < geometry->problem->interface_count; k++)
        if (geometry->level_sets[k])
            cfm_level_set_destroy(geometry->level_sets[k]);
    free(geometry->level_sets);
    cfm_zones_release(&geometry->zones);
    cfm_band_release(&geometry->band);
    cfm_sites_release(&geometry->sites);
    cfm_sections_release(&geometry->sections);
    cfm_patches_release(&geometry->patches);
    free(geometry->tied);
}

/* Starts from the nearest node's zone, and asks the level set of each surface that is near. */
int cfm_geometry_zone_of(const cfm_geometry *geometry, const double point[3])
{
    const cfm_zones *zones = &geometry->zones;
    int index[3];
    for (int k = 0; k < 3; k++)
        index[k] = cfm_grid_wrap(
            &zones->grid, k,
            cfm_nearest_node(&zones->grid, k,
                             cfm_max(cfm_min(point[k], zones->grid.max[k]), zones->grid.min[k])));
    int zone = cfm_zone_at(zones, index);
    uint32_t number = cfm_band_number(&geometry->band, &zones->grid, index);
    if (number == CFM_NONE)
        return zone;
    cfm_crossings near = cfm_band_crossings(zones, &geometry->band.nodes[number], UINT32_MAX);
    int deepest = 0;
    for (int c = 0; c < near.count; c++) {
        int surface = near.surfaces[c];
        if (cfm_level_set_contains(cfm_surface_level_set(geometry, surface), point))
            deepest = zones->items[surface].depth > zones->items[deepest].depth ? surface : deepest;
        else if (cfm_zone_within(zones, zone, surface))
            zone = zones->items[surface].parent;
    }
    return cfm_zone_within(zones, zone, deepest) ? zone : deepest;
}
