/* The whole system in hypre: conjugate gradients, preconditioned by BoomerAMG. */
#ifndef CFM_MPI_BOOMER_H
#define CFM_MPI_BOOMER_H

#include "client/mpi/rows.h"

typedef struct mpi_boomer mpi_boomer;

/* Each floating part is grounded at its pin, which only sets its level. It borrows `rows`. */
mpi_boomer *mpi_boomer_create(const mpi_rows *rows, const cfm_voxel_walls *walls,
                              const mpi_parts *parts);
void mpi_boomer_destroy(mpi_boomer *solver);

/* Both vectors are by the window's unknowns, of which the halo's are left alone. `tolerance` is on
 * the energy norm of the error, beside that of a guess of zeros. With `resume` it goes on from the
 * last solve, which had the same loads. */
cfm_status mpi_boomer_solve(mpi_boomer *solver, double tolerance, bool resume, const double *loads,
                            double *x, cfm_network_outcome *outcome, cfm_error *error);

#endif
