/* What every stage of one solve is handed. */
#ifndef CFM_SUPPORT_WORK_H
#define CFM_SUPPORT_WORK_H

#include "core/support/failure.h"
#include "core/support/pool.h"
#include "core/support/warnings.h"

typedef struct cfm_direct_cache cfm_direct_cache;

typedef struct {
    double bytes, seconds; /* at its peak; on one core */
} cfm_cost;

typedef struct {
    const cfm_problem *problem;
    cfm_pool *pool;
    cfm_warnings *warnings;
    cfm_error *error;
    cfm_direct_cache *cache; /* the factors that outlast a solve */

    double bytes, byte_limit;
    cfm_progress_callback progress; /* or NULL */
    void *user;
    double progress_from, progress_span; /* this solve's share of what the caller sees */
} cfm_work;

/* Counts memory that is about to be allocated against the limit. */
cfm_status cfm_work_claim(cfm_work *work, double bytes);

/* Takes back a claim, once its memory is freed. */
static inline void cfm_work_unclaim(cfm_work *work, double bytes)
{
    work->bytes -= bytes;
}

/* Holds the progress at the end of this solve's share, during further solves. */
static inline void cfm_work_pause_progress(cfm_work *work)
{
    work->progress_from += work->progress_span;
    work->progress_span = 0;
}

/* Seconds since some fixed moment. */
double cfm_clock(void);

/* Reports progress, on the solving thread; fails if the caller cancels. */
cfm_status cfm_work_report(cfm_work *work, const char *stage, double fraction);

#endif
