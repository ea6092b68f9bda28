/* One right side, from its data to u and the fits that extend it. */
#ifndef CFM_SCHEMES_CFM_SOLVING_H
#define CFM_SCHEMES_CFM_SOLVING_H

#include "core/schemes/cfm/stages.h"

/* Fills `solution`, which starts as zeros but for `earlier`, and does not judge it. `nodal` gets
 * what the warnings need. */
cfm_status cfm_corrected_solve(cfm_work *work, const cfm_corrected_system *system,
                               cfm_objection *objection, cfm_corrected_solution *solution,
                               cfm_nodal_solution *nodal);

#endif
