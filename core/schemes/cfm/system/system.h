/* The linear stage: from the corrections to u. */
#ifndef CFM_SYSTEM_SYSTEM_H
#define CFM_SYSTEM_SYSTEM_H

#include "core/schemes/cfm/system/coupled_system.h"

/* All of the linear system that no data enter. */
typedef struct {
    cfm_stencils stencils;
    cfm_balance balance;
} cfm_operator;

/* Release `left` after failure too. */
cfm_status cfm_operator_build(cfm_work *work, const cfm_atlas *atlas, cfm_operator *left);
void cfm_operator_release(cfm_operator *left);

/* Also completes the ghosts that depend on u. */
cfm_status cfm_system_solve(cfm_work *work, const cfm_operator *left,
                            const cfm_couplings *couplings, cfm_corrections *corrections,
                            const cfm_right_side *right_side, cfm_nodal_solution *solution);

#endif
