/* What every stage of one solve is handed. */
#ifndef CFM_SUPPORT_WORK_H
#define CFM_SUPPORT_WORK_H

#include "core/problem/problem.h"
#include "core/support/failure.h"
#include "core/support/pool.h"
#include "core/support/warnings.h"

typedef struct {
    const cfm_problem *problem;
    cfm_pool *pool;
    cfm_warnings *warnings;
    cfm_error *error;

    double bytes, byte_limit;
    cfm_progress_callback progress; /* or NULL */
    void *user;
    double progress_from, progress_span; /* this solve's share of what the caller sees */
} cfm_work;

/* Counts memory that is about to be allocated against the limit. */
cfm_status cfm_work_claim(cfm_work *work, double bytes);

/* Reports progress, on the solving thread; fails if the caller cancels. */
cfm_status cfm_work_report(cfm_work *work, const char *stage, double fraction);

/* The failure of a field that has no value at a point where one is needed. */
cfm_status cfm_work_fail_missing(cfm_work *work, const cfm_field *field, const double point[3],
                                 const char *where);

#endif
