/* Maxwell's capacitance matrix: entry i, j is the charge on electrode i with j at 1, and all other
 * electrodes and walls at 0. */
#ifndef CFM_SOLVE_CAPACITANCE_H
#define CFM_SOLVE_CAPACITANCE_H

#include "core/results/reports.h"
#include "core/solve/cases.h"

/* Adds the report. `own` is the job's solved case, which may spare a solve. */
cfm_status cfm_capacitance_find(cfm_work *work, cfm_solver *solver, const cfm_case *own,
                                cfm_reports *reports);

size_t cfm_problem_count_electrodes(const cfm_problem *problem);

#endif
