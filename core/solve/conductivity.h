/* The effective conductivity: from a unit mean gradient along a periodic axis, and otherwise
 * between plates at 0 and 1, with the sides insulated unless they are periodic. */
#ifndef CFM_SOLVE_CONDUCTIVITY_H
#define CFM_SOLVE_CONDUCTIVITY_H

#include "core/results/reports.h"
#include "core/solve/cases.h"

/* The problem as a sample, with the walls of its first axis: no data, no reaction, and its bodies
 * as perfect conductors or insulators. The caller destroys *sample. */
cfm_status cfm_sample_create(const cfm_problem *problem, cfm_problem **sample, cfm_error *error);

/* Whether that has other coefficients or needs another order, and so its own preparation. */
bool cfm_sample_differs(const cfm_problem *problem);

/* Adds the report. `first`, if not NULL, is the solved case of cfm_sample_create. */
cfm_status cfm_conductivity_find(cfm_work *work, cfm_solver *solver, const cfm_case *first,
                                 cfm_reports *reports);

/* For a job that is only a sample: takes out the axes along which its perfect conductors join. */
void cfm_conductivity_clear_shorts(cfm_work *work, cfm_reports *reports);

#endif
