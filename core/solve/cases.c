#include "core/solve/cases.h"

static bool same_kinds(const cfm_wall *a, const cfm_wall *b)
{
    for (; a && b; a = a->otherwise, b = b->otherwise)
        if (a->kind != b->kind || a->where != b->where || a->alpha_field != b->alpha_field ||
            (!a->alpha_field && a->alpha != b->alpha))
            return false;
    return !a && !b;
}

void cfm_solver_clear(cfm_work *work, cfm_solver *solver)
{
    if (solver->system)
        solver->prepared->scheme->release_system(solver->system);
    cfm_problem_destroy(solver->enclosed);
    cfm_work_unclaim(work, solver->system_bytes);
    solver->system = NULL;
    solver->enclosed = NULL;
    solver->system_bytes = 0;
}

static cfm_status enclose(cfm_work *work, cfm_solver *solver, const cfm_problem *problem)
{
    bool same = solver->system;
    for (int face = 0; face < 6 && same; face++)
        same = same_kinds(&problem->walls[face / 2][face % 2],
                          &solver->enclosed->walls[face / 2][face % 2]);
    if (same)
        return CFM_OK;
    cfm_solver_clear(work, solver);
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

cfm_status cfm_case_solve(cfm_work *work, cfm_solver *solver, cfm_case *solved)
{
    cfm_status status = close_axis(solved->problem, work->error);
    if (!status)
        status = enclose(work, solver, solved->problem);
    if (status)
        return status;
    cfm_work inner = *work;
    inner.problem = solved->problem;
    status = solver->prepared->scheme->solve(&inner, solver->system, solver->objection,
                                             &solved->solution);
    solved->bytes = inner.bytes - work->bytes;
    work->bytes = inner.bytes;
    solver->linear_seconds += status ? 0 : solved->solution->linear_seconds;
    return status;
}

void cfm_case_release(cfm_work *work, cfm_case *solved)
{
    if (solved->solution)
        solved->solution->prepared->scheme->release_solution(solved->solution);
    cfm_problem_destroy(solved->problem);
    cfm_work_unclaim(work, solved->bytes);
    *solved = (cfm_case){0};
}
