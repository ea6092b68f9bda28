/* The routes for those who run the daemon: liveness, readiness and metrics. */
#include "server/http/request.h"

#include "core/support/machine.h"

#include <unistd.h>

bool handle_health(request *self)
{
    return reply_json(self, MHD_HTTP_OK,
                      json_pack("{ssss}", "status", "ok", "version", cfm_version()));
}

bool handle_readiness(request *self)
{
    service *daemon = self->service;
    if (daemon->phase != SERVING)
        return fail_shutting_down(&self->fault);
    store_status status = store_ping(daemon->store);
    if (status == STORE_OK && !spool_area_has_room(&daemon->spools, 0))
        status = STORE_NO_SPACE;
    if (check_store(status, &self->fault))
        return reply_json(self, MHD_HTTP_OK, json_pack("{ss}", "status", "ready"));
    self->fault.status = MHD_HTTP_SERVICE_UNAVAILABLE;
    return false;
}

static void print_store(api_text *text, store *jobs)
{
    store_usage usage;
    bool is_up = store_measure(jobs, &usage) == STORE_OK;
    metrics_print_gauge(text, "store_up", "Whether the job store answers.", is_up);
    if (!is_up)
        return;
    metrics_print_gauge(text, "store_bytes", "What stored jobs count against --max-disk.",
                        (double)usage.bytes);
    metrics_print_heading(text, "store_jobs", "gauge", "Jobs in the store, from all daemons.");
    for (job_state state = JOB_QUEUED; state < JOB_STATE_COUNT; state++)
        api_text_format(text, "cfm_store_jobs{status=\"%s\"} %lld\n", job_state_name(state),
                        (long long)usage.jobs[state]);
}

static void print_load(api_text *text, service *daemon)
{
    scheduler_load load = scheduler_measure(daemon->scheduler);
    metrics_print_gauge(text, "workers", "Jobs that may run at once.",
                        (double)daemon->options->workers);
    metrics_print_gauge(text, "workers_busy", "Jobs that are running.", (double)load.running);
    metrics_print_gauge(text, "solves_waiting", "Calls of /v1/solve that wait for a worker.",
                        (double)load.waiting);
    metrics_print_gauge(text, "memory_limit_bytes", "The memory that running jobs share.",
                        (double)daemon->options->max_memory);
    metrics_print_gauge(text, "memory_reserved_bytes", "The part that they hold.",
                        (double)load.memory);
    metrics_print_gauge(text, "daemon_memory_bytes", "The daemon's private resident memory.",
                        cfm_machine_private_bytes(getpid()));
    metrics_print_gauge(text, "http_requests_in_flight", "Requests that are being answered.",
                        daemon->requests_under_way);
}

bool handle_metrics(request *self)
{
    api_text text = {0};
    metrics_print_heading(&text, "build_info", "gauge", "The daemon's version.");
    api_text_format(&text, "cfm_build_info{version=\"%s\"} 1\n", cfm_version());
    metrics_print(&self->service->metrics, &text);
    print_load(&text, self->service);
    print_store(&text, self->service->store);
    return reply_text(self, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8",
                      api_text_finish(&text));
}
