/* POST /v1/solve: runs a job while its client waits, and keeps nothing. */
#include "server/http/request.h"

#include "server/support/clock.h"
#include "server/work/attempt.h"

#include <stdlib.h>

static bool is_still_wanted(request *self)
{
    if (request_client_left(self))
        return fail_client_left(&self->fault);
    return self->service->phase != STOPPING || fail_shutting_down(&self->fault);
}

static bool has_client(void *user, const job_progress *progress)
{
    (void)progress;
    return !request_client_left(user);
}

/* A job that is tried again was admitted before, so a full queue does not turn it away. */
static bool await_worker(request *self, const job_claim *claim, ticket *place)
{
    service *daemon = self->service;
    int64_t room = (int64_t)daemon->options->max_queue - daemon->stored_waiting;
    *place = (ticket){.priority = claim->plan.priority,
                      .grid = claim->plan.grid,
                      .memory = claim->plan.memory,
                      .least_memory = claim->plan.memory,
                      .counts = true};
    if (!scheduler_enter(daemon->scheduler, place, claim->attempt ? INT64_MAX : room))
        return check_store(STORE_QUEUE_FULL, &self->fault);
    for (bool granted = false; !granted;) {
        granted = scheduler_wait(daemon->scheduler, place, CLIENT_CHECK_SECONDS);
        if (!is_still_wanted(self)) {
            scheduler_leave(daemon->scheduler, place);
            return false;
        }
    }
    return true;
}

static bool solve_here(request *self, const job_plan *plan, spool *result)
{
    double arrived = clock_seconds();
    job_claim claim = {.plan = *plan};
    attempt run = {self->service, &claim, &self->body, has_client, .user = self};
    attempt_end end = ATTEMPT_RETRY;
    while (end == ATTEMPT_RETRY) {
        ticket place;
        if (!await_worker(self, &claim, &place))
            return false;
        claim.attempt++;
        claim.waited = (int64_t)((clock_seconds() - arrived) * MICROSECONDS);
        end = attempt_run(&run, &place);
        if (end == ATTEMPT_DROPPED)
            fail_client_left(&run.fault);
        attempt_record(&run, end);
    }
    *result = run.result;
    if (end != ATTEMPT_SUCCEEDED)
        self->fault = run.fault;
    return end == ATTEMPT_SUCCEEDED;
}

/* Holds the job in the store for as long as the client waits, through an outage too. */
static bool await_stored(request *self, spool *result)
{
    double lease = self->service->options->lease;
    while (is_still_wanted(self)) {
        job_record record;
        if (request_await_job(self, self->job_id, lease / 2, &record)) {
            bool has_ended = !job_is_live(record.state);
            bool opened = has_ended && request_open_result(self, &record, result);
            free(record.outcome);
            if (has_ended)
                return opened;
        } else if (self->fault.status != MHD_HTTP_SERVICE_UNAVAILABLE) {
            return false;
        } else {
            self->fault = (api_fault){0};
            clock_sleep(CLIENT_CHECK_SECONDS);
        }
        store_hold(self->service->store, self->job_id);
    }
    return false;
}

static bool solve_elsewhere(request *self, const job_plan *plan, spool *result)
{
    store *jobs = self->service->store;
    job_record record;
    job_submission submission = {.plan = *plan,
                                 .request = &self->body,
                                 .room = (int64_t)self->service->options->max_queue,
                                 .transient = true};
    if (!store_is_shared(jobs))
        return fail_with(&self->fault, 503, "no_workers",
                         "this server has no workers: start it with --workers 1 or more");
    if (!check_store(store_submit(jobs, &submission, &record), &self->fault))
        return false;
    spool_close(&self->body);
    snprintf(self->job_id, sizeof self->job_id, "%s", record.id);
    bool solved = await_stored(self, result);
    store_remove(jobs, self->job_id);
    return solved;
}

bool handle_solve(request *self)
{
    service *daemon = self->service;
    job_plan plan;
    spool result = {0};
    daemon->jobs_under_way++;
    bool solved = request_plan(self, &self->view, &plan) &&
                  (daemon->options->workers ? solve_here : solve_elsewhere)(self, &plan, &result);
    daemon->jobs_under_way--;
    spool_close(&self->body);
    return solved && reply_result(self, &result);
}
