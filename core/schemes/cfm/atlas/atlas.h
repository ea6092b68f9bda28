/* The charts that cover the surfaces: sites, sections and patches. */
#ifndef CFM_ATLAS_ATLAS_H
#define CFM_ATLAS_ATLAS_H

#include "core/geometry/geometry.h"
#include "core/schemes/cfm/atlas/patches.h"
#include "core/schemes/cfm/atlas/sections.h"

typedef struct {
    const cfm_problem *problem; /* for its shapes and coefficients, never its data */
    const cfm_geometry *geometry;
    cfm_level_set **level_sets; /* these three are the geometry's */
    cfm_zones zones;
    cfm_band band;
    cfm_sites sites;
    cfm_sections sections;
    cfm_patches patches;
} cfm_atlas;

/* Finds the sites, and has `lay` place the sections and the patches. Release `atlas` after failure
 * too. */
cfm_status cfm_atlas_build(cfm_work *work, const cfm_geometry *geometry,
                           cfm_status (*lay)(cfm_work *work, cfm_atlas *atlas), cfm_atlas *atlas);
void cfm_atlas_release(cfm_atlas *atlas);

/* Refuses the datum or coefficient that is amiss at a point of the sections, unless the point is
 * void or beyond a wall. */
cfm_status cfm_atlas_check_point(cfm_work *work, const cfm_atlas *atlas, size_t point);

/* Whether its equation is Poisson's, or it is a body. */
static inline bool cfm_zone_is_plain(const cfm_zone *zone)
{
    const cfm_material *material = &zone->material;
    return !cfm_material_is_solved(material) ||
           (!isnan(material->beta) && cfm_field_is_zero(material->reaction));
}

/* The body on one side of a surface whose other side is solved; else CFM_NO_BODY. */
static inline int cfm_surface_body(const cfm_atlas *atlas, int surface)
{
    int side = cfm_surface_body_side(&atlas->zones, surface);
    return side < 0 ? CFM_NO_BODY : cfm_material_beside(&atlas->zones, surface, side)->body;
}

/* Whether it lies within a body, and so does nothing. */
static inline bool cfm_surface_is_idle(const cfm_atlas *atlas, int surface)
{
    return !cfm_material_is_solved(cfm_material_beside(&atlas->zones, surface, CFM_INSIDE)) &&
           !cfm_material_is_solved(cfm_material_beside(&atlas->zones, surface, CFM_OUTSIDE));
}

/* Whether the ghosts of a surface depend on u. */
bool cfm_surface_couples(const cfm_geometry *geometry, int surface);

static inline bool cfm_surface_is_coupled(const cfm_atlas *atlas, int surface)
{
    return cfm_surface_couples(atlas->geometry, surface);
}

/* Whether those of any do. */
bool cfm_atlas_is_coupled(const cfm_atlas *atlas);

/* The root mean square of the surfaces' curvature, times the tiling's unit. */
double cfm_atlas_curvature(const cfm_atlas *atlas);

#endif
