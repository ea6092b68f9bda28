#include "server/work/attempt.h"

#include "server/faults.h"
#include "server/support/clock.h"
#include "server/support/log.h"
#include "server/support/sizes.h"

#include <math.h>
#include <string.h>

static const double WATCH_SECONDS = 0.05;
static const double MAX_CACHE_BYTES = 256 << 20;
static const double CACHE_SHARE = 0.15; /* of --max-memory, for all workers' factors together */

static size_t cache_limit(const options *settings)
{
    double share = CACHE_SHARE * (double)settings->max_memory / (double)settings->workers;
    return (size_t)fmin(share, MAX_CACHE_BYTES);
}

static int send_order(attempt *self, worker_process *worker)
{
    const options *settings = self->service->options;
    work_order order = {.limits = settings->limits,
                        .threads = scheduler_threads(self->service->scheduler),
                        .max_threads = (int)settings->threads,
                        .memory_limit = settings->max_memory,
                        .cache_limit = cache_limit(settings)};
    memcpy(order.content_type, self->claim->plan.content_type, sizeof order.content_type);
    return worker_send(worker, &order, (const int[]){self->request->fd, self->result.fd});
}

static attempt_end after_death(attempt *self, const char *cause)
{
    int64_t crashes = ++self->claim->crashes;
    fault_set(&self->fault, 500, "worker_died",
              "the job's worker %s, on try %lld of %zu: if the server ran out of memory, use a "
              "smaller grid or lower its --max-memory",
              cause, (long long)crashes, self->service->options->max_attempts);
    return crashes < (int64_t)self->service->options->max_attempts ? ATTEMPT_RETRY : ATTEMPT_FAILED;
}

static attempt_end after_report(attempt *self, const work_report *report)
{
    self->fault = report->fault;
    if (!report->succeeded)
        return ATTEMPT_FAILED;
    int error = spool_measure(&self->result);
    if (error)
        fail_to_keep_result(error, &self->fault);
    return error ? ATTEMPT_FAILED : ATTEMPT_SUCCEEDED;
}

static bool fits_in_memory(attempt *self, const ticket *place, int64_t resident, attempt_end *end)
{
    const options *settings = self->service->options;
    int64_t budget = (int64_t)settings->max_memory;
    int64_t own = resident - (int64_t)cache_limit(settings);
    memory_verdict verdict = scheduler_report_memory(self->service->scheduler, place, own);
    if (verdict == MEMORY_FITS)
        return true;
    if (verdict == MEMORY_EXCEEDED) {
        *end = ATTEMPT_FAILED;
        return fail_with(&self->fault, 422, "too_large",
                         "the job outgrew the server's %s of memory: use a smaller grid, fewer "
                         "outputs or probes, or a smoother level set",
                         format_limit((double)budget).text);
    }
    *end = ATTEMPT_RETRY;
    self->claim->plan.memory = 2 * own < budget ? 2 * own : budget;
    return fail_with(&self->fault, 503, "crowded", "the job outgrew its estimate of memory");
}

/* If not, *end and the fault say why. */
static bool may_continue(attempt *self, const job_progress *progress, double elapsed,
                         attempt_end *end)
{
    double timeout = (double)self->claim->plan.timeout / MICROSECONDS;
    *end = ATTEMPT_DROPPED;
    if (!self->is_wanted(self->user, progress))
        return fail_with(&self->fault, 409, "cancelled", "the job is no longer wanted here");
    *end = ATTEMPT_POSTPONED;
    if (self->service->phase == STOPPING)
        return fail_shutting_down(&self->fault);
    *end = ATTEMPT_FAILED;
    return elapsed < timeout ||
           fail_with(&self->fault, 422, "deadline",
                     "the job passed its deadline of %g s in the stage \"%s\": use a smaller grid, "
                     "or raise ?timeout= or the server's --max-time",
                     timeout, progress->stage);
}

static attempt_end supervise(attempt *self, const ticket *place, worker_process *worker)
{
    double started = clock_seconds();
    double pause = fmin(WATCH_SECONDS, (double)self->claim->plan.timeout / MICROSECONDS);
    job_progress progress = {.stage = "starting"};
    attempt_end end = ATTEMPT_FAILED;
    do {
        work_report report;
        worker_state state = worker_wait(worker, pause, &report);
        if (state == WORKER_REPORTED)
            return after_report(self, &report);
        if (state == WORKER_DIED)
            return after_death(self, report.fault.detail);
        worker_read_progress(worker, &progress);
        worker_set_threads(worker, scheduler_threads(self->service->scheduler));
    } while (may_continue(self, &progress, clock_seconds() - started, &end) &&
             fits_in_memory(self, place, worker_resident_bytes(worker), &end));
    worker_kill(worker);
    return end;
}

static attempt_end run_on_worker(attempt *self, const ticket *place)
{
    attempt_end end;
    worker_process *worker = workers_take(self->service->workers, place->worker);
    if (send_order(self, worker) == 0) {
        end = supervise(self, place, worker);
    } else {
        worker_kill(worker);
        end = after_death(self, "could not be started");
    }
    worker_release(worker);
    return end;
}

attempt_end attempt_run(attempt *self, ticket *place)
{
    double started = clock_seconds();
    attempt_end end = ATTEMPT_FAILED;
    int error =
        spool_open(&self->result, &self->service->spools, (size_t)self->claim->plan.result_bytes);
    if (error)
        fail_to_keep_result(error, &self->fault);
    else
        end = run_on_worker(self, place);
    scheduler_leave(self->service->scheduler, place);
    if (end != ATTEMPT_SUCCEEDED)
        spool_close(&self->result);
    self->seconds = clock_seconds() - started;
    return end;
}

void attempt_record(const attempt *self, attempt_end end)
{
    static const char *const outcomes[] = {[ATTEMPT_SUCCEEDED] = "succeeded",
                                           [ATTEMPT_FAILED] = "failed",
                                           [ATTEMPT_RETRY] = "requeued",
                                           [ATTEMPT_DROPPED] = "dropped",
                                           [ATTEMPT_POSTPONED] = "postponed"};
    bool succeeded = end == ATTEMPT_SUCCEEDED;
    double waited = (double)self->claim->waited / MICROSECONDS;
    metrics_count_attempt(&self->service->metrics, outcomes[end], waited, self->seconds);
    if (succeeded && self->service->options->quiet)
        return;
    log_line line;
    log_begin(&line, succeeded || end == ATTEMPT_DROPPED ? "info" : "warning", "job");
    log_text(&line, "id", self->claim->id[0] ? self->claim->id : NULL);
    log_text(&line, "outcome", outcomes[end]);
    log_number(&line, "attempt", (double)self->claim->attempt);
    log_number(&line, "waited", waited);
    log_number(&line, "seconds", self->seconds);
    log_text(&line, "reason", succeeded ? NULL : self->fault.detail);
    log_end(&line);
}
