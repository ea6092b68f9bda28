/* The right side of the system in stencil.h: the sources, the walls' data, and at a band node
 * minus the sum over its links of weight * ghost. It is kept in parts and put together a line at a
 * time, so a problem with no source needs no second array. */
#ifndef CFM_SYSTEM_RIGHT_SIDE_H
#define CFM_SYSTEM_RIGHT_SIDE_H

#include "core/schemes/cfm/fits/correction.h"
#include "core/schemes/cfm/system/rows.h"
#include "core/schemes/cfm/system/walls.h"

typedef struct {
    const cfm_stencils *stencils;
    double *sources; /* smoothed; NULL if there are none */
    cfm_walls walls;
} cfm_right_side;

/* `sources` is f / beta at the nodes, or NULL. Release `right_side` after failure too. */
cfm_status cfm_right_side_build(cfm_work *work, const cfm_stencils *stencils,
                                const cfm_corrections *corrections, const double *sources,
                                cfm_right_side *right_side);
void cfm_right_side_release(cfm_right_side *right_side);

typedef struct {
    bool data;            /* the sources and the walls */
    const double *ghosts; /* or NULL */
} cfm_parts;

void cfm_right_side_line(const cfm_right_side *right_side, cfm_parts parts, size_t line,
                         double *out);
void cfm_right_side_fill(cfm_pool *pool, const cfm_right_side *right_side, cfm_parts parts,
                         double *out);

/* max |L u - (rhs - defect)| over the unknowns, beside the largest terms of that sum. Not finite if
 * u is not; negative if memory runs out. Sets the least and greatest u. */
double cfm_right_side_residual(cfm_pool *pool, const cfm_right_side *right_side,
                               const double *ghosts, const double *u, double defect,
                               double range[2]);

#endif
