#include "core/schemes/cfm/atlas/atlas.h"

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
    return status ? status : lay(work, atlas);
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

bool cfm_surface_couples(const cfm_geometry *geometry, int surface)
{
    const cfm_zone *inside = &geometry->zones.items[surface];
    const cfm_zone *outside = &geometry->zones.items[inside->parent];
    if (!cfm_material_is_solved(&inside->material) || !cfm_material_is_solved(&outside->material))
        return cfm_surface_body_side(&geometry->zones, surface) >= 0;
    return inside->material.beta != outside->material.beta || !cfm_zone_is_plain(inside) ||
           !cfm_zone_is_plain(outside) ||
           !cfm_field_is_zero(geometry->problem->interfaces[inside->interface].resistance);
}

bool cfm_atlas_is_coupled(const cfm_atlas *atlas)
{
    for (size_t p = 0; p < atlas->patches.count; p++)
        if (cfm_surface_is_coupled(atlas, atlas->patches.items[p].surface))
            return true;
    return false;
}

double cfm_atlas_curvature(const cfm_atlas *atlas)
{
    const cfm_sections *sections = &atlas->sections;
    double turns = 0;
    double lengths = 0;
    for (size_t p = 0; p < cfm_sections_count_points(sections);
         p += (size_t)sections->points_each) {
        const cfm_surface_point *point = &sections->points[p];
        const cfm_site *section = &sections->sites.items[p / (size_t)sections->points_each];
        for (int k = 0; k < 3 && point->area > 0; k++) {
            turns += pow(point->normal[k] - section->normal[k], 2);
            lengths += pow((point->x[k] - section->centre[k]) / atlas->sites.tiling.unit, 2);
        }
    }
    return lengths > 0 ? sqrt(turns / lengths) : 0;
}
