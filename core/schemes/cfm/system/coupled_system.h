/* Where beta jumps, the ghosts G depend on u:
 *
 *   L u + C G = rhs,     G = G0 + E u + S lambda,     lambda = lambda0 + M (u, G),
 *
 * with the links C, the fits' couplings E, and the balance S and M. */
#ifndef CFM_SYSTEM_COUPLED_SYSTEM_H
#define CFM_SYSTEM_COUPLED_SYSTEM_H

#include "core/schemes/cfm/fits/couplings.h"
#include "core/schemes/cfm/system/balance.h"

typedef struct {
    double *u; /* at every node; the caller provides it */
    cfm_linear linear;
    int iterations;
    double residual;
    double defect;   /* what had to be taken from f / beta to make a singular system solvable */
    double range[2]; /* of u, roughly */
    bool floats;     /* whether the flux balance fixed the level of some body */
} cfm_nodal_solution;

typedef struct {
    cfm_corrections *corrections; /* its ghosts go from G0 to G when a solve succeeds */
    const cfm_couplings *couplings;
    const cfm_right_side *right_side;
    const cfm_balance *balance;
    double *offsets; /* lambda0 */
} cfm_coupled_system;

/* GMRES on G alone, with `direct` for each product. That is an integral equation of the second
 * kind, so the count of iterations does not grow with the grid.  */
cfm_status cfm_coupled_iterate(cfm_work *work, const cfm_coupled_system *system, cfm_direct *direct,
                               cfm_nodal_solution *solution);

/* SuperLU on all three at once. */
cfm_status cfm_coupled_factor(cfm_work *work, const cfm_coupled_system *system,
                              cfm_nodal_solution *solution);

#endif
