/* Takes a claimed job to its end: fetches it, runs it under its lease, and stores the outcome. */
#include "server/work/dispatch.h"

#include "api/result.h"
#include "server/faults.h"
#include "server/support/clock.h"
#include "server/work/attempt.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double PROGRESS_SECONDS = 0.2; /* within a stage, progress is stored this often */
static const double RENEWAL_SECONDS = 1;    /* also bounds how long a cancellation can go unseen */
static const double RETRY_SECONDS = 0.2;

typedef struct {
    attempt attempt;
    watcher news;
    job_progress stored;
    double renewed;
} stored_job;

/* While the store is away the job runs on. If its lease has gone by then, the store refuses it. */
static bool renew_lease(void *user, const job_progress *progress)
{
    stored_job *self = user;
    const service *daemon = self->attempt.service;
    double silence = clock_seconds() - self->renewed;
    bool is_due = watcher_wait(&self->news, 0) ||
                  silence > fmin(RENEWAL_SECONDS, daemon->options->lease / 4) ||
                  strcmp(progress->stage, self->stored.stage) != 0 ||
                  (progress->thousandths != self->stored.thousandths && silence > PROGRESS_SECONDS);
    if (!is_due)
        return true;
    self->stored = *progress;
    self->renewed = clock_seconds();
    return store_renew(daemon->store, self->attempt.claim, progress) != STORE_MISSING;
}

/* The result's summary, to be freed. */
static char *copy_summary(attempt *run)
{
    api_result result;
    const char *data = spool_map(&run->result);
    if (!data || !api_result_open(data, run->result.size, &result, &run->fault))
        return NULL;
    return strndup(result.summary, result.summary_size);
}

static store_status record(attempt *run, attempt_end *end)
{
    store *jobs = run->service->store;
    if (*end == ATTEMPT_DROPPED)
        return STORE_OK;
    if (*end == ATTEMPT_RETRY || *end == ATTEMPT_POSTPONED)
        return store_release(jobs, run->claim);
    bool succeeded = *end == ATTEMPT_SUCCEEDED;
    char *outcome = succeeded ? copy_summary(run) : api_fault_to_text(&run->fault);
    store_status status = STORE_UNAVAILABLE;
    if (outcome)
        status = store_finish(jobs, run->claim, succeeded ? &run->result : NULL, outcome);
    if (succeeded && (!outcome || status == STORE_NO_SPACE || status == STORE_DAMAGED)) {
        if (status == STORE_DAMAGED)
            check_store(status, &run->fault);
        else
            fail_to_keep_result(outcome ? ENOSPC : ENOMEM, &run->fault);
        spool_close(&run->result);
        *end = ATTEMPT_FAILED;
    }
    free(outcome);
    return status;
}

/* Tries until the store answers. A daemon that stops first leaves the job to be recovered. */
static attempt_end record_patiently(attempt *run, attempt_end end)
{
    store_status status;
    while ((status = record(run, &end)) != STORE_OK && status != STORE_MISSING &&
           run->service->phase != STOPPING)
        clock_sleep(RETRY_SECONDS);
    if (status == STORE_OK)
        return end;
    if (status == STORE_MISSING)
        fault_set(&run->fault, 409, "cancelled", "the job was cancelled, or taken by another run");
    else
        check_store(status, &run->fault);
    return status == STORE_MISSING ? ATTEMPT_DROPPED : ATTEMPT_POSTPONED;
}

static attempt_end without_request(attempt *run, store_status status)
{
    if (status == STORE_NO_SPACE)
        fail_to_keep_result(ENOSPC, &run->fault);
    else
        check_store(status == STORE_MISSING ? STORE_DAMAGED : status, &run->fault);
    if (!store_may_recover(status))
        return ATTEMPT_FAILED;
    clock_sleep(RETRY_SECONDS);
    return ATTEMPT_RETRY;
}

void run_stored_job(service *daemon, job_claim *claim, ticket *place)
{
    spool request = {0};
    stored_job self = {.attempt = {daemon, claim, &request, renew_lease, &self},
                       .renewed = clock_seconds()};
    attempt_end end;
    watcher_start(&self.news, &daemon->events, claim->id);
    store_status status = store_open_request(daemon->store, claim, &request);
    if (status == STORE_OK) {
        end = attempt_run(&self.attempt, place);
    } else {
        scheduler_leave(daemon->scheduler, place);
        end = without_request(&self.attempt, status);
    }
    watcher_stop(&self.news);
    spool_close(&request);
    end = record_patiently(&self.attempt, end);
    spool_close(&self.attempt.result);
    attempt_record(&self.attempt, end);
}
