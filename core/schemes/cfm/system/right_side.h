/* The right side of the system in stencil.h: the sources, the walls' data, less an uneven zone's
 * excess, and at a band node less the sum over its links of weight * ghost. It is kept in parts and
 * put together a line at a time, so a problem with no source needs no second array. */
#ifndef CFM_SYSTEM_RIGHT_SIDE_H
#define CFM_SYSTEM_RIGHT_SIDE_H

#include "core/schemes/cfm/system/uneven.h"
#include "core/schemes/cfm/system/walls.h"

typedef struct {
    const cfm_stencils *stencils;
    double *sources; /* smoothed; NULL if there are none */
    cfm_walls walls;
} cfm_right_side;

/* `sources` is g at the nodes, or NULL. Release `right_side` after failure too. */
cfm_status cfm_right_side_build(cfm_work *work, const cfm_uneven *uneven,
                                const cfm_corrections *corrections, const double *sources,
                                cfm_right_side *right_side);
void cfm_right_side_release(cfm_right_side *right_side);

typedef struct {
    bool data;            /* the sources and the walls */
    const double *ghosts; /* or NULL, as may be the next two */
    const double *band;   /* u at the band's nodes, for the handovers between families */
    const double *excess; /* at every node, over the factor below */
    double excess_factor;
    const cfm_node_box *box; /* if set, only its lines are filled */
} cfm_parts;

/* Of each node's own row, without the handovers. */
void cfm_right_side_line(const cfm_right_side *right_side, cfm_parts parts, size_t line,
                         double *out);

/* For one family's field. */
void cfm_right_side_fill(cfm_pool *pool, const cfm_right_side *right_side, cfm_parts parts,
                         int family, double *out);

#endif
