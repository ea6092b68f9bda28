#include "client/mpi/ranks.h"

#include "core/support/memory.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

int mpi_rank(void)
{
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int mpi_rank_count(void)
{
    int count = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    return count;
}

bool mpi_share_first(bool has, void *bytes, size_t size)
{
    int first = has ? mpi_rank() : INT_MAX;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first != INT_MAX)
        MPI_Bcast(bytes, (int)size, MPI_BYTE, first, MPI_COMM_WORLD);
    return has || first != INT_MAX;
}

cfm_status mpi_agree(cfm_status status, cfm_error *error)
{
    return mpi_share_first(status, error, sizeof *error) ? error->status : CFM_OK;
}

void mpi_combine(double *values, size_t count, MPI_Op operation)
{
    MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, operation, MPI_COMM_WORLD);
}

void *mpi_allocate(size_t count, size_t size)
{
    void *block = cfm_allocate_zeros(count, size);
    if (block)
        return block;
    fprintf(stderr, "cfm-mpi: rank %d is out of memory: use more machines\n", mpi_rank());
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    abort();
}
