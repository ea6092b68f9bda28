#include "core/solve/cases.h"

static bool same_kinds(const cfm_wall *a, const cfm_wall *b)
{
    for (; a && b; a = a->otherwise, b = b->otherwise)
        if (a->kind != b->kind || a->where != b->where || a->alpha_field != b->alpha_field ||
            (!a->alpha_field && a->alpha != b->alpha))
            return false;
    return !a && !b;
}

static void release_system(cfm_work *work, cfm_solver *solver)
{
    if (solver->system)
        solver->prepared->scheme->release_system(solver->system);
    cfm_problem_destroy(solver->enclosed);
    cfm_work_unclaim(work, solver->system_bytes);
    solver->system = NULL;
    solver->enclosed = NULL;
    solver->system_bytes = 0;
}

void cfm_solver_clear(cfm_work *work, cfm_solver *solver)
{
    release_system(work, solver);
    cfm_open_space_destroy(solver->space);
    cfm_work_unclaim(work, solver->space_bytes);
}

static cfm_status enclose(cfm_work *work, cfm_solver *solver, const cfm_problem *problem)
{
    bool same = solver->system;
    for (int face = 0; face < 6 && same; face++)
        same = same_kinds(&problem->walls[face / 2][face % 2],
                          &solver->enclosed->walls[face / 2][face % 2]);
    if (same)
        return CFM_OK;
    release_system(work, solver);
    cfm_status status = cfm_problem_create_variant(problem, false, &solver->enclosed, work->error);
    if (status)
        return status;
    cfm_work inner = *work;
    inner.problem = solver->enclosed;
    status = solver->prepared->scheme->enclose(&inner, solver->prepared, &solver->system);
    solver->system_bytes = inner.bytes - work->bytes;
    work->bytes = inner.bytes;
    return status;
}

/* Nothing flows through the axis of revolution, whatever was said of it. */
static cfm_status close_axis(cfm_problem *problem, cfm_error *error)
{
    if (!problem->axisymmetric || cfm_problem_face(problem, 0, 0) != 0)
        return CFM_OK;
    cfm_field *zero = NULL;
    cfm_status status = cfm_problem_add_constant(problem, "/boundary/x_min", 0, &zero, error);
    return status ? status : cfm_problem_set_wall(problem, 0, 0, CFM_WALL_NEUMANN, 0, zero, error);
}

/* Turns charges and open walls into data that a scheme takes. */
static cfm_status reduce(cfm_work *work, cfm_solver *solver, cfm_case *solved)
{
    cfm_problem *problem = solved->problem;
    cfm_work inner = *work;
    inner.problem = problem;
    cfm_status status = close_axis(problem, work->error);
    if (!status && cfm_problem_is_open(problem) && !solver->space) {
        status = cfm_open_space_create(&inner, solver->prepared, &solver->space);
        solver->space_bytes = inner.bytes - work->bytes;
        work->bytes = inner.bytes;
    }
    if (!status && problem->charge_count)
        status = cfm_charges_place(&inner, solver->prepared, problem, solver->objection,
                                   &solved->charges);
    if (!status && cfm_problem_is_open(problem))
        status = cfm_open_walls_create(&inner, solver->space, solved->charges, problem,
                                       &solved->open_walls);
    solved->bytes = inner.bytes - work->bytes;
    work->bytes = inner.bytes;
    return status;
}

/* Only the last solve leaves warnings, a claim and a solution. */
static cfm_status solve_until_settled(cfm_work *work, cfm_solver *solver, cfm_case *solved)
{
    const cfm_scheme *scheme = solver->prepared->scheme;
    size_t warnings = work->warnings->count;
    cfm_work inner = *work;
    inner.problem = solved->problem;
    double earlier_bytes = 0;
    for (int iterations = 0;;) {
        cfm_solution *earlier = solved->solution;
        solved->solution = NULL;
        cfm_status status =
            scheme->solve(&inner, solver->system, earlier, solver->objection, &solved->solution);
        if (earlier)
            scheme->release_solution(earlier);
        cfm_work_unclaim(&inner, earlier_bytes);
        if (status)
            return status;
        bool settled = !solved->open_walls;
        solver->linear_seconds += solved->solution->linear_seconds;
        iterations = solved->solution->iterations += iterations;
        if (!settled)
            status = cfm_open_walls_improve(&inner, solver->space, solved->open_walls,
                                            solved->solution, &settled);
        if (status || settled) {
            solved->bytes += inner.bytes - work->bytes;
            work->bytes = inner.bytes;
            return status;
        }
        work->warnings->count = warnings;
        earlier_bytes = inner.bytes - work->bytes;
    }
}

cfm_status cfm_case_solve(cfm_work *work, cfm_solver *solver, cfm_case *solved)
{
    cfm_status status = reduce(work, solver, solved);
    if (!status)
        status = enclose(work, solver, solved->problem);
    return status ? status : solve_until_settled(work, solver, solved);
}

void cfm_case_release(cfm_work *work, cfm_case *solved)
{
    if (solved->solution)
        solved->solution->prepared->scheme->release_solution(solved->solution);
    cfm_problem_destroy(solved->problem);
    cfm_open_walls_destroy(solved->open_walls);
    cfm_charges_destroy(solved->charges);
    cfm_work_unclaim(work, solved->bytes);
    *solved = (cfm_case){0};
}
