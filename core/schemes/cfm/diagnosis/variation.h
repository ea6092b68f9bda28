/* What the errors in u are compared with. */
#ifndef CFM_DIAGNOSIS_VARIATION_H
#define CFM_DIAGNOSIS_VARIATION_H

#include "core/schemes/cfm/fits/correction.h"

/* The greatest range of u within one zone, which no constant in u or in a jump can widen. It is at
 * least what the curvature adds to a jump, as in a drop at rest, and what rounding leaves in u. */
double cfm_solution_variation(const cfm_corrections *corrections, const double *u);

#endif
