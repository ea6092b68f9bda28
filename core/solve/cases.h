/* Solving variants of a problem on one preparation. The system is kept for as long as they have the
 * same kinds of wall. */
#ifndef CFM_SOLVE_CASES_H
#define CFM_SOLVE_CASES_H

#include "core/solve/open/open.h"

typedef struct {
    const cfm_prepared *prepared;
    cfm_objection *objection;
    cfm_system *system;
    cfm_problem *enclosed; /* whose walls the system has */
    double system_bytes;
    cfm_open_space *space; /* NULL until a case has open walls */
    double space_bytes;
    double linear_seconds; /* of all its cases */
} cfm_solver;

typedef struct {
    cfm_problem *problem;       /* a variant */
    cfm_charges *charges;       /* NULL if it has none */
    cfm_open_walls *open_walls; /* likewise */
    cfm_solution *solution;
    double bytes;
} cfm_case;

/* Solves solved->problem, which it may change. Release the case after failure too. */
cfm_status cfm_case_solve(cfm_work *work, cfm_solver *solver, cfm_case *solved);
void cfm_case_release(cfm_work *work, cfm_case *solved);

/* Releases what the cases shared. */
void cfm_solver_clear(cfm_work *work, cfm_solver *solver);

#endif
