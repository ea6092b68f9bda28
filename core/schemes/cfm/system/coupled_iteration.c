#include "core/schemes/cfm/system/coupled_system.h"

#include "core/linear/gmres.h"
#include "core/support/memory.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* A solve that stalls short of this residual has failed. */
#define ACCEPTABLE 1e-9

/* A residual within this factor of its aim, or of its last value, is not worth another start. */
#define SLACK 8.0

enum { MAX_ITERATIONS = 900, USUAL_ITERATIONS = 25 };

typedef struct {
    cfm_work *work;
    const cfm_coupled_system *system;
    cfm_direct *direct;
    double *u;
    double *lambda;
    double defect; /* of the last solve */
    int products;
} iteration;

/* out = E u + S lambda, for the u that these parts of the right side give. */
static cfm_status respond(iteration *job, cfm_parts parts, double *out)
{
    const cfm_balance *balance = job->system->balance;
    cfm_pool *pool = job->work->pool;
    cfm_right_side_fill(pool, job->system->right_side, parts, job->u);
    cfm_status status =
        cfm_direct_solve(job->direct, pool, job->u, !parts.data, &job->defect, job->work->error);
    if (status)
        return status;
    cfm_couplings_apply(pool, job->system->couplings, job->u, out);
    size_t nodes = cfm_grid_nodes(&job->work->problem->grid);
    for (size_t c = 0; c < balance->count; c++)
        job->lambda[c] = parts.data ? job->system->offsets[c] : 0;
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
    size_t count = job->system->corrections->atlas->patches.ghost_count;
    if (!status && job->products <= CFM_GMRES_RESTART)
        status = cfm_work_claim(job->work, 8.0 * (double)count);
    if (!status)
        status = respond(job, (cfm_parts){.ghosts = x}, y);
    for (size_t g = 0; !status && g < count; g++)
        y[g] = x[g] - y[g];
    return status;
}

/* Far below the scheme's own error, as far as rounding allows. */
static double tolerance(const cfm_corrections *corrections)
{
    const cfm_problem *problem = corrections->atlas->problem;
    const int *shape = problem->grid.shape;
    double nodes = fmax(fmax(shape[0], shape[1]), shape[2]);
    return fmax(fmin(1e-4 * pow(nodes, -problem->order), 1e-12), 2e-14);
}

/* Where only weak Robin walls hold u, they divide an error in the flux by alpha. */
static double grip(const cfm_laplacian *laplacian)
{
    double sum = 0;
    for (int face = 0; face < 2 * laplacian->grid.dim; face++) {
        int axis = face / 2;
        sum += cfm_laplacian_leak(laplacian, axis, face % 2) * laplacian->grid.shape[axis];
    }
    return sum > 0 && sum < 1 ? sum : 1;
}

typedef struct {
    size_t count;
    double *first, *residual, *change; /* G0; G0 + E u + S lambda - G; the step that it asks for */
} vectors;

/* Solves for u, and sets *size to the length of the true residual. */
static cfm_status find_residual(iteration *job, const vectors *v, double *size)
{
    const double *ghosts = job->system->corrections->ghosts;
    cfm_status status = respond(job, (cfm_parts){true, ghosts}, v->residual);
    for (size_t g = 0; !status && g < v->count; g++)
        v->residual[g] += v->first[g] - ghosts[g];
    *size = status ? 0 : cblas_dnrm2((int)v->count, v->residual, 1);
    return status;
}

/* GMRES only estimates its residual, so it starts again while the true one still falls. */
static cfm_status iterate(iteration *job, const vectors *v, cfm_nodal_solution *solution)
{
    double *ghosts = job->system->corrections->ghosts;
    double aim =
        tolerance(job->system->corrections) * grip(&job->system->right_side->stencils->laplacian);
    double start = 0;
    cfm_status status = find_residual(job, v, &start);
    double size = start;
    double before = INFINITY;
    while (!status && size > SLACK * aim * start && size < before / SLACK &&
           solution->iterations < MAX_ITERATIONS) {
        cfm_gmres_task task = {v->count, apply, job, fmax(aim * start / size, 1e-14),
                               MAX_ITERATIONS - solution->iterations};
        cfm_gmres_report report;
        status = cfm_gmres(&task, v->residual, v->change, &report, job->work->error);
        solution->iterations += report.iterations;
        before = report.residual > SLACK * task.tolerance && report.iterations >= CFM_GMRES_RESTART
                     ? 0
                     : size;
        cblas_daxpy((int)v->count, 1, v->change, 1, ghosts, 1);
        if (!status)
            status = find_residual(job, v, &size);
    }
    /* The first residual is only rounding if G0 is right already. */
    double scale = start + 1e-3 * (cblas_dnrm2((int)v->count, ghosts, 1) +
                                   fabs(job->u[0]) * sqrt((double)v->count));
    solution->residual = size == 0 ? 0 : size / scale;
    solution->defect = job->defect;
    if (status || solution->residual <= ACCEPTABLE)
        return status;
    memcpy(ghosts, v->first, v->count * sizeof *ghosts);
    return cfm_fail(job->work->error, CFM_NOT_CONVERGED, "/solver/linear",
                    "the iteration for the jump in beta stopped at a residual of %.2g after %d "
                    "steps, as it can where bodies nearly touch or are thinner than the grid "
                    "resolves: refine the grid there, or ask for superlu on a smaller one",
                    solution->residual, solution->iterations);
}

cfm_status cfm_coupled_iterate(cfm_work *work, const cfm_coupled_system *system, cfm_direct *direct,
                               cfm_nodal_solution *solution)
{
    size_t count = system->corrections->atlas->patches.ghost_count;
    cfm_status status = cfm_work_claim(work, 32.0 * (double)count);
    if (status)
        return status;
    double *block = cfm_allocate(3 * count + system->balance->count, sizeof(double));
    if (!block)
        return cfm_fail_memory(work->error);
    memcpy(block, system->corrections->ghosts, count * sizeof *block);
    iteration job = {work, system, direct, solution->u, .lambda = block + 3 * count};
    status = iterate(&job, &(vectors){count, block, block + count, block + 2 * count}, solution);
    free(block);
    return status;
}
