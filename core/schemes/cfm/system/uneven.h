/* What the rows of an uneven zone have beyond their family's stencil. With t = lap s, the equation
 * of correction.h is lap (s u) - t u - p u = g, and its compact form is
 *
 *   sum over j of (L_ij s_j - M_ij t_j) (u_j - u_i)  -  M (p u)  =  M g,
 *
 * where L is the plain stencil and M the smoothing. It is of fourth order though t is only of
 * second, and a constant u solves it exactly. The row is that over s_i; this file has its excess
 * over L u - shift M u. Being of first order in u, that slows the iteration by a fixed amount. */
#ifndef CFM_SYSTEM_UNEVEN_H
#define CFM_SYSTEM_UNEVEN_H

#include "core/schemes/cfm/system/irregular.h"

typedef struct {
    const cfm_stencils *stencils;
    cfm_irregular_rows rows;
} cfm_uneven;

/* Release `uneven` after failure too. */
cfm_status cfm_uneven_build(cfm_work *work, const cfm_corrections *corrections,
                            const cfm_stencils *stencils, cfm_uneven *uneven);
void cfm_uneven_release(cfm_uneven *uneven);

typedef struct {
    const double *u, *ghosts;
    const double *mean_gradient;
    double factor;
} cfm_uneven_input;

/* The excess times `factor`, at every node. `spare` has room for rows.wall_terms.count numbers. */
void cfm_uneven_apply(cfm_pool *pool, const cfm_uneven *uneven, cfm_uneven_input input,
                      double *spare, double *out);

/* Divides the smoothed source M g by s. `sources` is g. */
void cfm_uneven_scale_sources(const cfm_uneven *uneven, const double *sources, double *smoothed);

#endif
