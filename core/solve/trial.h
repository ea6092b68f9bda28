/* The same job on a coarser grid, and how its answer differs. */
#ifndef CFM_SOLVE_TRIAL_H
#define CFM_SOLVE_TRIAL_H

#include "core/solve/analysis.h"

typedef struct {
    double ratio;      /* of its spacing to the job's */
    double difference; /* NaN if there is no such grid, or the problem fails on it */
    bool resolved;
    cfm_reports reports; /* the caller releases them */
} cfm_trial;

/* At the order that `fine` ran at. The interfaces' samples are thinned along with the grid, so that
 * their own resolution counts. */
cfm_status cfm_trial_run(cfm_work *work, const cfm_analysis *fine, double ratio,
                         cfm_trial *outcome);

/* The largest difference between two solutions of one problem. */
cfm_status cfm_analyses_compare(cfm_work *work, const cfm_analysis *fine,
                                const cfm_analysis *coarse, double *difference);

/* Whether a warning says that the grid misses more than a coarser one would show. Detail is the
 * order-2 scheme's ordinary fare, so there only a major one does. */
bool cfm_is_unresolved(const cfm_warnings *warnings, int order);

#endif
