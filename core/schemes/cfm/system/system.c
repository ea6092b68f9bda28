#include "core/schemes/cfm/system/system.h"

#include "core/schemes/cfm/system/assembly.h"
#include "core/schemes/cfm/system/iteration.h"
#include "core/schemes/cfm/system/pockets.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* `auto` turns to SuperLU only where the plain Laplacian would take it less than this. */
#define FALLBACK_SECONDS 30.0

cfm_status cfm_operator_build(cfm_work *work, const cfm_corrections *corrections,
                              cfm_operator *left)
{
    *left = (cfm_operator){0};
    cfm_status status = cfm_stencils_build(work, corrections, &left->stencils);
    if (!status)
        status = cfm_uneven_build(work, corrections, &left->stencils, &left->uneven);
    if (!status)
        status = cfm_balance_build(work, &left->stencils, &left->balance);
    return status ? status : cfm_pockets_hold(work, &left->stencils, &left->balance);
}

void cfm_operator_release(cfm_operator *left)
{
    cfm_stencils_release(&left->stencils);
    cfm_uneven_release(&left->uneven);
    cfm_balance_release(&left->balance);
}

/* If SuperLU cannot help, the iteration's failure is the one to report. */
static cfm_status fall_back(cfm_work *work, const cfm_equations *equations,
                            cfm_nodal_solution *solution)
{
    const cfm_laplacian *laplacian = &equations->left->stencils.laplacian;
    if (work->problem->linear != CFM_LINEAR_AUTO || !cfm_equations_can_factor(equations) ||
        cfm_direct_check(laplacian, CFM_LINEAR_SUPERLU, NULL) ||
        cfm_direct_estimate_seconds(laplacian, CFM_LINEAR_SUPERLU) > FALLBACK_SECONDS)
        return CFM_NOT_CONVERGED;
    cfm_error stalled = *work->error;
    cfm_status status = cfm_equations_factor(work, equations, solution);
    if (status != CFM_TOO_LARGE)
        return status;
    *work->error = stalled;
    return CFM_NOT_CONVERGED;
}

static cfm_status solve(cfm_work *work, const cfm_equations *equations,
                        cfm_nodal_solution *solution)
{
    if (solution->linear == CFM_LINEAR_SUPERLU && cfm_equations_can_factor(equations))
        return cfm_equations_factor(work, equations, solution);
    cfm_status status = cfm_equations_iterate(work, equations, solution);
    return status == CFM_NOT_CONVERGED ? fall_back(work, equations, solution) : status;
}

static void clear_bodies(const cfm_zones *zones, const cfm_clusters *clusters, double *u)
{
    size_t length = (size_t)cfm_grid_line_length(&zones->grid);
    for (size_t r = 0; r < clusters->run_count; r++) {
        const cfm_run *run = &clusters->runs[r];
        size_t node = run->line * length + (size_t)run->begin;
        if (!cfm_material_is_solved(&zones->items[zones->of_node[node]].material))
            memset(u + node, 0, (size_t)(run->end - run->begin) * sizeof *u);
    }
}

cfm_status cfm_system_solve(cfm_work *work, const cfm_conductors *conductors,
                            cfm_equations equations, cfm_nodal_solution *solution)
{
    const cfm_balance *balance = &equations.left->balance;
    size_t count = balance->feedback.count;
    size_t bodies = conductors->feedback.count;
    *solution = (cfm_nodal_solution){
        solution->u, cfm_linear_of(work->problem),
        .potentials = bodies ? cfm_allocate_zeros(bodies, sizeof(double)) : NULL};
    double *numbers = cfm_allocate_zeros(2 * count + bodies, sizeof(double));
    if (!numbers || (bodies && !solution->potentials)) {
        free(numbers);
        return cfm_fail_memory(work->error);
    }
    equations.feedbacks[CFM_BALANCE] = &balance->feedback;
    equations.offsets[CFM_BALANCE] = numbers;
    equations.lambdas[CFM_BALANCE] = numbers + count;
    equations.feedbacks[CFM_CONDUCTORS] = &conductors->feedback;
    equations.offsets[CFM_CONDUCTORS] = numbers + 2 * count;
    equations.lambdas[CFM_CONDUCTORS] = solution->potentials;
    cfm_conductors_offsets(conductors, equations.corrections, equations.offsets[CFM_CONDUCTORS]);
    cfm_status status =
        cfm_balance_offsets(work, balance, equations.corrections, equations.right_side, numbers);
    if (!status)
        status = solve(work, &equations, solution);
    if (!status)
        status = cfm_pockets_settle(work, &equations, solution);
    if (!status)
        clear_bodies(&equations.corrections->atlas->zones, &balance->clusters, solution->u);
    free(numbers);
    return status;
}

typedef struct {
    const cfm_problem *problem;
    double *u;
} tilting;

static void tilt_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const tilting *job = shared;
    const cfm_grid *grid = &job->problem->grid;
    int last = grid->dim - 1;
    for (size_t line = begin; line < end; line++) {
        int index[3];
        double point[3];
        cfm_grid_line_index(grid, line, 0, index);
        cfm_grid_position(grid, index, point);
        double first = cfm_dot(job->problem->mean_gradient, point);
        double step = job->problem->mean_gradient[last] * grid->spacing[last];
        double *u = job->u + cfm_grid_node(grid, index);
        for (int j = 0; j < grid->shape[last]; j++)
            u[j] += first + j * step;
    }
}

void cfm_solution_add_mean_gradient(cfm_work *work, cfm_nodal_solution *solution)
{
    const cfm_problem *problem = work->problem;
    const cfm_grid *grid = &problem->grid;
    if (!cfm_problem_has_mean_gradient(problem))
        return;
    cfm_pool_run(work->pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), tilt_lines,
                 &(tilting){problem, solution->u});
    for (int k = 0; k < grid->dim; k++) {
        double ends[2] = {problem->mean_gradient[k] * grid->min[k],
                          problem->mean_gradient[k] * grid->max[k]};
        solution->range[0] += fmin(ends[0], ends[1]);
        solution->range[1] += fmax(ends[0], ends[1]);
    }
}
