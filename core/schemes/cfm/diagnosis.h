/* Warnings that can be given only once u is known. */
#ifndef CFM_DIAGNOSIS_H
#define CFM_DIAGNOSIS_H

#include "core/schemes/cfm/system/system.h"

void cfm_diagnose(cfm_work *work, const cfm_corrections *corrections,
                  const cfm_nodal_solution *solution);

#endif
