/* Warnings that can be given only once u is known. */
#ifndef CFM_RESULTS_DIAGNOSIS_H
#define CFM_RESULTS_DIAGNOSIS_H

#include "core/linear/system.h"

void cfm_diagnose(cfm_work *work, const cfm_corrections *corrections, const cfm_solution *solution);

#endif
