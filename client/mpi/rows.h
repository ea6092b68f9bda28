/* A rank's rows of the whole system. */
#ifndef CFM_MPI_ROWS_H
#define CFM_MPI_ROWS_H

#include "client/mpi/window.h"
#include "core/schemes/voxel/balance.h"

typedef struct {
    const mpi_window *window;
    const cfm_image *image;
    int64_t *numbers;   /* of the window's unknowns, among those of all ranks */
    int64_t first, end; /* of those that this rank owns */
} mpi_rows;

/* Numbers them rank by rank. The caller frees rows->numbers. */
mpi_rows mpi_rows_number(const mpi_window *window, const cfm_image *image);

/* Moves to the next unknown of this rank, or to the first from MPI_NO_VOXEL. False at the end. */
bool mpi_rows_next(const mpi_rows *rows, cfm_voxel *voxel);

#define MPI_NO_VOXEL ((cfm_voxel){.unknown = SIZE_MAX})

/* The connected parts that nothing grounds, which may reach through many ranks. */
typedef struct {
    cfm_floating_parts base; /* in which the halo counts as grounded */
    int64_t *pins;           /* for each part, the least number of its unknowns on any rank */
    bool *shared;            /* and whether it reaches another rank */
} mpi_parts;

void mpi_parts_find(const mpi_rows *rows, const cfm_voxel_walls *walls, mpi_parts *parts);
void mpi_parts_release(mpi_parts *parts);

#endif
