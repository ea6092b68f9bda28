/* The whole linear system. With the links C, the fits' couplings E and the excess X of uneven
 * zones,
 *
 *   L u + C G + X(u, G) = rhs,     G = G0 + E u + the feedbacks of the balance and the conductors.
 */
#ifndef CFM_SYSTEM_EQUATIONS_H
#define CFM_SYSTEM_EQUATIONS_H

#include "core/schemes/cfm/system/balance.h"
#include "core/schemes/cfm/system/conductors.h"

/* All of it that the walls' kinds decide, and no data enter. */
typedef struct {
    cfm_stencils stencils;
    cfm_uneven uneven;
    cfm_balance balance;
} cfm_operator;

enum { CFM_BALANCE, CFM_CONDUCTORS, CFM_FEEDBACKS };

typedef struct {
    const cfm_operator *left;
    const cfm_couplings *couplings;
    const cfm_feedback *feedbacks[CFM_FEEDBACKS];

    cfm_corrections *corrections; /* its ghosts go from G0 to G when a solve succeeds */
    const cfm_right_side *right_side;
    const cfm_corrections *earlier; /* solved for nearly the same data, or NULL */
    double *offsets[CFM_FEEDBACKS], *lambdas[CFM_FEEDBACKS];
} cfm_equations;

typedef struct {
    double *u; /* at every node; the caller provides it */
    cfm_linear linear;
    int iterations;
    double residual;
    double defect;   /* what had to be taken from f / beta to make a singular system solvable */
    double range[2]; /* of u, roughly */
    double leak; /* how far the sources of a pocket are from summing to zero, in the units of u */
    double *potentials; /* by interface, if there are conductors; the caller frees them */
} cfm_nodal_solution;

#endif
