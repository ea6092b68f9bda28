#include "core/solve/capacitance.h"

#include "core/results/integrals.h"

size_t cfm_problem_count_electrodes(const cfm_problem *problem)
{
    size_t count = 0;
    for (size_t k = 0; k < problem->interface_count; k++)
        count += cfm_interface_is_electrode(&problem->interfaces[k]);
    return count;
}

/* The potential of an electrode, if that is a number and all the job's other data are 0; else 0. */
static double lone_potential(const cfm_problem *problem, size_t electrode)
{
    bool alone = problem->charge_count == 0;
    for (size_t r = 0; r < problem->region_count; r++)
        alone = alone && cfm_field_is_zero(problem->media[r].source);
    for (int face = 0; face < 6; face++)
        for (const cfm_wall *part = &problem->walls[face / 2][face % 2]; part;
             part = part->otherwise)
            alone = alone && cfm_field_is_zero(part->value);
    for (size_t k = 0; k < problem->interface_count; k++) {
        const cfm_interface *other = &problem->interfaces[k];
        alone = alone && other->charge == 0 && cfm_field_is_zero(other->jump) &&
                (k == electrode || cfm_field_is_zero(other->condition.value));
        for (int axis = 0; axis < 3; axis++)
            alone = alone && cfm_field_is_zero(other->flux[axis]);
    }
    const cfm_field_traits *value =
        cfm_field_get_traits(problem->interfaces[electrode].condition.value);
    return alone && value->constant ? value->value : 0;
}

static cfm_status raise_electrode(cfm_work *work, cfm_solver *solver, size_t electrode,
                                  cfm_case *raised)
{
    cfm_field *one = NULL;
    cfm_status status =
        cfm_problem_create_variant(work->problem, false, &raised->problem, work->error);
    if (!status)
        status =
            cfm_problem_add_constant(raised->problem, "/report/capacitance", 1, &one, work->error);
    if (status)
        return status;
    raised->problem->interfaces[electrode].condition.value = one;
    return cfm_case_solve(work, solver, raised);
}

/* Writes the electrodes' charges over `potential`, `stride` apart. */
static cfm_status read_charges(cfm_work *work, const cfm_solution *solution, double potential,
                               double *charges, size_t stride)
{
    const cfm_problem *problem = solution->problem;
    cfm_reports found = {0};
    cfm_work inner = *work;
    inner.problem = problem;
    cfm_status status = cfm_integrals_read(&inner, solution, false, NULL, &found);
    for (size_t k = 0; k < problem->interface_count && !status; k++) {
        if (!cfm_interface_is_electrode(&problem->interfaces[k]))
            continue;
        const cfm_interface_report *surface = cfm_reports_item(&found, CFM_REPORT_INTERFACE, k);
        *charges = -surface->flux / potential;
        charges += stride;
    }
    cfm_reports_release(&found);
    return status;
}

cfm_status cfm_capacitance_find(cfm_work *work, cfm_solver *solver, const cfm_case *own,
                                cfm_reports *reports)
{
    const cfm_problem *problem = work->problem;
    size_t count = cfm_problem_count_electrodes(problem);
    cfm_status status = cfm_work_claim(work, 8.0 * (double)(count * count));
    if (status)
        return status;
    double *column =
        cfm_reports_add(work, reports, CFM_REPORT_CAPACITANCE, count, count * sizeof(double));
    status = column ? CFM_OK : CFM_NO_MEMORY;
    for (size_t k = 0; k < problem->interface_count && !status; k++) {
        if (!cfm_interface_is_electrode(&problem->interfaces[k]))
            continue;
        double potential = lone_potential(problem, k);
        cfm_case raised = {0};
        if (potential == 0)
            status = raise_electrode(work, solver, k, &raised);
        if (!status)
            status = potential == 0 ? read_charges(work, raised.solution, 1, column, count)
                                    : read_charges(work, own->solution, potential, column, count);
        cfm_case_release(work, &raised);
        column++;
    }
    return status;
}
