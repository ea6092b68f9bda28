#include "client/mpi/window.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = 8 };

static bool has_halo(const mpi_window *window, int side)
{
    return window->neighbours[side] != MPI_PROC_NULL;
}

static void cut(const cfm_problem *whole, int axis, mpi_window *window)
{
    const int rank = mpi_rank();
    const int ranks = mpi_rank_count();
    const long long layers = whole->grid.shape[axis];
    const bool ring = ranks > 1 && whole->walls[axis][0].kind == CFM_WALL_PERIODIC;
    for (int side = 0; side < 2; side++) {
        window->at_face[side] = rank == (side ? ranks - 1 : 0);
        window->neighbours[side] =
            window->at_face[side] && !ring ? MPI_PROC_NULL : (rank + ranks + 2 * side - 1) % ranks;
    }
    int first = (int)(layers * rank / ranks);
    int end = (int)(layers * (rank + 1) / ranks);
    window->offset = first - has_halo(window, 0);
    window->own = (cfm_slab){axis, first - window->offset, end - window->offset};
    cfm_grid *grid = &window->grid;
    *grid = whole->grid;
    grid->shape[axis] = window->own.end + has_halo(window, 1);
    grid->min[axis] = cfm_grid_coordinate(&whole->grid, axis, window->offset);
    grid->max[axis] =
        cfm_grid_coordinate(&whole->grid, axis, window->offset + grid->shape[axis] - 1);
}

/* Reads `count` layers of the window from `first` on, which follow each other in the image too. */
static bool read_layers(const api_job *job, const mpi_window *window, int first, int count,
                        api_fault *fault)
{
    const int axis = window->own.axis;
    const size_t *whole = api_job_get_facts(job)->shape;
    size_t start[3] = {0};
    size_t shape[3] = {whole[0], whole[1], whole[2]};
    start[axis] = ((size_t)(window->offset + first) + whole[axis]) % whole[axis];
    shape[axis] = (size_t)count;
    size_t outer = 1;
    size_t layer = window->regions ? sizeof *window->regions : sizeof *window->betas;
    for (int k = 0; k < 3; k++) {
        outer *= k < axis ? shape[k] : 1;
        layer *= k > axis ? shape[k] : 1;
    }
    char *all = window->regions ? (char *)window->regions : (char *)window->betas;
    char *part = mpi_allocate(outer * shape[axis], layer);
    bool ok = api_job_read_voxels(job, start, shape, part, fault);
    for (size_t i = 0; ok && i < outer; i++)
        memcpy(all + (i * (size_t)window->grid.shape[axis] + (size_t)first) * layer,
               part + i * shape[axis] * layer, shape[axis] * layer);
    free(part);
    return ok;
}

bool mpi_window_read(const api_job *job, mpi_window *window, api_fault *fault)
{
    const cfm_problem *whole = api_job_problem(job);
    const bool has_image = api_job_slowest_axis(job) >= 0;
    const int axis = has_image ? api_job_slowest_axis(job) : 0;
    if (mpi_rank_count() > whole->grid.shape[axis])
        return api_fail(
            fault, 422, "/voxels",
            "the image has %d layers along %c, and each rank needs one: use fewer ranks",
            whole->grid.shape[axis], cfm_axis_name(axis));
    cut(whole, axis, window);
    size_t nodes = cfm_grid_nodes(&window->grid);
    if (nodes > INT_MAX)
        return api_fail(fault, 422, "/voxels",
                        "a rank would hold %zu voxels, and the most is %d: use more ranks", nodes,
                        INT_MAX);
    if (!has_image)
        return true;
    if (isnan(api_job_region_label(job, 0)))
        window->betas = mpi_allocate(nodes, sizeof *window->betas);
    else
        window->regions = mpi_allocate(nodes, sizeof *window->regions);
    const cfm_slab own = window->own;
    return (!has_halo(window, 0) || read_layers(job, window, 0, 1, fault)) &&
           read_layers(job, window, own.first, own.end - own.first, fault) &&
           (!has_halo(window, 1) || read_layers(job, window, own.end, 1, fault));
}

void mpi_window_release(mpi_window *window)
{
    free(window->regions);
    free(window->betas);
}

static cfm_status give_betas(const mpi_window *window, cfm_problem *part, cfm_error *error)
{
    const int *n = window->grid.shape;
    const size_t shape[3] = {(size_t)n[0], (size_t)n[1], (size_t)n[2]};
    cfm_field *field = NULL;
    cfm_status status =
        cfm_problem_add_samples(part, "/voxels/beta", window->betas, shape, NULL, &field, error);
    part->media[0].material.beta_fields[0] = field;
    return status;
}

cfm_status mpi_window_pose(const mpi_window *window, const cfm_problem *whole, cfm_problem **part,
                           cfm_error *error)
{
    cfm_field *zero = NULL;
    cfm_status status = cfm_problem_create_variant(whole, true, part, error);
    if (status)
        return status;
    (*part)->grid = window->grid;
    (*part)->voxel_regions = window->regions;
    status = cfm_problem_add_constant(*part, "/boundary", 0, &zero, error);
    for (int side = 0; side < 2 && !status; side++)
        if (has_halo(window, side))
            status = cfm_problem_set_wall(*part, window->own.axis, side, CFM_WALL_NEUMANN, 0, zero,
                                          error);
    return status || !window->betas ? status : give_betas(window, *part, error);
}

/* The unknowns of one layer, in the order of a face. Returns how many there are. */
static size_t list_layer(const cfm_image *image, int axis, int layer, size_t *unknowns)
{
    size_t count = 0;
    for (size_t place = 0, size = cfm_face_size(image, axis); place < size; place++) {
        size_t node =
            cfm_face_voxel(image, axis, 0, place).node + (size_t)layer * image->strides[axis];
        if (cfm_image_conducts(image, node))
            unknowns[count++] = cfm_image_unknown(image, node);
    }
    return count;
}

static size_t list_halo(const mpi_window *window, const cfm_image *image, int side,
                        size_t *unknowns)
{
    return has_halo(window, side)
               ? list_layer(image, window->own.axis, side ? window->own.end : 0, unknowns)
               : 0;
}

void mpi_window_exchange(const mpi_window *window, const cfm_image *image, void *values)
{
    const cfm_slab own = window->own;
    size_t size = cfm_face_size(image, own.axis);
    size_t *unknowns = mpi_allocate(size, sizeof *unknowns);
    char *sent = mpi_allocate(2 * size, WORD);
    char *received = sent + size * WORD;
    for (int side = 0; side < 2; side++) {
        size_t count = list_layer(image, own.axis, side ? own.end - 1 : own.first, unknowns);
        for (size_t i = 0; i < count; i++)
            memcpy(sent + i * WORD, (char *)values + unknowns[i] * WORD, WORD);
        size_t expected = list_halo(window, image, !side, unknowns);
        MPI_Sendrecv(sent, (int)count, MPI_UINT64_T, window->neighbours[side], side, received,
                     (int)expected, MPI_UINT64_T, window->neighbours[!side], side, MPI_COMM_WORLD,
                     MPI_STATUS_IGNORE);
        for (size_t i = 0; i < expected; i++)
            memcpy((char *)values + unknowns[i] * WORD, received + i * WORD, WORD);
    }
    free(sent);
    free(unknowns);
}

void mpi_window_add_jumps(const mpi_window *window, const cfm_image *image,
                          const cfm_problem *whole, double *values)
{
    const int axis = window->own.axis;
    double jump = whole->mean_gradient[axis] * whole->grid.shape[axis] * whole->grid.spacing[axis];
    size_t *unknowns = mpi_allocate(cfm_face_size(image, axis), sizeof *unknowns);
    for (int side = 0; side < 2; side++) {
        size_t count = window->at_face[side] ? list_halo(window, image, side, unknowns) : 0;
        for (size_t i = 0; i < count; i++)
            values[unknowns[i]] += side ? jump : -jump;
    }
    free(unknowns);
}
