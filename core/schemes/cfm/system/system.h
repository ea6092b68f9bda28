/* The linear stage: from the corrections to u. */
#ifndef CFM_SYSTEM_SYSTEM_H
#define CFM_SYSTEM_SYSTEM_H

#include "core/schemes/cfm/system/equations.h"

/* Release `left` after failure too. */
cfm_status cfm_operator_build(cfm_work *work, const cfm_corrections *corrections,
                              cfm_operator *left);
void cfm_operator_release(cfm_operator *left);

/* `equations` has all but its feedbacks, offsets and lambdas. Also completes the ghosts that depend
 * on u. The result is without the mean gradient, and 0 in the bodies. */
cfm_status cfm_system_solve(cfm_work *work, const cfm_conductors *conductors,
                            cfm_equations equations, cfm_nodal_solution *solution);

/* Adds the problem's mean gradient to a solution, if it has one. */
void cfm_solution_add_mean_gradient(cfm_work *work, cfm_nodal_solution *solution);

#endif
