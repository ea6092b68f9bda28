/* A solve, from the top: the analysis that leads to u, then what the user asked to know of it. */
#include "core/results/fields.h"
#include "core/results/norms.h"
#include "core/results/surfaces.h"
#include "core/solve/context.h"
#include "core/solve/estimate.h"
#include "core/solve/resolution.h"
#include "core/solve/unused.h"
#include "core/support/blas.h"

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

static void summarise(const cfm_analysis *analysis, cfm_summary *summary)
{
    const cfm_solution *solution = analysis->own.solution;
    summary->linear = solution->linear;
    summary->order = analysis->prepared->order;
    summary->correction =
        summary->order > 2 ? analysis->problem->correction : CFM_CORRECTION_POLYNOMIAL;
    summary->iterations = solution->iterations;
    summary->residual = solution->residual;
    summary->geometry_seconds = analysis->geometry_seconds;
    summary->correction_seconds = analysis->scheme_seconds;
    summary->linear_seconds = analysis->linear_seconds;
}

/* Moves the fields and the reports into the result. */
static cfm_status read_results(cfm_work *work, cfm_analysis *analysis, cfm_result *result)
{
    cfm_solution *solution = analysis->own.solution;
    cfm_status status = cfm_work_report(work, "results", 1);
    cfm_work_pause_progress(work);
    cfm_work posed = *work;
    double unseen = 0;
    posed.problem = analysis->problem;
    if (!status)
        status = cfm_resolution_check(&posed, &analysis->geometry, cfm_analysis_range(analysis),
                                      &unseen);
    if (!status && work->problem->estimate_error)
        status = cfm_estimate_error(work, analysis, unseen, &result->summary.estimated_linf,
                                    &result->report_errors);
    work->problem = solution->problem;
    if (!status && work->problem->keep_surface)
        status = cfm_surfaces_read(work, solution, result);
    if (!status)
        status = cfm_fields_read(work, solution, result);
    if (!status)
        status = cfm_norms_measure(work, &analysis->geometry, result->solution, result->gradient,
                                   &result->summary);
    if (status)
        return status;
    summarise(analysis, &result->summary);
    result->regions = cfm_zones_take_regions(&analysis->geometry.zones);
    result->reports = analysis->reports;
    analysis->reports = (cfm_reports){0};
    return CFM_OK;
}

typedef struct {
    const cfm_context *context;
    double furthest;
} progress;

/* A stage that runs again, as for a second scheme or open walls, does not take the fraction back.
 */
static bool report_progress(void *user, const char *stage, double fraction)
{
    progress *so_far = user;
    so_far->furthest = fmax(so_far->furthest, fraction);
    return so_far->context->progress(so_far->context->user, stage, so_far->furthest);
}

static cfm_status solve(cfm_context *context, const cfm_problem *problem, cfm_result *result,
                        cfm_error *error)
{
    cfm_work work = {problem,
                     context->pool,
                     &result->warnings,
                     error,
                     context->cache,
                     .byte_limit = (double)context->memory_limit,
                     .progress = context->progress ? report_progress : NULL,
                     .user = &(progress){context, 0},
                     .progress_span = problem->estimate_error ? 0.65 : 0.95};
    double start = cfm_clock();
    cfm_analysis analysis;
    cfm_status status = cfm_analysis_run(&work, CFM_ANY_ORDER, &analysis);
    double solved = cfm_clock();
    if (!status)
        cfm_warn_of_unused(problem, &analysis.geometry.zones, work.warnings);
    if (!status)
        status = read_results(&work, &analysis, result);
    cfm_analysis_release(&work, &analysis);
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
    if (!status)
        status = cfm_blas_enter(error);
    if (status)
        return status;
    cfm_result *made = cfm_result_create();
    status = made ? solve(context, problem, made, error) : cfm_fail_memory(error);
    cfm_blas_leave();
    if (status)
        cfm_result_destroy(made);
    else
        *result = made;
    return status;
}
