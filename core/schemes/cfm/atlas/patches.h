/* Patches, the correction values that they supply, and the links that need them. A correction value
 * is called a ghost for short: added to u, it gives the ghost fluid method's ghost value.
 *
 * A link joins a node to a neighbour across a surface. The node's stencil then needs, in place of
 * u at the neighbour, the value there of its own side's smooth extension. A ghost is that
 * difference, "other side minus own side", at one node for one surface: +D inside, -D outside,
 * where D = u_outside - u_inside is the correction function that a patch fits.
 *
 * Nothing is extended out of a body, so a link that leaves one holds the ghost at its own node. */
#ifndef CFM_ATLAS_PATCHES_H
#define CFM_ATLAS_PATCHES_H

#include "core/schemes/cfm/atlas/sites.h"

typedef struct {
    int surface;
    double centre[3], normal[3];
    double spread; /* the distance to the farthest site that it stands for */
} cfm_patch;

typedef struct {
    uint32_t node; /* in the band */
    uint32_t patch;
    float depth; /* the node's distance from the surface, roughly, in the tiling's units */
    bool inside;
} cfm_ghost;

typedef struct {
    uint32_t ghost;
    uint16_t surface;
    uint8_t neighbour;
} cfm_link;

typedef struct {
    cfm_patch *items;
    size_t count;
    cfm_ghost *ghosts;
    size_t ghost_count;
    uint32_t *supplied, *first_supplied; /* the ghosts of patch p start at first_supplied[p] */
    cfm_link *links;
    uint32_t *first_link; /* where those of each band node start, in the order of neighbours */
} cfm_patches;

/* The side of a surface that is a body, if the other is solved; else -1. */
static inline int cfm_surface_body_side(const cfm_zones *zones, int surface)
{
    bool inside = !cfm_material_is_solved(cfm_material_beside(zones, surface, CFM_INSIDE));
    bool outside = !cfm_material_is_solved(cfm_material_beside(zones, surface, CFM_OUTSIDE));
    return inside == outside ? -1 : inside;
}

/* Patches that neighbouring nodes share, with one ghost at a node for each sheet of a surface that
 * passes it. Sets each site's patch. Release `patches` after failure too. */
cfm_status cfm_patches_share(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                             cfm_sites *sites, cfm_patches *patches);

/* Fills `supplied` and `first_supplied`. */
bool cfm_patches_list_ghosts(cfm_patches *patches);
void cfm_patches_release(cfm_patches *patches);

#endif
