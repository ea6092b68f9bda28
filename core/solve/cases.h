/* Solving variants of a problem on one preparation. The system is kept for as long as they have the
 * same kinds of wall. */
#ifndef CFM_SOLVE_CASES_H
#define CFM_SOLVE_CASES_H

#include "core/schemes/scheme.h"

typedef struct {
    const cfm_prepared *prepared;
    cfm_objection *objection;
    cfm_system *system;
    cfm_problem *enclosed; /* whose walls the system has */
    double system_bytes;
    double linear_seconds; /* of all its cases */
} cfm_solver;

typedef struct {
    cfm_problem *problem; /* a variant */
    cfm_solution *solution;
    double bytes;
} cfm_case;

/* Solves solved->problem, which it may change. Release the case after failure too. */
cfm_status cfm_case_solve(cfm_work *work, cfm_solver *solver, cfm_case *solved);
void cfm_case_release(cfm_work *work, cfm_case *solved);

/* Releases the system. */
void cfm_solver_clear(cfm_work *work, cfm_solver *solver);

#endif
