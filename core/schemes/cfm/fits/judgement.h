/* Whether a fit to the jump conditions alone can be trusted. One that follows its data poorly, as
 * at a corner, amplifies them, and so does one that follows few data by huge coefficients. */
#ifndef CFM_FITS_JUDGEMENT_H
#define CFM_FITS_JUDGEMENT_H

#include "core/schemes/cfm/fits/gather.h"

typedef struct {
    double misfit; /* the root mean square residual */
    bool sound;
} cfm_verdict;

/* Solves the factored scratch->fit, whose first columns are 1 and the linear terms, for
 * scratch->rows, which begin with the jumps at scratch->surface. */
cfm_verdict cfm_solve_and_judge(cfm_scratch *scratch, int dim, cfm_surroundings around, double *x);

#endif
