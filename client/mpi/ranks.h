/* What all ranks do together. Every one must make these calls in the same order. */
#ifndef CFM_MPI_RANKS_H
#define CFM_MPI_RANKS_H

#include "core/cfm.h"

#include <mpi.h>

int mpi_rank(void);
int mpi_rank_count(void);

/* Whether any rank `has` something. If so, all get the `size` bytes of the first that does. */
bool mpi_share_first(bool has, void *bytes, size_t size);

/* The status and the error of the first rank that failed, so that all stop together. */
cfm_status mpi_agree(cfm_status status, cfm_error *error);

/* In place. */
void mpi_combine(double *values, size_t count, MPI_Op operation);

/* Zeroed. The other ranks cannot be told in the middle of an exchange, so a lack of memory ends
 * them all, as it does in hypre. */
void *mpi_allocate(size_t count, size_t size);

#endif
