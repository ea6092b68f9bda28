/* Fields as .npy files, to which each rank writes its own slab. */
#ifndef CFM_MPI_ARRAYS_H
#define CFM_MPI_ARRAYS_H

#include "client/cli/command.h"
#include "client/mpi/window.h"

/* `cells` is the field on the window. The file appears whole or not at all. */
bool mpi_write_array(const char *path, const api_result *whole, api_array_id field,
                     const mpi_window *window, const void *cells, cli_outcome *outcome);

#endif
