#include "client/mpi/arrays.h"

#include "api/write/formats.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The slab in the order of the file's axes. */
typedef struct {
    int whole[3], shape[3], start[3];
    size_t count, cell_size;
    char *cells;
} piece;

static piece arrange(const api_result *whole, api_array_id field, const mpi_window *window,
                     const char *cells)
{
    const cfm_slab own = window->own;
    piece out = {.count = 1, .cell_size = api_row_size(whole->dim, field)};
    for (int k = 0; k < 3; k++) {
        bool cut = whole->axes[k] == own.axis;
        out.whole[k] = (int)whole->shape[whole->axes[k]];
        out.shape[k] = cut ? own.end - own.first : out.whole[k];
        out.start[k] = cut ? own.first + window->offset : 0;
        out.count *= (size_t)out.shape[k];
    }
    out.cells = mpi_allocate(out.count, out.cell_size);
    for (size_t cell = 0; cell < out.count; cell++) {
        int index[3];
        size_t rest = cell;
        for (int k = 2; k >= 0; rest /= (size_t)out.shape[k--])
            index[whole->axes[k]] = (int)(rest % (size_t)out.shape[k]);
        index[own.axis] += own.first;
        memcpy(out.cells + cell * out.cell_size,
               cells + cfm_grid_node(&window->grid, index) * out.cell_size, out.cell_size);
    }
    return out;
}

/* Returns the first of MPI's error codes. Every rank makes every call, whatever came of the last.
 */
static int write_piece(MPI_File file, const api_npy_header *header, const piece *own)
{
    MPI_Datatype cell = MPI_DATATYPE_NULL;
    MPI_Datatype slab = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)own->cell_size, MPI_BYTE, &cell);
    MPI_Type_create_subarray(3, own->whole, own->shape, own->start, MPI_ORDER_C, cell, &slab);
    MPI_Type_commit(&cell);
    MPI_Type_commit(&slab);
    int codes[5];
    MPI_Status written = {0};
    int count = 0;
    codes[0] = MPI_File_set_size(file, 0);
    codes[1] = MPI_File_write_at(file, 0, header, mpi_rank() == 0 ? sizeof *header : 0, MPI_BYTE,
                                 MPI_STATUS_IGNORE);
    codes[2] = MPI_File_set_view(file, sizeof *header, cell, slab, "native", MPI_INFO_NULL);
    codes[3] = MPI_File_write_all(file, own->cells, (int)own->count, cell, &written);
    codes[4] = MPI_File_close(&file);
    MPI_Get_count(&written, cell, &count);
    MPI_Type_free(&slab);
    MPI_Type_free(&cell);
    for (size_t k = 0; k < sizeof codes / sizeof *codes; k++)
        if (codes[k] != MPI_SUCCESS)
            return codes[k];
    return count == (int)own->count ? MPI_SUCCESS : MPI_ERR_IO;
}

bool mpi_write_array(const char *path, const api_result *whole, api_array_id field,
                     const mpi_window *window, const void *cells, cli_outcome *outcome)
{
    char temporary[PATH_MAX];
    int process = getpid();
    mpi_share_first(true, &process, sizeof process);
    (void)snprintf(temporary, sizeof temporary, "%.4000s.%d.part", path, process);
    piece own = arrange(whole, field, window, cells);
    api_npy_header header = api_npy_header_of(whole, field);
    MPI_File file = MPI_FILE_NULL;
    int code = MPI_File_open(MPI_COMM_WORLD, temporary, MPI_MODE_CREATE | MPI_MODE_WRONLY,
                             MPI_INFO_NULL, &file);
    if (!mpi_share_first(code != MPI_SUCCESS, &code, sizeof code))
        code = write_piece(file, &header, &own);
    free(own.cells);
    bool ok = !mpi_share_first(code != MPI_SUCCESS, &code, sizeof code);
    char cause[MPI_MAX_ERROR_STRING];
    MPI_Error_string(code, cause, &(int){0});
    if (!ok)
        (void)cli_fail(outcome, CLI_FAILED, 500,
                       "cannot write \"%.400s\" (%s): name a file on a "
                       "disk that all ranks share, with room for it",
                       path, cause);
    else if (mpi_rank() == 0 && rename(temporary, path) != 0)
        ok = cli_fail(outcome, CLI_FAILED, 500, "cannot write \"%.400s\": %s", path,
                      strerror(errno));
    if (!ok && mpi_rank() == 0)
        unlink(temporary);
    return !mpi_share_first(!ok, outcome, sizeof *outcome);
}
