/* One right side of a system, solved. */
#ifndef CFM_SCHEMES_SIMPLEX_SYSTEM_SOLVE_H
#define CFM_SCHEMES_SIMPLEX_SYSTEM_SOLVE_H

#include "core/schemes/scheme.h"
#include "core/schemes/simplex/stiffness/layers.h"
#include "core/schemes/simplex/stiffness/recovery.h"
#include "core/schemes/simplex/system/system.h"

typedef struct {
    cfm_solution base; /* whose u goes on past the nodes, to every place */
    const cfm_stiffness *stiffness;
    double *flows;    /* by coupling; those of a zone balance its sources exactly */
    double *sheets;   /* by joint */
    bool *rigid;      /* by joint: whether its flow is a residual, and not given by its condition */
    double *excesses; /* u + f/c, at the places of stiffness->layers */
} cfm_simplex_solution;

/* Fills a solution that has its problem, and is otherwise zeros. `guess` is NULL, or u at every
 * place. Release the solution after failure too. */
cfm_status cfm_simplex_solve(cfm_work *work, const cfm_simplex_system *system, const double *guess,
                             cfm_simplex_solution *solution);
void cfm_simplex_solution_release(cfm_simplex_solution *solution);

static inline cfm_potential cfm_simplex_potential(const cfm_simplex_solution *solution)
{
    return (cfm_potential){solution->stiffness, solution->base.u,
                           solution->base.problem->mean_gradient};
}

/* A solve in progress. */
typedef struct {
    cfm_work *work;
    const cfm_simplex_system *system;
    cfm_simplex_solution *solution;
    const double *guess; /* that u started from, or NULL */
    cfm_drives drives;
    double *sources; /* lumped, or NULL */
    /* By place, the flow that its equation needs beyond that of couplings that are not rigid. At
     * the end, it sums to 0 over the places of each unknown. */
    double *needs;
} cfm_solving;

/* Takes from the sources whatever keeps a floating part from balancing, and may warn of it. */
cfm_status cfm_balance_floating_parts(cfm_solving *job, bool warn);

/* Gives each a mean of 0 over its nodes. */
cfm_status cfm_level_floating_parts(cfm_solving *job);

/* Turns the needs into the flows of the rigid couplings. */
cfm_status cfm_find_rigid_flows(cfm_solving *job);

#endif
