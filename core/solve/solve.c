/* A solve, from the top: the stages that lead to u, then what the user asked to know of it. */
#include "core/results/norms.h"
#include "core/results/result.h"
#include "core/schemes/cfm/readout/gradient.h"
#include "core/schemes/cfm/readout/probes.h"
#include "core/solve/context.h"
#include "core/solve/estimate.h"

static cfm_status check_samples_given(const cfm_problem *problem, cfm_error *error)
{
    for (size_t i = 0; i < problem->field_count; i++) {
        const cfm_field_traits *traits = cfm_field_get_traits(problem->fields[i]);
        if (traits->sampled && !traits->has_values)
            return cfm_fail(error, CFM_INVALID, cfm_field_place(problem->fields[i]),
                            "these samples are NULL: give their values before solving");
    }
    return CFM_OK;
}

static cfm_status read_results(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *stages,
                               cfm_result *result)
{
    const cfm_problem *problem = work->problem;
    const double *u = stages->solution.u;
    cfm_status status = cfm_work_report(work, "results", 0.9);
    if (!status && problem->keep_gradient)
        status = cfm_gradient_find(work, &stages->corrections, u, &result->gradient);
    if (!status)
        status = cfm_probes_read(work, &stages->corrections, u, &result->probes);
    if (!status)
        status = cfm_norms_measure(work, &stages->geometry, u, result->gradient, &result->summary);
    if (!status && problem->estimate_error)
        status = cfm_estimate_error(work, cache, stages, &result->summary.estimated_linf);
    return status;
}

/* Moves the fields into the result. */
static void summarise(const cfm_problem *problem, cfm_stages *stages, cfm_result *result)
{
    cfm_summary *summary = &result->summary;
    summary->linear = stages->solution.linear;
    summary->correction = problem->correction;
    summary->order = problem->order;
    summary->iterations = stages->solution.iterations;
    summary->residual = stages->solution.residual;
    summary->geometry_seconds = stages->geometry_seconds;
    summary->correction_seconds = stages->correction_seconds;
    summary->linear_seconds = stages->linear_seconds;
    result->probe_count = problem->probe_count;
    result->regions = cfm_zones_take_regions(&stages->geometry.zones);
    result->solution = stages->solution.u;
    stages->solution.u = NULL;
}

static cfm_status solve(cfm_context *context, const cfm_problem *problem, cfm_result *result,
                        cfm_error *error)
{
    cfm_work work = {problem,
                     context->pool,
                     &result->warnings,
                     error,
                     .byte_limit = (double)context->memory_limit,
                     .progress = context->progress,
                     .user = context->user,
                     .progress_span = problem->estimate_error ? 0.7 : 1};

    double start = cfm_clock();
    cfm_stages stages;
    cfm_status status = cfm_stages_run(&work, context->cache, &stages);
    double solved = cfm_clock();
    if (!status)
        status = read_results(&work, context->cache, &stages, result);
    if (!status)
        summarise(problem, &stages, result);
    cfm_stages_release(&stages);
    cfm_direct_cache_trim(context->cache, context->cache_limit);
    double end = cfm_clock();
    result->summary.results_seconds = end - solved;
    result->summary.total_seconds = end - start;
    return status;
}

cfm_status cfm_solve(cfm_context *context, const cfm_problem *problem, cfm_result **result,
                     cfm_error *error)
{
    cfm_error own = {0};
    error = error ? error : &own;
    *result = NULL;
    cfm_status status = cfm_problem_check(problem, error);
    if (!status)
        status = check_samples_given(problem, error);
    if (status)
        return status;
    cfm_result *made = cfm_result_create();
    status = made ? solve(context, problem, made, error) : cfm_fail_memory(error);
    if (status)
        cfm_result_destroy(made);
    else
        *result = made;
    return status;
}
