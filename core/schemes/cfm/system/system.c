#include "core/schemes/cfm/system/system.h"

#include "core/support/memory.h"

#include <stdlib.h>

/* A direct solve leaves a residual of a few roundings; far more means that something broke. */
#define LARGEST_RESIDUAL 1e-9

/* `auto` turns to SuperLU only where the plain Laplacian would take it less than this. */
#define FALLBACK_SECONDS 30.0

static cfm_status acquire(cfm_work *work, const cfm_laplacian *laplacian, cfm_linear kind,
                          cfm_direct **direct)
{
    cfm_status status = cfm_work_claim(work, cfm_direct_estimate_bytes(laplacian, kind));
    return status ? status : cfm_direct_acquire(work->cache, laplacian, kind, direct, work->error);
}

static cfm_status solve_directly(cfm_work *work, cfm_direct *direct, const double *ghosts,
                                 const cfm_right_side *right_side, cfm_nodal_solution *solution)
{
    cfm_right_side_fill(work->pool, right_side, (cfm_parts){true, ghosts}, solution->u);
    return cfm_direct_solve(direct, work->pool, solution->u, false, &solution->defect, work->error);
}

/* If SuperLU cannot help, the iteration's failure is the one to report. */
static cfm_status fall_back(cfm_work *work, const cfm_coupled_system *system,
                            cfm_nodal_solution *solution)
{
    const cfm_laplacian *laplacian = &system->right_side->stencils->laplacian;
    if (work->problem->linear != CFM_LINEAR_AUTO ||
        cfm_direct_check(laplacian, CFM_LINEAR_SUPERLU, NULL) ||
        cfm_direct_estimate_seconds(laplacian, CFM_LINEAR_SUPERLU) > FALLBACK_SECONDS)
        return CFM_NOT_CONVERGED;
    cfm_error stalled = *work->error;
    cfm_status status = cfm_coupled_factor(work, system, solution);
    if (status != CFM_TOO_LARGE)
        return status;
    *work->error = stalled;
    return CFM_NOT_CONVERGED;
}

static cfm_status solve_coupled(cfm_work *work, const cfm_coupled_system *system,
                                cfm_nodal_solution *solution)
{
    if (solution->linear == CFM_LINEAR_SUPERLU)
        return cfm_coupled_factor(work, system, solution);
    cfm_direct *direct = NULL;
    cfm_status status =
        acquire(work, &system->right_side->stencils->laplacian, solution->linear, &direct);
    if (!status)
        status = cfm_coupled_iterate(work, system, direct, solution);
    return status == CFM_NOT_CONVERGED ? fall_back(work, system, solution) : status;
}

static cfm_status check_residual(cfm_work *work, const double *ghosts,
                                 const cfm_right_side *right_side, cfm_nodal_solution *solution)
{
    double residual = cfm_right_side_residual(work->pool, right_side, ghosts, solution->u,
                                              solution->defect, solution->range);
    if (residual < 0)
        return cfm_fail_memory(work->error);
    if (!isfinite(residual))
        return cfm_fail(work->error, CFM_INVALID, "",
                        "the solution overflows: choose units in which the data are smaller");
    if (residual > LARGEST_RESIDUAL)
        return cfm_fail(work->error, CFM_NOT_CONVERGED, "/solver/linear",
                        "the linear solve left a relative residual of %.2g: try the other linear "
                        "solver",
                        residual);
    solution->residual = fmax(solution->residual, residual);
    return CFM_OK;
}

cfm_status cfm_system_solve(cfm_work *work, const cfm_operator *left,
                            const cfm_couplings *couplings, cfm_corrections *corrections,
                            const cfm_right_side *right_side, cfm_nodal_solution *solution)
{
    /* The transform is the faster on every grid. */
    bool superlu = work->problem->linear == CFM_LINEAR_SUPERLU;
    *solution =
        (cfm_nodal_solution){.u = solution->u, superlu ? CFM_LINEAR_SUPERLU : CFM_LINEAR_TRANSFORM};
    cfm_status status = CFM_OK;
    if (couplings->items) {
        const cfm_balance *balance = &left->balance;
        cfm_coupled_system system = {corrections, couplings, right_side, balance,
                                     cfm_allocate(balance->count, sizeof(double))};
        status = system.offsets
                     ? cfm_balance_offsets(work, balance, corrections, right_side, system.offsets)
                     : cfm_fail_memory(work->error);
        if (!status)
            status = solve_coupled(work, &system, solution);
        solution->floats = balance->count > 0;
        free(system.offsets);
    } else {
        cfm_direct *direct = NULL;
        status = acquire(work, &right_side->stencils->laplacian, solution->linear, &direct);
        if (!status)
            status = solve_directly(work, direct, corrections->ghosts, right_side, solution);
    }
    return status ? status : check_residual(work, corrections->ghosts, right_side, solution);
}

cfm_status cfm_operator_build(cfm_work *work, const cfm_atlas *atlas, cfm_operator *left)
{
    *left = (cfm_operator){0};
    cfm_status status = cfm_stencils_build(work, atlas, &left->stencils);
    if (!status && cfm_atlas_is_coupled(atlas))
        status = cfm_balance_build(work, &left->stencils, &left->balance);
    return status;
}

void cfm_operator_release(cfm_operator *left)
{
    cfm_stencils_release(&left->stencils);
    cfm_balance_release(&left->balance);
}
