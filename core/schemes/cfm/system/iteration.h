/* GMRES on what the fast solvers cannot take, with one solve for each family in each product. For
 * the ghosts that is an integral equation of the second kind, so the count of steps does not grow
 * with the grid. Where nothing depends on u, it is that one solve. */
#ifndef CFM_SYSTEM_ITERATION_H
#define CFM_SYSTEM_ITERATION_H

#include "core/schemes/cfm/system/equations.h"

/* With the direct solver that solution->linear names. Sets all of `solution` that the equations
 * decide, and the lambdas. */
cfm_status cfm_equations_iterate(cfm_work *work, const cfm_equations *equations,
                                 cfm_nodal_solution *solution);

#endif
