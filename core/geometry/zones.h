/* Which side of each interface every node is on.
 *
 * A zone is the part of a region whose bodies lie in one enclosing zone, so zones form a tree with
 * zone 0, the outside, at its root. Zone k + 1 belongs to interface k; further zones appear only
 * where one level set has bodies in different surroundings. "Surface z" is the interface between
 * zone z and its parent. Each region of voxels is a zone, with no surface. */
#ifndef CFM_GEOMETRY_ZONES_H
#define CFM_GEOMETRY_ZONES_H

#include "core/fields/level_set.h"
#include "core/problem/problem.h"
#include "core/support/space.h"
#include "core/support/work.h"

typedef struct {
    int interface; /* -1 for zone 0, and for voxels */
    int region;
    int parent, depth;
    cfm_material material; /* with all that it inherits */
} cfm_zone;

enum { CFM_MIXED_LINE = -1 };

/* A place near an interface; none if that is -1. */
typedef struct {
    int interface;
    double at[3];
} cfm_spot;

typedef struct {
    cfm_grid grid;
    cfm_zone *items;
    size_t count, capacity;
    uint16_t *of_node;
    int *of_line; /* the zone of all its nodes, or CFM_MIXED_LINE */
    /* Where a cover displaces an earlier interface. Zones then meet that are not parent and child.
     */
    cfm_spot crossing;
    /* Where an interface may lie that has every node on one side. */
    cfm_spot nodeless;
} cfm_zones;

/* Whole for voxels. Otherwise every node is in zone 0, and no other zone is placed yet. Release
 * `zones` after failure too. */
cfm_status cfm_zones_start(cfm_work *work, cfm_zones *zones);
void cfm_zones_release(cfm_zones *zones);

/* Finds, places or adds the zone of an interface within `parent`. */
cfm_status cfm_zones_nest(cfm_work *work, cfm_zones *zones, int interface, int parent, int *zone);

static inline bool cfm_zone_is_placed(const cfm_zones *zones, int zone)
{
    return zones->items[zone].parent >= 0;
}

static inline uint16_t *cfm_zones_line(const cfm_zones *zones, size_t line)
{
    return zones->of_node + line * (size_t)cfm_grid_line_length(&zones->grid);
}

/* Hands over the map of nodes, renumbered by region. The caller frees it. */
uint16_t *cfm_zones_take_regions(cfm_zones *zones);

/* Where the run of nodes in the same zone as node `begin` of a line ends. */
int cfm_zones_run_end(const cfm_zones *zones, size_t line, int begin);

static inline int cfm_zone_at(const cfm_zones *zones, const int index[3])
{
    return zones->of_node[cfm_grid_node(&zones->grid, index)];
}

/* Whether `zone` is inside `surface`, directly or not. */
static inline bool cfm_zone_within(const cfm_zones *zones, int zone, int surface)
{
    while (zones->items[zone].depth > zones->items[surface].depth)
        zone = zones->items[zone].parent;
    return zone == surface;
}

/* The next of the surfaces between two different zones: moves the deeper one out across it. */
static inline int cfm_zones_cross(const cfm_zones *zones, int *a, int *b)
{
    int *deeper = zones->items[*a].depth >= zones->items[*b].depth ? a : b;
    int surface = *deeper;
    *deeper = zones->items[surface].parent;
    return surface;
}

/* The zone on CFM_OUTSIDE or CFM_INSIDE of a surface. */
static inline int cfm_zone_beside(const cfm_zones *zones, int surface, int side)
{
    return side == CFM_INSIDE ? surface : zones->items[surface].parent;
}

static inline const cfm_material *cfm_material_beside(const cfm_zones *zones, int surface, int side)
{
    return &zones->items[cfm_zone_beside(zones, surface, side)].material;
}

/* A zone's source or exact solution in a problem, inherited from the zones around it. NULL if it
 * has none, as in a body. */
const cfm_field *cfm_zone_source(const cfm_zones *zones, const cfm_problem *problem, int zone);
const cfm_field *cfm_zone_exact(const cfm_zones *zones, const cfm_problem *problem, int zone);

#endif
