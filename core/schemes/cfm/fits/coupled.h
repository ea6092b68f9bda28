/* The fit of a patch on a coupled surface: one polynomial for each side. */
#ifndef CFM_FITS_COUPLED_H
#define CFM_FITS_COUPLED_H

#include "core/schemes/cfm/fits/scratch.h"

/* A factored fit. It lives in `scratch`, until that is used again. */
typedef struct {
    const cfm_corrections *corrections;
    size_t patch;
    cfm_scratch *scratch;
    int degree, harmonics;
    int points;        /* padded, as are the counts of nodes */
    int first_node[3]; /* the rows of each side's nodes start here */
    double stretch;    /* of the radii */
    double beta_sum, share[2];
} cfm_coupled_fit;

/* False if the surface is too rough there, or a side too thin. The geometry alone decides that. */
bool cfm_coupled_factor_patch(const cfm_corrections *corrections, size_t patch,
                              cfm_scratch *scratch, cfm_coupled_fit *fit);

/* For each ghost of the patch, a row of the weights of u at scratch->numbers, side after side. */
void cfm_coupled_weights(const cfm_coupled_fit *fit, double *weights);

/* Fills the patch's piece and misfit. With `u` NULL, fits as if it were 0. */
void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch);

#endif
