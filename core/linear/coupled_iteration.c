#include "core/linear/coupled_system.h"

#include "core/linear/gmres.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* A solve that stalls short of this residual has failed. */
#define ACCEPTABLE 1e-9

enum { MAX_ITERATIONS = 900, USUAL_ITERATIONS = 25 };

typedef struct {
    cfm_work *work;
    const cfm_coupled_system *system;
    cfm_direct *direct;
    double *u;
    double *lambda;
    int products;
} iteration;

/* out = E u + S lambda, for the u that these parts of the right side give. */
static cfm_status respond(iteration *job, cfm_parts parts, double *out)
{
    const cfm_balance *balance = &job->system->balance;
    cfm_pool *pool = job->work->pool;
    double defect = 0;
    cfm_right_side_fill(pool, job->system->right_side, parts, job->u);
    cfm_status status =
        cfm_direct_solve(job->direct, pool, job->u, !parts.data, &defect, job->work->error);
    if (status)
        return status;
    cfm_corrections_couple(pool, job->system->corrections, job->u, out);
    size_t nodes = cfm_grid_nodes(&job->work->problem->grid);
    for (size_t c = 0; c < balance->count; c++)
        job->lambda[c] = parts.data ? balance->offsets[c] : 0;
    const cfm_entry *entry = balance->measures.items;
    for (size_t i = 0; i < balance->measures.count; i++, entry++)
        job->lambda[entry->row] +=
            entry->value *
            (entry->column < nodes ? job->u[entry->column] : parts.ghosts[entry->column - nodes]);
    entry = balance->spreads.items;
    for (size_t i = 0; i < balance->spreads.count; i++, entry++)
        out[entry->row] += entry->value * job->lambda[entry->column];
    return CFM_OK;
}

static cfm_status apply(void *user, const double *x, double *y)
{
    iteration *job = user;
    job->products++;
    double done = job->products / (job->products + 0.4 * USUAL_ITERATIONS);
    cfm_status status = cfm_work_report(job->work, "linear", 0.4 + 0.5 * done);
    size_t count = job->system->corrections->geometry->patches.ghost_count;
    if (!status && job->products <= CFM_GMRES_RESTART)
        status = cfm_work_claim(job->work, 8.0 * (double)count);
    if (!status)
        status = respond(job, (cfm_parts){.ghosts = x}, y);
    for (size_t g = 0; !status && g < count; g++)
        y[g] = x[g] - y[g];
    return status;
}

/* Far below the scheme's own error, as far as rounding allows. Bridges are of first order. */
static double tolerance(const cfm_corrections *corrections)
{
    const cfm_problem *problem = corrections->geometry->problem;
    if (corrections->bridge_count)
        return ACCEPTABLE / 10;
    const int *shape = problem->grid.shape;
    double nodes = fmax(fmax(shape[0], shape[1]), shape[2]);
    return fmax(fmin(1e-4 * pow(nodes, -problem->order), 1e-12), 2e-14);
}

/* The unknown is G - G0, and the right side the response to G0. */
static cfm_status iterate(iteration *job, double *right, double *change, cfm_solution *solution)
{
    double *ghosts = job->system->corrections->ghosts;
    size_t count = job->system->corrections->geometry->patches.ghost_count;
    cfm_gmres_report report = {0};
    cfm_status status = respond(job, (cfm_parts){true, ghosts}, right);
    if (!status)
        status = cfm_gmres(&(cfm_gmres_task){count, apply, job, tolerance(job->system->corrections),
                                             MAX_ITERATIONS},
                           right, change, &report, job->work->error);
    solution->iterations = report.iterations;
    solution->residual = report.residual;
    if (status)
        return status;
    if (!(report.residual <= ACCEPTABLE))
        return cfm_fail(job->work->error, CFM_NOT_CONVERGED, "/solver/linear",
                        "the iteration for the jump in beta stopped at a residual of %.2g after %d "
                        "steps, as it can where bodies nearly touch or are thinner than the grid "
                        "resolves: refine the grid there, or ask for superlu on a smaller one",
                        report.residual, report.iterations);
    for (size_t g = 0; g < count; g++)
        ghosts[g] += change[g];
    return CFM_OK;
}

cfm_status cfm_coupled_iterate(cfm_work *work, const cfm_coupled_system *system, cfm_direct *direct,
                               cfm_solution *solution)
{
    size_t count = system->corrections->geometry->patches.ghost_count;
    cfm_status status = cfm_work_claim(work, 24.0 * (double)count);
    if (status)
        return status;
    double *vectors = cfm_allocate_zeros(2 * count + system->balance.count, sizeof(double));
    if (!vectors)
        return cfm_fail_memory(work->error);
    iteration job = {work, system, direct, solution->u, vectors + 2 * count, 0};
    status = iterate(&job, vectors, vectors + count, solution);
    free(vectors);
    return status;
}
