#include "core/schemes/cfm/solving.h"

#include "core/schemes/cfm/fits/fitting.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/sampling.h"
#include "core/schemes/cfm/trust.h"
#include "core/support/memory.h"

/* The share of the progress that is shown when the linear stage starts. */
#define FITTED 0.35

typedef struct {
    const cfm_corrected_prepared *prepared;
    const cfm_operator *left;
    cfm_corrections *corrections;
    cfm_right_side right_side;
    cfm_objection *objection;
    const cfm_corrections *earlier;
} solving;

/* Until the right side is built, the array for u holds the sources, if there are any. */
static cfm_status fit_data(cfm_work *work, solving *job, double **u)
{
    cfm_corrections *corrections = job->corrections;
    size_t nodes = cfm_grid_nodes(&work->problem->grid);
    cfm_status status = cfm_work_claim(work, (double)(nodes * sizeof **u));
    if (!status)
        status =
            cfm_term_at_nodes(work, corrections, CFM_SOURCE_TERM, corrections->media->roots, u);
    if (!status)
        status = cfm_corrections_fit(work, &job->prepared->couplings, corrections, *u);
    if (!status)
        status = cfm_trust_fits(job->left, corrections, job->objection);
    if (!status)
        status = cfm_right_side_build(work, &job->left->uneven, corrections, *u, &job->right_side);
    if (!status && !*u)
        *u = cfm_allocate(nodes, sizeof **u);
    return status || *u ? status : cfm_fail_memory(work->error);
}

/* Gaps in the data beyond a wall leave points out of the fits, which then need other weights. */
static cfm_status solve_nodes(cfm_work *work, const solving *job, cfm_nodal_solution *nodal)
{
    cfm_equations equations = {job->left, &job->prepared->couplings,
                               .corrections = job->corrections, &job->right_side, job->earlier};
    cfm_couplings own = {0};
    cfm_status status = cfm_work_report(work, "linear", FITTED);
    if (!status && equations.couplings->items && cfm_jump_data_have_gaps(job->corrections)) {
        status = cfm_couplings_build(work, job->corrections, &own);
        equations.couplings = &own;
    }
    if (!status)
        status = cfm_system_solve(work, &job->prepared->conductors, equations, nodal);
    cfm_couplings_release(&own);
    if (status != CFM_NOT_CONVERGED)
        return status;
    return cfm_object(job->objection, "under_resolved", -1, NULL,
                      "%s, as it can where bodies nearly touch or coefficients vary steeply",
                      work->error->message);
}

cfm_status cfm_corrected_solve(cfm_work *work, const cfm_corrected_system *system,
                               cfm_objection *objection, cfm_corrected_solution *solution,
                               cfm_nodal_solution *nodal)
{
    cfm_solution *base = &solution->base;
    solving job = {(const cfm_corrected_prepared *)system->base.prepared, &system->left,
                   &solution->corrections, .objection = objection, solution->earlier};
    *base = (cfm_solution){system->base.prepared, .problem = work->problem};
    solution->corrections = job.prepared->blank;
    solution->corrections.problem = work->problem;
    cfm_status status = fit_data(work, &job, &base->u);
    double start = cfm_clock();
    *nodal = (cfm_nodal_solution){.u = base->u};
    if (!status)
        status = solve_nodes(work, &job, nodal);
    cfm_work_unclaim(work, job.right_side.sources
                               ? sizeof(double) * (double)cfm_grid_nodes(&work->problem->grid)
                               : 0);
    cfm_right_side_release(&job.right_side);
    base->potentials = nodal->potentials;
    base->linear_seconds = cfm_clock() - start;
    if (!status && nodal->potentials)
        cfm_jump_data_add_potentials(job.corrections, nodal->potentials);
    if (!status)
        status = cfm_corrections_finish(work, job.corrections, base->u);
    if (status)
        return status;
    cfm_solution_add_mean_gradient(work, nodal);
    *base = (cfm_solution){base->prepared,
                           base->problem,
                           base->u,
                           base->potentials,
                           {nodal->range[0], nodal->range[1]},
                           nodal->linear,
                           nodal->iterations,
                           nodal->residual,
                           base->linear_seconds};
    solution->readout = (cfm_readout){base, job.corrections, true, NULL};
    return CFM_OK;
}
