/* The gradient at every node, by differences of its own zone's extension of u. */
#ifndef CFM_RESULTS_GRADIENT_H
#define CFM_RESULTS_GRADIENT_H

#include "core/correction/correction.h"

/* The caller frees *gradient, which has a component for each axis at each node. */
cfm_status cfm_gradient_find(cfm_work *work, const cfm_corrections *corrections, const double *u,
                             double **gradient);

#endif
