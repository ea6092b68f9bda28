/* SuperLU on the nodes, the ghosts and the balance at once. */
#ifndef CFM_SYSTEM_ASSEMBLY_H
#define CFM_SYSTEM_ASSEMBLY_H

#include "core/schemes/cfm/system/equations.h"

/* Only where every ghost is a difference of two fits, which leaves out bodies and all but Poisson's
 * equation. */
static inline bool cfm_equations_can_factor(const cfm_equations *equations)
{
    return equations->couplings->items && !equations->couplings->extrapolations;
}

cfm_status cfm_equations_factor(cfm_work *work, const cfm_equations *equations,
                                cfm_nodal_solution *solution);

#endif
