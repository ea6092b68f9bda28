/* The gradient of a solution at a place, to a higher order than its elements have. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_RECOVERY_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_RECOVERY_H

#include "core/schemes/simplex/stiffness/stiffness.h"

typedef struct {
    const cfm_stiffness *stiffness;
    const double *u;             /* by place */
    const double *mean_gradient; /* as in cfm_problem */
} cfm_potential;

/* It reads only places that links lead to, so never across a surface or a film. */
void cfm_recover_gradient(const cfm_potential *potential, size_t place, double gradient[3]);

/* normal . (beta grad u), from that gradient. */
double cfm_recover_flux(const cfm_potential *potential, size_t place, const double normal[3]);

#endif
