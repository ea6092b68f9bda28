#include "server/work/plan.h"

#include "server/faults.h"
#include "server/support/clock.h"
#include "server/support/sizes.h"

#include <errno.h>
#include <math.h>
#include <string.h>

enum { LIGHT_BODY_BYTES = 64 << 10 };

/* A job queues as if it had come later by this many times its length, so short jobs pass long ones
 * for a while and nothing waits for ever. */
static const double DELAY_FACTOR = 4;
static const double MAX_DELAY_SECONDS = 600;
static const double SIDE_MARGIN = 0.95; /* of an advised grid: not all memory goes by the node */

static bool fail_too_large(const api_job *job, double budget, api_fault *fault)
{
    const api_job_facts *facts = api_job_get_facts(job);
    double bytes = api_job_estimate_bytes(job, facts->linear);
    double with_transform = api_job_estimate_bytes(job, CFM_LINEAR_TRANSFORM);
    bool can_switch = facts->linear == CFM_LINEAR_SUPERLU && with_transform <= budget;
    const char *pointer = facts->voxels ? "/voxels" : "/grid/shape";
    double for_grid = budget - facts->probe_bytes;
    char cure[128];
    if (can_switch) {
        pointer = "/solver/linear";
        snprintf(cure, sizeof cure, "\"transform\" in place of \"superlu\" would need %s",
                 format_need(with_transform).text);
    } else if (for_grid < budget / 2) {
        pointer = "/probes";
        snprintf(cure, sizeof cure, "its probes take %s, so ask for fewer",
                 format_need(facts->probe_bytes).text);
    } else {
        double nodes = (double)facts->nodes * for_grid / (bytes - facts->probe_bytes);
        snprintf(cure, sizeof cure, "%s about %.0f %s a side, or fewer",
                 facts->voxels ? "crop or bin the image to" : "try a grid of",
                 floor(SIDE_MARGIN * pow(nodes, 1.0 / facts->dim)),
                 facts->voxels ? "voxels" : "nodes");
    }
    fault_set(fault, 422, "too_large", "the job needs about %s of memory and the server has %s: %s",
              format_need(bytes).text, format_limit(budget).text, cure);
    snprintf(fault->pointer, sizeof fault->pointer, "%s", pointer);
    return false;
}

/* Waiting requests may take the other half, and must not push out a result as it arrives. */
static bool fits_on_disk(const options *settings, const api_job_facts *facts, api_fault *fault)
{
    double most = (double)settings->max_disk / 2;
    if (facts->result_bytes <= most)
        return true;
    fault_set(fault, 422, "too_large",
              "the result would take %s and the server's limit is %s, half of its --max-disk: ask "
              "for fewer outputs or probes (reports need none), or a smaller grid",
              format_need(facts->result_bytes).text, format_limit(most).text);
    snprintf(fault->pointer, sizeof fault->pointer, "/outputs");
    return false;
}

static bool measure(const options *settings, const job_request *request, const api_job *job,
                    job_plan *plan, api_fault *fault)
{
    const api_job_facts *facts = api_job_get_facts(job);
    double bytes = api_job_estimate_bytes(job, facts->linear);
    if (request->view && !api_view_check(request->view, facts, fault))
        return false;
    if (!(bytes <= (double)settings->max_memory))
        return fail_too_large(job, (double)settings->max_memory, fault);
    double delay =
        fmin(DELAY_FACTOR * api_job_estimate_seconds(job, facts->linear), MAX_DELAY_SECONDS);
    double timeout = fmin(request->timeout > 0 ? request->timeout : INFINITY, settings->max_time);
    plan->priority = clock_date() + (int64_t)(delay * MICROSECONDS);
    plan->memory = (int64_t)bytes;
    plan->grid = (int64_t)(facts->nodes << 2 | facts->linear);
    plan->timeout = (int64_t)ceil(timeout * MICROSECONDS);
    plan->result_bytes = (int64_t)facts->result_bytes;
    return fits_on_disk(settings, facts, fault);
}

static bool read_and_measure(const options *settings, const job_request *request, job_plan *plan,
                             api_fault *fault)
{
    size_t size = request->body->size;
    api_body body = {spool_map(request->body), size, plan->content_type, .mapped = size > 0};
    if (!body.data)
        return check_request_spool(errno, fault);
    api_job *job = api_job_read(&body, &settings->limits, API_CHECK, fault);
    bool planned = job && measure(settings, request, job, plan, fault);
    if (job)
        api_job_destroy(job);
    return planned;
}

bool plan_job(service *daemon, const job_request *request, job_plan *plan, api_fault *fault)
{
    const char *type = request->content_type ? request->content_type : "";
    *plan = (job_plan){0};
    if (strlen(type) >= sizeof plan->content_type)
        return fail_with(fault, 400, "malformed", "keep Content-Type under %zu characters",
                         sizeof plan->content_type);
    memcpy(plan->content_type, type, strlen(type) + 1);
    if (request->body->size <= LIGHT_BODY_BYTES)
        return read_and_measure(daemon->options, request, plan, fault);
    service_begin_heavy_work(daemon);
    bool planned = daemon->phase == STOPPING
                       ? fail_shutting_down(fault)
                       : read_and_measure(daemon->options, request, plan, fault);
    spool_unmap(request->body);
    service_end_heavy_work(daemon);
    return planned;
}
