/* A pocket is a connected part of what is solved, shut in by bodies, whose level nothing fixes. Its
 * surface is given a uniform leak in proportion to the mean of u there, which makes the system
 * regular. If the pocket's sources sum to zero, nothing leaks. */
#ifndef CFM_SYSTEM_POCKETS_H
#define CFM_SYSTEM_POCKETS_H

#include "core/schemes/cfm/system/equations.h"

/* Adds a lambda for each pocket to the balance's feedback, after those of the clusters. */
cfm_status cfm_pockets_hold(cfm_work *work, const cfm_stencils *stencils, cfm_balance *balance);

/* Gives u a mean of zero in each, and sets solution->leak. */
cfm_status cfm_pockets_settle(cfm_work *work, const cfm_equations *equations,
                              cfm_nodal_solution *solution);

#endif
