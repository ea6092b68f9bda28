/* One run of a job on a worker, within its deadline and the memory budget. */
#ifndef CFM_SERVER_ATTEMPT_H
#define CFM_SERVER_ATTEMPT_H

#include "server/service.h"

typedef enum {
    ATTEMPT_SUCCEEDED,
    ATTEMPT_FAILED,
    ATTEMPT_RETRY,    /* its worker died, or it needs the memory that other jobs hold */
    ATTEMPT_DROPPED,  /* nobody wants it any more */
    ATTEMPT_POSTPONED /* the daemon is stopping */
} attempt_end;

typedef struct {
    service *service;
    job_claim *claim; /* a retry raises its `crashes` or `plan.memory`; `id` is "" if not stored */
    spool *request;
    /* Asked many times a second. */
    bool (*is_wanted)(void *user, const job_progress *progress);
    void *user;

    spool result;    /* open after a success, and the caller's to close */
    api_fault fault; /* after any other end */
    double seconds;
} attempt;

/* Runs on the ticket's worker, and then gives up the ticket. */
attempt_end attempt_run(attempt *self, ticket *place);

/* Writes the attempt's line in the log, and counts it. */
void attempt_record(const attempt *self, attempt_end end);

#endif
