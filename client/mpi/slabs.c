#include "client/mpi/slabs.h"

#include "client/mpi/boomer.h"

#include <float.h>
#include <stdlib.h>

/* Over the voxels across a sample: a first guess at its energy, beside that of the first error. */
#define TYPICAL_ENERGY_SHARE 0.05
#define LEAST_TOLERANCE (8 * DBL_EPSILON)

typedef struct {
    cfm_prepared base;
    cfm_problem *part;
    cfm_geometry geometry;
    cfm_image image;
    mpi_rows rows;
} slab_prepared;

typedef struct {
    cfm_system base;
    mpi_parts parts;
    mpi_boomer *solver;
} slab_system;

typedef struct {
    cfm_solution base;
    cfm_problem *part;
    cfm_voxel_solution own;
} slab_solution;

/* Poses work->problem on the window, and reads its walls. */
static cfm_status read_walls(cfm_work *work, const slab_prepared *slab, cfm_problem **part,
                             cfm_voxel_walls *walls)
{
    cfm_work inner = *work;
    cfm_status status = mpi_window_pose(slab->rows.window, work->problem, part, work->error);
    inner.problem = *part;
    return mpi_agree(status ? status : cfm_voxel_walls_read(&inner, &slab->image, walls),
                     work->error);
}

static cfm_status enclose(cfm_work *work, const cfm_prepared *prepared, cfm_system **made)
{
    const slab_prepared *slab = (const slab_prepared *)prepared;
    slab_system *system = mpi_allocate(1, sizeof *system);
    system->base.prepared = prepared;
    *made = &system->base;
    cfm_problem *part = NULL;
    cfm_voxel_walls walls = {0};
    cfm_status status = read_walls(work, slab, &part, &walls);
    if (!status) {
        mpi_parts_find(&slab->rows, &walls, &system->parts);
        system->solver = mpi_boomer_create(&slab->rows, &walls, &system->parts);
    }
    cfm_voxel_walls_release(&walls);
    cfm_problem_destroy(part);
    return status;
}

/* `jumps` is 0 but in a halo that lies across a periodic seam. */
static void load_seam(const mpi_rows *rows, const cfm_voxel_walls *walls, const double *jumps,
                      double *loads)
{
    const cfm_slab own = rows->window->own;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);) {
        if (voxel.index[own.axis] != own.first && voxel.index[own.axis] != own.end - 1)
            continue;
        cfm_link links[CFM_VOXEL_FACES];
        double ground = 0;
        cfm_voxel_row(rows->image, walls, &voxel, false, links, &ground);
        for (int face = 0; face < CFM_VOXEL_FACES; face++)
            loads[voxel.unknown] +=
                links[face].weight != 0 ? links[face].weight * jumps[links[face].to] : 0;
    }
}

/* For the solution of x, which it completes with its halo. */
static cfm_status spread(cfm_work *work, const slab_system *system, double *x,
                         slab_solution *solution)
{
    const slab_prepared *slab = (const slab_prepared *)system->base.prepared;
    cfm_status status = cfm_floating_centre(work, &slab->image, &system->parts.base, x);
    mpi_window_exchange(slab->rows.window, &slab->image, x);
    mpi_window_add_jumps(slab->rows.window, &slab->image, solution->base.problem, x);
    free(solution->own.base.u);
    solution->own.base.u = NULL;
    return mpi_agree(status ? status : cfm_voxel_spread(work, x, &solution->own.base), work->error);
}

/* The integral of beta |grad u|^2 over the energy of the first error, which is loads . x. */
static cfm_status find_energy_share(cfm_work *work, const slab_solution *solution,
                                    const double *loads, const double *x, double *share)
{
    const mpi_rows *rows = &((const slab_prepared *)solution->base.prepared)->rows;
    size_t count = solution->part->region_count;
    cfm_wall_report walls[3][2] = {0};
    cfm_region_sums *sums = mpi_allocate(count, sizeof *sums);
    cfm_status status =
        cfm_voxel_sum_slab(work, &solution->own.base, rows->window->own, walls, sums);
    double energies[2] = {0};
    for (size_t region = 0; region < count; region++)
        energies[0] += 2 * sums[region].energy;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(rows, &voxel);)
        energies[1] += loads[voxel.unknown] * x[voxel.unknown];
    free(sums);
    mpi_combine(energies, 2, MPI_SUM);
    *share = energies[1] > 0 ? fmin(energies[0] / energies[1], 1) : 1;
    return mpi_agree(status, work->error);
}

/* hypre measures the error against the first, which has the energy of a plate or a seam. So it goes
 * on until the error is small beside the solution too, as in cfm_network_solve. In a sealed sample
 * that takes it down to rounding. */
static cfm_status iterate(cfm_work *work, const slab_system *system, const double *loads, double *x,
                          slab_solution *solution)
{
    const cfm_problem *whole = solution->base.problem;
    const double wanted = cfm_voxel_tolerance(whole);
    double share = 1;
    for (int k = 0; k < whole->grid.dim; k++)
        share = fmin(share, TYPICAL_ENERGY_SHARE / whole->grid.shape[k]);
    for (bool resume = false;; resume = true) {
        double tolerance = fmax(wanted * sqrt(share) / (resume ? 2 : 1), LEAST_TOLERANCE);
        cfm_network_outcome outcome = {0};
        cfm_status status =
            mpi_boomer_solve(system->solver, tolerance, resume, loads, x, &outcome, work->error);
        if (!status)
            status = spread(work, system, x, solution);
        if (!status)
            status = find_energy_share(work, solution, loads, x, &share);
        solution->base.linear = outcome.linear;
        solution->base.iterations += outcome.iterations;
        solution->base.residual = outcome.residual;
        solution->base.linear_seconds += outcome.seconds;
        if (status || outcome.residual <= fmax(wanted * sqrt(share), LEAST_TOLERANCE))
            return status;
    }
}

static cfm_status find_unknowns(cfm_work *work, const slab_system *system, slab_solution *solution,
                                double *loads, double *x)
{
    const slab_prepared *slab = (const slab_prepared *)system->base.prepared;
    const cfm_image *image = &slab->image;
    cfm_status status =
        mpi_agree(cfm_voxel_loads(work, image, &solution->own.walls, loads), work->error);
    if (status)
        return status;
    mpi_window_add_jumps(slab->rows.window, image, solution->base.problem, x);
    load_seam(&slab->rows, &solution->own.walls, x, loads);
    status = cfm_floating_balance(work, image, &system->parts.base, loads);
    return status ? status : iterate(work, system, loads, x, solution);
}

static cfm_status solve(cfm_work *work, const cfm_system *system, const cfm_solution *earlier,
                        cfm_objection *objection, cfm_solution **made)
{
    (void)earlier;
    (void)objection;
    const slab_prepared *slab = (const slab_prepared *)system->prepared;
    slab_solution *solution = mpi_allocate(1, sizeof *solution);
    solution->base = (cfm_solution){system->prepared, .problem = work->problem};
    *made = &solution->base;
    cfm_status status = read_walls(work, slab, &solution->part, &solution->own.walls);
    if (status)
        return status;
    solution->own.base = (cfm_solution){&slab->image.base, .problem = solution->part};
    cfm_work inner = *work;
    inner.problem = solution->part;
    double *loads = mpi_allocate(2 * slab->image.unknowns, sizeof *loads);
    status = find_unknowns(&inner, (const slab_system *)system, solution, loads,
                           loads + slab->image.unknowns);
    free(loads);
    return status;
}

static cfm_status integrate(cfm_work *work, const cfm_solution *solution, cfm_integrals *integrals)
{
    const mpi_window *window = ((const slab_prepared *)solution->prepared)->rows.window;
    size_t count = integrals->regions ? solution->problem->region_count : 0;
    cfm_region_sums *sums = mpi_allocate(count, sizeof *sums);
    cfm_status status = cfm_voxel_sum_slab(work, &((const slab_solution *)solution)->own.base,
                                           window->own, integrals->walls, count ? sums : NULL);
    for (int side = 0; side < 2; side++)
        if (!window->at_face[side])
            integrals->walls[window->own.axis][side] = (cfm_wall_report){0};
    mpi_combine((double *)integrals->walls, sizeof integrals->walls / sizeof(double), MPI_SUM);
    mpi_combine((double *)sums, count * (sizeof *sums / sizeof(double)), MPI_SUM);
    for (size_t region = 0; region < count; region++)
        integrals->regions[region] = cfm_region_sums_report(&sums[region]);
    free(sums);
    return mpi_agree(status, work->error);
}

static void release_solution(cfm_solution *base)
{
    slab_solution *solution = (slab_solution *)base;
    cfm_voxel_walls_release(&solution->own.walls);
    cfm_problem_destroy(solution->part);
    free(solution->own.base.u);
    free(solution);
}

static void release_system(cfm_system *base)
{
    slab_system *system = (slab_system *)base;
    mpi_boomer_destroy(system->solver);
    mpi_parts_release(&system->parts);
    free(system);
}

static void release_prepared(cfm_prepared *base)
{
    slab_prepared *slab = (slab_prepared *)base;
    free(slab->rows.numbers);
    cfm_image_release(&slab->image);
    cfm_geometry_release(&slab->geometry);
    cfm_problem_destroy(slab->part);
    free(slab);
}

static const cfm_scheme slab_scheme = {.enclose = enclose,
                                       .solve = solve,
                                       .integrate = integrate,
                                       .release_solution = release_solution,
                                       .release_system = release_system,
                                       .release_prepared = release_prepared};

/* What the window knows of the betas becomes true of the whole image. */
static void survey_betas(const cfm_problem *whole, slab_prepared *slab)
{
    cfm_prepared *all = &slab->base;
    const double *own = slab->image.base.betas;
    double extremes[2] = {own[1] > 0 ? -own[0] : -DBL_MAX, own[1]};
    double volume = 0;
    for (cfm_voxel voxel = MPI_NO_VOXEL; mpi_rows_next(&slab->rows, &voxel);)
        volume += cfm_image_volume(&slab->image, voxel.index);
    mpi_combine(extremes, 2, MPI_MAX);
    mpi_combine(&volume, 1, MPI_SUM);
    const cfm_grid *grid = &whole->grid;
    all->betas[0] = -extremes[0];
    all->betas[1] = extremes[1];
    all->porosity = volume /
                    (slab->image.areas[0] * grid->spacing[0] * (double)cfm_grid_nodes(grid)) /
                    (whole->axisymmetric ? M_PI * (grid->min[0] + grid->max[0]) : 1);
}

cfm_status mpi_slabs_prepare(cfm_work *work, const mpi_window *window, cfm_prepared **prepared)
{
    slab_prepared *slab = mpi_allocate(1, sizeof *slab);
    slab->base = (cfm_prepared){&slab_scheme, &slab->geometry, .order = 2};
    slab->image.base.scheme = &cfm_voxel_scheme;
    *prepared = &slab->base;
    cfm_work inner = *work;
    cfm_status status = mpi_window_pose(window, work->problem, &slab->part, work->error);
    inner.problem = slab->part;
    if (!status)
        status = cfm_geometry_build(&inner, &slab->geometry);
    if (!status)
        status = cfm_image_build(&inner, &slab->geometry, &slab->image);
    status = mpi_agree(status, work->error);
    if (status)
        return status;
    slab->rows = mpi_rows_number(window, &slab->image);
    if (slab->image.by_node)
        survey_betas(work->problem, slab);
    return CFM_OK;
}

cfm_solution *mpi_slabs_part(cfm_solution *solution)
{
    return &((slab_solution *)solution)->own.base;
}
