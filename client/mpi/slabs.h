/* The voxel scheme across ranks. To the reports it is a scheme on the whole image, which can be
 * solved and integrated; each rank holds the fields of its own window. */
#ifndef CFM_MPI_SLABS_H
#define CFM_MPI_SLABS_H

#include "client/mpi/window.h"

/* For work->problem, the whole image. Release *prepared through its scheme, after failure too. */
cfm_status mpi_slabs_prepare(cfm_work *work, const mpi_window *window, cfm_prepared **prepared);

/* This rank's part of a solution: one of cfm_voxel_scheme on the window. */
cfm_solution *mpi_slabs_part(cfm_solution *solution);

#endif
