/* A rank's part of the image: a slab of its own, and a layer of each neighbour's, the halo. The
 * two make an ordinary voxel problem with insulated cuts, whose rows are right within the slab. */
#ifndef CFM_MPI_WINDOW_H
#define CFM_MPI_WINDOW_H

#include "api/job.h"
#include "client/mpi/ranks.h"
#include "core/schemes/voxel/readout.h"

typedef struct {
    cfm_grid grid;
    cfm_slab own;      /* in the layers of `grid` */
    int offset;        /* of those from the layers of the whole image */
    int neighbours[2]; /* MPI_PROC_NULL where there is no halo */
    bool at_face[2];   /* whether the slab ends at a face of the box */
    uint16_t *regions; /* the voxels, if they have labels */
    double *betas;     /* or if they have a beta each */
} mpi_window;

/* Reads this rank's voxels, and no others, into a window of zeros. Release it after failure too. */
bool mpi_window_read(const api_job *job, mpi_window *window, api_fault *fault);
void mpi_window_release(mpi_window *window);

/* A variant of `whole` on the window. The caller destroys *part. */
cfm_status mpi_window_pose(const mpi_window *window, const cfm_problem *whole, cfm_problem **part,
                           cfm_error *error);

static inline bool mpi_window_owns(const mpi_window *window, const int index[3])
{
    return index[window->own.axis] >= window->own.first &&
           index[window->own.axis] < window->own.end;
}

/* Gives each unknown of the halo its owner's value. The values are of any type of 8 bytes. */
void mpi_window_exchange(const mpi_window *window, const cfm_image *image, void *values);

/* Adds to the halo's values what u gains across a periodic seam. */
void mpi_window_add_jumps(const mpi_window *window, const cfm_image *image,
                          const cfm_problem *whole, double *values);

#endif
