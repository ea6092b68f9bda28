/* The fit of a patch on a coupled surface. Its conditions involve each side's own value and slope,
 * so a polynomial P for each solved side is fitted to them, and to u at the nodes around:
 *
 *   sum over the sides of  value P + flux dP/dn  =  datum   for each condition, on the surface,
 *   P = u   at the side's nodes.
 *
 * The rows are in that order. With two sides, column 2j + side holds function j of that side. */
#ifndef CFM_FITS_COUPLED_H
#define CFM_FITS_COUPLED_H

#include "core/schemes/cfm/fits/scratch.h"

/* A factored fit. It lives in `scratch`, until that is used again. */
typedef struct {
    const cfm_corrections *corrections;
    size_t patch;
    int surface;
    cfm_scratch *scratch;
    int first_side, last_side; /* that are solved */
    int sides;                 /* how many those are, and the conditions too */
    int strong;                /* the side of the higher beta */
    double unit[2];            /* P is this times the sum of its columns */
    int functions;             /* of each side */
    int widening;
    int points;        /* padded, as are the counts of nodes */
    int first_node[3]; /* the rows of each side's nodes start here */
} cfm_coupled_fit;

/* False if the surface is too rough there, or a side too thin. The geometry alone decides that. */
bool cfm_coupled_factor_patch(const cfm_corrections *corrections, size_t patch,
                              cfm_scratch *scratch, cfm_coupled_fit *fit);

/* The column of a side's function 0. The others follow `sides` apart. */
static inline int cfm_coupled_column(const cfm_coupled_fit *fit, int side)
{
    return side - fit->first_side;
}

/* The part of the matrix that a side's nodes fill. */
static inline cfm_dense_part cfm_coupled_nodes(const cfm_coupled_fit *fit, int side)
{
    return (cfm_dense_part){fit->first_node[side],
                            fit->first_node[side + 1] - fit->first_node[side],
                            cfm_coupled_column(fit, side),
                            fit->sides,
                            {side == 0, side == 1}};
}

/* Solves for the data in scratch->data and these values at scratch->numbers, side after side, which
 * may be NULL for 0. Returns the root mean square residual. */
double cfm_coupled_solve(const cfm_coupled_fit *fit, const double *values, double *x);

/* Fills the patch's piece and misfit. With `u` NULL, fits as if it were 0. */
void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch);

#endif
