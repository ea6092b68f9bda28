/* Warnings that can be given only once u is known. Each estimates the error that it warns of. */
#ifndef CFM_DIAGNOSIS_DIAGNOSIS_H
#define CFM_DIAGNOSIS_DIAGNOSIS_H

#include "core/schemes/cfm/readout/readout.h"
#include "core/schemes/cfm/system/equations.h"

/* Objects where order 2 would be better. Also sets readout->balances. */
cfm_status cfm_diagnose(cfm_work *work, const cfm_operator *left, const cfm_nodal_solution *nodal,
                        cfm_readout *readout, cfm_objection *objection);

#endif
