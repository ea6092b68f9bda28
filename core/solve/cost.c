/* What can be said of a problem before solving it: its faults and its cost. */
#include "core/solve/analysis.h"
#include "core/solve/capacitance.h"

#include <math.h>

/* The program and its threads' scratch memory. */
#define FIXED_BYTES 4e6

/* An estimate solves on up to three coarser grids, while the solution is held. */
#define ESTIMATE_BYTES 1.6
#define ESTIMATE_SECONDS 2.5

/* The caller destroys *posed. */
static cfm_status admit(const cfm_problem *problem, cfm_linear linear, cfm_problem **posed,
                        const cfm_scheme **scheme, cfm_error *error)
{
    cfm_objection objection;
    cfm_status status = cfm_analysis_pose(problem, posed, error);
    if (status)
        return status;
    (*posed)->linear = linear;
    return cfm_scheme_choose(*posed, scheme, &objection, error);
}

cfm_status cfm_problem_check(const cfm_problem *problem, cfm_error *error)
{
    cfm_problem *posed = NULL;
    const cfm_scheme *scheme = NULL;
    cfm_status status = cfm_problem_validate(problem, error);
    if (!status)
        status = admit(problem, problem->linear, &posed, &scheme, error);
    cfm_problem_destroy(posed);
    return status;
}

/* For interfaces whose area is that of the walls. */
static double typical_cut_cells(const cfm_problem *problem)
{
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double cells = 0;
    for (int k = 0; k < problem->grid.dim && problem->interface_count; k++)
        cells += 2 * nodes / problem->grid.shape[k];
    return fmin(cells, nodes);
}

static cfm_cost estimate(const cfm_problem *problem, cfm_linear linear)
{
    cfm_problem *posed = NULL;
    const cfm_scheme *scheme = NULL;
    (void)admit(problem, linear, &posed, &scheme, NULL); /* a refusal still names a scheme */
    cfm_cost cost = scheme ? scheme->cost(posed, typical_cut_cells(problem)) : (cfm_cost){0};
    cfm_problem_destroy(posed);

    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double cases =
        !cfm_problem_is_only_a_sample(problem) + __builtin_popcount(problem->conductivity_axes) +
        (problem->report_capacitance ? (double)cfm_problem_count_electrodes(problem) : 0);
    cost.seconds *= cases * (problem->estimate_error ? ESTIMATE_SECONDS : 1);
    cost.bytes =
        cost.bytes * (problem->estimate_error ? ESTIMATE_BYTES : 1) +
        8 * nodes *
            ((cases > 1) + problem->grid.dim * (problem->keep_gradient + problem->keep_flux)) +
        (double)(problem->probe_count * sizeof(cfm_probe)) + FIXED_BYTES;
    return cost;
}

double cfm_problem_estimate_bytes(const cfm_problem *problem, cfm_linear linear)
{
    return estimate(problem, linear).bytes;
}

double cfm_problem_estimate_seconds(const cfm_problem *problem, cfm_linear linear)
{
    return estimate(problem, linear).seconds;
}
