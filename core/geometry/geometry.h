/* Where the regions are: the level sets, each node's zone, and the band of nodes beside a surface.
 * Every scheme starts from it, and nothing changes it once it is built. */
#ifndef CFM_GEOMETRY_GEOMETRY_H
#define CFM_GEOMETRY_GEOMETRY_H

#include "core/geometry/band.h"
#include "core/geometry/sides.h"

typedef struct {
    const cfm_problem *problem; /* for its shapes and coefficients, never its data */
    cfm_level_set **level_sets; /* one for each interface */
    cfm_zones zones;
    cfm_band band; /* not for voxels */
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

static inline cfm_sides cfm_surface_sides(const cfm_geometry *geometry, int surface)
{
    const cfm_zone *inside = &geometry->zones.items[surface];
    const cfm_zone *outside = &geometry->zones.items[inside->parent];
    return (cfm_sides){inside->interface,
                       geometry->level_sets[inside->interface],
                       {outside->region, inside->region},
                       {&outside->material, &inside->material}};
}

#endif
