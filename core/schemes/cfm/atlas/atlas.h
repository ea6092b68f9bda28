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

/* Whether the ghosts of a surface depend on u. */
static inline bool cfm_surface_is_coupled(const cfm_atlas *atlas, int surface)
{
    return cfm_surface_beta_jumps(&atlas->zones, surface);
}

bool cfm_atlas_is_coupled(const cfm_atlas *atlas);

#endif
