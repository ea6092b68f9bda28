#include "core/solve/analysis.h"

#include "core/results/integrals.h"
#include "core/solve/capacitance.h"
#include "core/solve/conductivity.h"

#include <string.h>

/* Of its size: a solution that varies by less is constant to the linear solver's tolerance. */
#define FLATTEST 1e-7

cfm_status cfm_analysis_pose(const cfm_problem *job, cfm_problem **posed, cfm_error *error)
{
    return cfm_problem_is_only_a_sample(job) ? cfm_sample_create(job, posed, error)
                                             : cfm_problem_create_variant(job, true, posed, error);
}

/* What the shape rules out at order 6 it rules out at order 4 too. */
static void lower_order(cfm_problem *posed, const cfm_objection *objection)
{
    posed->order = strcmp(objection->code, "lower_order") == 0 ? posed->order - 2 : 2;
}

cfm_status cfm_scheme_choose(cfm_problem *posed, const cfm_scheme **scheme,
                             cfm_objection *objection, cfm_error *error)
{
    if (posed->voxels)
        posed->order = 2;
    for (;;) {
        cfm_objection raised = {0};
        *scheme = posed->voxels       ? &cfm_voxel_scheme
                  : posed->order == 2 ? &cfm_simplex_scheme
                                      : &cfm_correction_scheme;
        cfm_status status = (*scheme)->admit(posed, &raised, error);
        if (!raised.code)
            return status;
        *objection = raised;
        lower_order(posed, objection);
    }
}

/* For a job whose sample cannot share its preparation. */
static cfm_status analyse_sample(cfm_work *work, cfm_reports *reports)
{
    cfm_problem *bare = NULL;
    cfm_status status = cfm_problem_create_variant(work->problem, false, &bare, work->error);
    if (status)
        return status;
    for (int face = 0; face < 6; face++)
        if (bare->walls[face / 2][face % 2].kind != CFM_WALL_PERIODIC)
            cfm_wall_clear(&bare->walls[face / 2][face % 2]);
    bare->report_integrals = bare->report_capacitance = false;
    cfm_work inner = *work;
    cfm_analysis sample;
    inner.problem = bare;
    status = cfm_analysis_run(&inner, CFM_ANY_ORDER, &sample);
    reports->tables[CFM_REPORT_CONDUCTIVITY] = sample.reports.tables[CFM_REPORT_CONDUCTIVITY];
    sample.reports.tables[CFM_REPORT_CONDUCTIVITY].numbers = NULL;
    cfm_analysis_release(&inner, &sample);
    cfm_problem_destroy(bare);
    return status;
}

static cfm_status make_reports(cfm_work *work, cfm_solver *solver, bool is_sample,
                               cfm_analysis *analysis)
{
    const cfm_problem *problem = analysis->problem;
    cfm_reports *reports = &analysis->reports;
    cfm_status status = CFM_OK;
    cfm_work_pause_progress(work);
    const cfm_case *own = &analysis->own;
    cfm_work inner = *work;
    inner.problem = own->problem;
    if (problem->report_integrals)
        status = own->charges ? cfm_charges_integrate(&inner, own->charges, own->solution, reports)
                              : cfm_integrals_read(&inner, own->solution, true, NULL, reports);
    if (!status && own->charges)
        status = cfm_charges_report(&inner, own->charges, own->solution, reports);
    if (!status && problem->report_capacitance)
        status = cfm_capacitance_find(work, solver, &analysis->own, reports);
    if (status || !problem->conductivity_axes)
        return status;
    if (!is_sample && cfm_sample_differs(problem))
        return analyse_sample(work, reports);
    return cfm_conductivity_find(work, solver, is_sample ? &analysis->own : NULL, reports);
}

static void release_attempt(cfm_work *work, cfm_analysis *analysis)
{
    cfm_reports_release(&analysis->reports);
    cfm_case_release(work, &analysis->own);
    if (analysis->prepared)
        analysis->prepared->scheme->release_prepared(analysis->prepared);
    analysis->prepared = NULL;
}

/* If the scheme objects, it leaves no warning and no claim behind. */
static cfm_status attempt(cfm_work *work, const cfm_scheme *scheme, cfm_objection *objection,
                          cfm_analysis *analysis)
{
    size_t warnings = work->warnings->count;
    cfm_work inner = *work;
    inner.problem = analysis->problem;
    cfm_status status =
        scheme->prepare(&inner, &analysis->geometry, objection, &analysis->prepared);
    cfm_solver solver = {analysis->prepared, .objection = objection};
    if (!status)
        status =
            cfm_problem_create_variant(inner.problem, true, &analysis->own.problem, work->error);
    if (!status)
        status = cfm_case_solve(&inner, &solver, &analysis->own);
    if (!status)
        status =
            make_reports(&inner, &solver, cfm_problem_is_only_a_sample(work->problem), analysis);
    cfm_solver_clear(&inner, &solver);
    analysis->linear_seconds += solver.linear_seconds;
    if (objection->code) {
        release_attempt(&inner, analysis);
        work->warnings->count = warnings;
    } else {
        work->bytes = inner.bytes;
    }
    return status;
}

static void warn_of_lower_order(cfm_work *work, const cfm_objection *objection, int order)
{
    cfm_warn(work->warnings, objection->code, CFM_SEVERITY_MINOR, objection->interface,
             objection->has_place ? objection->at : NULL,
             "Solved at order %d, not %d, because %s. Set solver.estimate_error to see what error "
             "remains.",
             order, work->problem->order, objection->reason);
}

static cfm_status try_schemes(cfm_work *work, cfm_latitude latitude, cfm_analysis *analysis)
{
    cfm_objection last = {0};
    for (;;) {
        const cfm_scheme *scheme = NULL;
        cfm_objection raised = {0};
        cfm_status status = cfm_scheme_choose(analysis->problem, &scheme, &last, work->error);
        if (!status && last.code && latitude == CFM_THIS_ORDER)
            return cfm_fail(work->error, CFM_UNSUPPORTED, "/solver/order", "%s", last.reason);
        if (!status)
            status = attempt(work, scheme, &raised, analysis);
        if (!status && last.code)
            warn_of_lower_order(work, &last, analysis->problem->order);
        if (!raised.code)
            return status;
        last = raised;
        lower_order(analysis->problem, &last);
    }
}

cfm_status cfm_analysis_run(cfm_work *work, cfm_latitude latitude, cfm_analysis *analysis)
{
    *analysis = (cfm_analysis){0};
    double start = cfm_clock();
    cfm_status status = cfm_work_report(work, "geometry", 0);
    if (!status)
        status = cfm_analysis_pose(work->problem, &analysis->problem, work->error);
    if (status)
        return status;
    cfm_work inner = *work;
    inner.problem = analysis->problem;
    status = cfm_geometry_build(&inner, &analysis->geometry);
    work->bytes = inner.bytes;
    analysis->geometry_seconds = cfm_clock() - start;
    if (!status)
        status = try_schemes(work, latitude, analysis);
    if (!status && cfm_problem_is_only_a_sample(work->problem))
        cfm_conductivity_clear_shorts(work, &analysis->reports);
    analysis->scheme_seconds =
        cfm_clock() - start - analysis->geometry_seconds - analysis->linear_seconds;
    return status;
}

void cfm_analysis_release(cfm_work *work, cfm_analysis *analysis)
{
    release_attempt(work, analysis);
    cfm_geometry_release(&analysis->geometry);
    cfm_problem_destroy(analysis->problem);
}

double cfm_analysis_range(const cfm_analysis *analysis)
{
    const double *range = analysis->own.solution->range;
    return range[1] - range[0] + FLATTEST * fmax(range[1], -range[0]) +
           (analysis->own.charges ? cfm_charges_range(analysis->own.charges) : 0);
}
