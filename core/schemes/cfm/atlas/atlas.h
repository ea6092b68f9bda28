/* The charts that cover the surfaces: sites, sections and patches. */
#ifndef CFM_ATLAS_ATLAS_H
#define CFM_ATLAS_ATLAS_H

#include "core/geometry/geometry.h"
#include "core/schemes/cfm/atlas/patches.h"
#include "core/schemes/cfm/atlas/sections.h"

typedef struct {
    const cfm_problem *problem;
    const cfm_geometry *geometry;
    cfm_level_set **level_sets; /* these three are the geometry's */
    cfm_zones zones;
    cfm_band band;
    cfm_sites sites;
    cfm_sections sections;
    cfm_patches patches;
} cfm_atlas;

/* Release `atlas` after failure too. */
cfm_status cfm_atlas_build(cfm_work *work, const cfm_geometry *geometry, cfm_atlas *atlas);
void cfm_atlas_release(cfm_atlas *atlas);

static inline const cfm_interface *cfm_surface_interface(const cfm_atlas *atlas, int surface)
{
    return &atlas->problem->interfaces[atlas->zones.items[surface].interface];
}

static inline const cfm_field *cfm_atlas_source(const cfm_atlas *atlas, int zone)
{
    return cfm_zone_source(&atlas->zones, atlas->problem, zone);
}

static inline const cfm_field *cfm_source_beside(const cfm_atlas *atlas, int surface, int side)
{
    return cfm_atlas_source(atlas, cfm_zone_beside(&atlas->zones, surface, side));
}

#endif
