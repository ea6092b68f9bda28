#include "core/schemes/cfm/atlas/atlas.h"

#include "core/schemes/cfm/atlas/specks.h"

/* A band node's sites, ghosts and links, and their copies while they are gathered. */
enum { BAND_NODE_BYTES = 164 };

static cfm_status check_stacking(cfm_work *work, const cfm_atlas *atlas)
{
    const cfm_band *band = &atlas->band;
    for (size_t b = 0; atlas->zones.count > CFM_MAX_CROSSINGS && b < band->count; b++) {
        if (cfm_band_crossings(&atlas->zones, &band->nodes[b], UINT32_MAX).count <=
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

static void warn_of_rough_sections(cfm_work *work, const cfm_atlas *atlas)
{
    const cfm_sites *sections = &atlas->sections.sites;
    int warned = -1;
    for (const cfm_site *section = sections->items; section < sections->items + sections->count;
         section++) {
        int interface = atlas->zones.items[section->surface].interface;
        if (!section->rough || interface == warned)
            continue;
        cfm_warn(work->warnings, "under_resolved", CFM_SEVERITY_MAJOR, interface, section->centre,
                 "The grid does not resolve %s near %s: it bends, narrows or has a corner within "
                 "about a cell, and the order drops there. Refine the grid, or smooth the level "
                 "set.",
                 cfm_problem_name_interface(work->problem, interface).text,
                 cfm_format_point(work->problem->grid.dim, section->centre).text);
        warned = interface;
    }
}

/* Whether a band of samples ends so near a site that it is read at a lower degree. */
static bool lacks_samples(const cfm_atlas *atlas, const cfm_site *site)
{
    const cfm_level_set *level_set = cfm_surface_level_set(atlas->geometry, site->surface);
    if (cfm_level_set_shape(level_set) != CFM_SHAPE_BANDED)
        return cfm_level_set_shape(level_set) == CFM_SHAPE_ABRUPT;
    cfm_values values;
    cfm_level_set_read(level_set, site->centre, 0, &values);
    return values.degree[0] < cfm_problem_degree(atlas->problem);
}

static void warn_of_thin_bands(cfm_work *work, const cfm_atlas *atlas)
{
    const cfm_sites *sites = &atlas->sections.sites;
    int warned = -1;
    for (const cfm_site *site = sites->items; site < sites->items + sites->count; site++) {
        int interface = atlas->zones.items[site->surface].interface;
        if (interface == warned || !lacks_samples(atlas, site))
            continue;
        cfm_warn(work->warnings, "thin_band", CFM_SEVERITY_MAJOR, interface, site->centre,
                 "The level set of %s has too thin a band of usable values near %s, and the order "
                 "drops. Give values, neither clamped nor missing, at least %d cells wide on each "
                 "side of the interface.",
                 cfm_problem_name_interface(work->problem, interface).text,
                 cfm_format_point(work->problem->grid.dim, site->centre).text,
                 cfm_problem_degree(work->problem));
        warned = interface;
    }
}

cfm_status cfm_atlas_build(cfm_work *work, const cfm_geometry *geometry,
                           cfm_status (*lay)(cfm_work *work, cfm_atlas *atlas), cfm_atlas *atlas)
{
    *atlas = (cfm_atlas){geometry->problem, geometry, geometry->level_sets, geometry->zones,
                         .band = geometry->band};
    cfm_status status = cfm_work_claim(work, BAND_NODE_BYTES * (double)atlas->band.count);
    if (!status)
        status = check_stacking(work, atlas);
    if (!status)
        status =
            cfm_sites_find(work, &atlas->zones, &atlas->band, atlas->level_sets, &atlas->sites);
    if (!status)
        status = lay(work, atlas);
    if (status)
        return status;
    warn_of_thin_bands(work, atlas);
    warn_of_rough_sections(work, atlas);
    cfm_warn_of_specks(work, atlas);
    return CFM_OK;
}

void cfm_atlas_release(cfm_atlas *atlas)
{
    cfm_sites_release(&atlas->sites);
    cfm_sections_release(&atlas->sections);
    cfm_patches_release(&atlas->patches);
}

cfm_status cfm_atlas_check_point(cfm_work *work, const cfm_atlas *atlas, size_t point)
{
    const cfm_grid *grid = &atlas->zones.grid;
    const cfm_surface_point *at = &atlas->sections.points[point];
    bool counts = at->area > 0;
    for (int k = 0; k < grid->dim; k++)
        counts =
            counts && (grid->periodic[k] || (at->x[k] >= grid->min[k] && at->x[k] <= grid->max[k]));
    cfm_sides sides =
        cfm_surface_sides(atlas->geometry, cfm_sections_surface_of(&atlas->sections, point));
    return counts ? cfm_sides_check_at(work->problem, &sides, at->x, at->normal, work->error)
                  : CFM_OK;
}

bool cfm_surface_is_coupled(const cfm_atlas *atlas, int surface)
{
    const cfm_zone *inside = &atlas->zones.items[surface];
    const cfm_zone *outside = &atlas->zones.items[inside->parent];
    if (!cfm_material_is_solved(&inside->material) || !cfm_material_is_solved(&outside->material))
        return !cfm_surface_is_idle(atlas, surface);
    return inside->material.beta != outside->material.beta || !cfm_zone_is_plain(inside) ||
           !cfm_zone_is_plain(outside) ||
           !cfm_field_is_zero(atlas->problem->interfaces[inside->interface].resistance);
}

bool cfm_atlas_is_coupled(const cfm_atlas *atlas)
{
    for (size_t p = 0; p < atlas->patches.count; p++)
        if (cfm_surface_is_coupled(atlas, atlas->patches.items[p].surface))
            return true;
    return false;
}
