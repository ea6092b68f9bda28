/* A voxel job, solved by all ranks together. */
#ifndef CFM_MPI_SOLVE_H
#define CFM_MPI_SOLVE_H

#include "client/mpi/window.h"

/* Refuses what only the ordinary solver does. */
cfm_status mpi_check(const api_job *job, cfm_error *error);

/* Every rank gets the whole summary, reports, warnings and probes, and the fields of its window:
 * u, the regions, and those of `outputs`. The caller destroys *result after failure too. */
cfm_status mpi_solve(const cfm_problem *job, const mpi_window *window, unsigned outputs,
                     cfm_result **result, cfm_error *error);

#endif
