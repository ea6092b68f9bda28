/* Estimates of the error, from solving again on coarser grids. */
#ifndef CFM_SOLVE_ESTIMATE_H
#define CFM_SOLVE_ESTIMATE_H

#include "core/solve/analysis.h"

/* Of work->problem's solution in the maximum norm, and of each number in its reports. `unseen` is
 * as cfm_resolution_check gives it. Where none can be trusted, it warns and leaves NaN. */
cfm_status cfm_estimate_error(cfm_work *work, const cfm_analysis *fine, double unseen,
                              double *estimate, cfm_reports *errors);

#endif
