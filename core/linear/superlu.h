/* SuperLU on a symmetric matrix, and on L with a border. On L alone it is a cfm_method. */
#ifndef CFM_LINEAR_SUPERLU_H
#define CFM_LINEAR_SUPERLU_H

#include "core/linear/sparse.h"

typedef struct cfm_factors cfm_factors;

/* Refuses what SuperLU's indices cannot hold. `fill` is the entries of L + U, or 0 if unknown. */
cfm_status cfm_superlu_check_size(double unknowns, double entries, double fill, cfm_error *error);
cfm_cost cfm_superlu_cost(double unknowns, double fill, double operations);

/* For a positive definite matrix, whose entries may repeat, in the order of minimum degree. It
 * claims the factors' memory. Destroy *factors after failure too. */
cfm_status cfm_superlu_factor(cfm_work *work, cfm_sparse *matrix, cfm_factors **factors);
void cfm_superlu_substitute(cfm_factors *factors, const double *right, double *x);
void cfm_superlu_destroy(cfm_factors *factors);

/* The Dirichlet values have been lifted in L's rows, but not in the border's. */
cfm_status cfm_superlu_solve_bordered(const cfm_laplacian *laplacian, const cfm_border *border,
                                      double *values, double *defect, cfm_error *error);

#endif
