/* The source that the nodes miss where a surface crosses a grid edge.
 *
 * Summed over a body's crossings, and added to the right side at its nodes, this gives the flux
 * that leaves the body, as the stencil would measure it, to the order of the scheme. */
#ifndef CFM_SYSTEM_CROSSING_H
#define CFM_SYSTEM_CROSSING_H

#include "core/schemes/cfm/fits/correction.h"
#include "core/schemes/cfm/system/walls.h"

typedef struct {
    int inside[3];  /* the edge's end within the surface */
    int axis, step; /* the way to its other end */
    int surface;
    size_t patch; /* one that covers the edge */
} cfm_crossing;

/* Whether a surface has a flux jump, a jump in f, or wall data that could make this non-zero. */
bool cfm_surface_carries_source(const cfm_corrections *corrections, int surface);

double cfm_crossing_source(const cfm_corrections *corrections, const cfm_walls *walls,
                           const cfm_crossing *crossing);

#endif
