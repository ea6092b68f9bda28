/* SuperLU on a system with a border. Without one it is a cfm_method. */
#ifndef CFM_LINEAR_SUPERLU_H
#define CFM_LINEAR_SUPERLU_H

#include "core/linear/direct.h"

/* The Dirichlet values have been lifted in L's rows, but not in the border's. */
cfm_status cfm_superlu_solve_bordered(const cfm_laplacian *laplacian, const cfm_border *border,
                                      double *values, double *defect, cfm_error *error);

#endif
