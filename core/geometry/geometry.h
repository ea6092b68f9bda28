/* The geometry stage: from level sets to zones, the band, sections and patches. */
#ifndef CFM_GEOMETRY_GEOMETRY_H
#define CFM_GEOMETRY_GEOMETRY_H

#include "core/schemes/cfm/atlas/patches.h"
#include "core/schemes/cfm/atlas/sections.h"

typedef struct {
    const cfm_problem *problem;
    cfm_level_set **level_sets; /* one for each interface */
    cfm_zones zones;
    cfm_band band;
    cfm_sites sites;
    cfm_sections sections;
    cfm_patches patches;
    bool *tied; /* for each band node, whether it lies on a surface; NULL if no field could care */
} cfm_geometry;

/* Release `geometry` after failure too. */
cfm_status cfm_geometry_build(cfm_work *work, cfm_geometry *geometry);
void cfm_geometry_release(cfm_geometry *geometry);

/* The zone of any point of the box, however near a surface. */
int cfm_geometry_zone_of(const cfm_geometry *geometry, const double point[3]);

static inline const cfm_level_set *cfm_surface_level_set(const cfm_geometry *geometry, int surface)
{
    return geometry->level_sets[geometry->zones.items[surface].interface];
}

static inline const cfm_interface *cfm_surface_interface(const cfm_geometry *geometry, int surface)
{
    return &geometry->problem->interfaces[geometry->zones.items[surface].interface];
}

#endif
