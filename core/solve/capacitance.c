#include "core/solve/capacitance.h"

#include "core/results/integrals.h"

#include <math.h>

size_t cfm_problem_count_electrodes(const cfm_problem *problem)
{
    size_t count = 0;
    for (size_t k = 0; k < problem->interface_count; k++)
        count += cfm_interface_is_electrode(&problem->interfaces[k]);
    return count;
}

static double potential_of(const cfm_interface *electrode)
{
    const cfm_field_traits *value = cfm_field_get_traits(electrode->condition.value);
    return value->constant ? value->value : NAN;
}

/* If the job's only data are numbers on its electrodes, its solution is a sum of the columns, and
 * stands in for that of the highest potential. Returns that interface, or -1. */
static int find_stand_in(const cfm_problem *problem)
{
    bool alone = problem->charge_count == 0;
    for (size_t r = 0; r < problem->region_count; r++)
        alone = alone && cfm_field_is_zero(problem->media[r].source);
    for (int face = 0; face < 6; face++)
        for (const cfm_wall *part = &problem->walls[face / 2][face % 2]; part;
             part = part->otherwise)
            alone = alone && cfm_field_is_zero(part->value);
    int highest = -1;
    double most = 0;
    for (int k = 0; k < (int)problem->interface_count; k++) {
        const cfm_interface *other = &problem->interfaces[k];
        double potential = cfm_interface_is_electrode(other)           ? fabs(potential_of(other))
                           : cfm_field_is_zero(other->condition.value) ? 0
                                                                       : NAN;
        alone = alone && !isnan(potential) && other->charge == 0 && cfm_field_is_zero(other->jump);
        for (int axis = 0; axis < 3; axis++)
            alone = alone && cfm_field_is_zero(other->flux[axis]);
        highest = potential > most ? k : highest;
        most = fmax(most, potential);
    }
    return alone ? highest : -1;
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
    raised->problem->keep_gradient = raised->problem->keep_flux = false;
    raised->problem->keep_surface = raised->problem->report_integrals = false;
    raised->problem->probe_count = 0;
    return cfm_case_solve(work, solver, raised);
}

/* Writes the electrodes' charges, `stride` apart. */
static cfm_status read_charges(cfm_work *work, const cfm_solution *solution, double *charges,
                               size_t stride)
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
        *charges = -surface->flux;
        charges += stride;
    }
    cfm_reports_release(&found);
    return status;
}

/* Turns the job's own charges, in the stand-in's column, into that column. */
static void remove_other_columns(const cfm_problem *problem, int stand_in, const double *matrix,
                                 double *own, size_t count)
{
    for (int k = 0; k < (int)problem->interface_count; k++) {
        if (!cfm_interface_is_electrode(&problem->interfaces[k]))
            continue;
        for (size_t row = 0; row < count && k != stand_in; row++)
            own[row * count] -= potential_of(&problem->interfaces[k]) * matrix[row * count];
        matrix++;
    }
    for (size_t row = 0; row < count; row++)
        own[row * count] /= potential_of(&problem->interfaces[stand_in]);
}

cfm_status cfm_capacitance_find(cfm_work *work, cfm_solver *solver, const cfm_case *own,
                                cfm_reports *reports)
{
    const cfm_problem *problem = work->problem;
    size_t count = cfm_problem_count_electrodes(problem);
    cfm_status status = cfm_work_claim(work, 8.0 * (double)(count * count));
    if (status)
        return status;
    double *matrix =
        cfm_reports_add(work, reports, CFM_REPORT_CAPACITANCE, count, count * sizeof(double));
    status = matrix ? CFM_OK : CFM_NO_MEMORY;
    int stand_in = find_stand_in(problem);
    double *own_column = NULL;
    for (size_t k = 0, column = 0; k < problem->interface_count && !status; k++) {
        if (!cfm_interface_is_electrode(&problem->interfaces[k]))
            continue;
        cfm_case raised = {0};
        if ((int)k == stand_in)
            own_column = matrix + column;
        else
            status = raise_electrode(work, solver, k, &raised);
        if (!status)
            status = read_charges(work, (int)k == stand_in ? own->solution : raised.solution,
                                  matrix + column++, count);
        cfm_case_release(work, &raised);
    }
    if (!status && own_column)
        remove_other_columns(problem, stand_in, matrix, own_column, count);
    return status;
}
