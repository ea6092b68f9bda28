/* Finite volumes on an image, with one unknown for each voxel that conducts. */
#include "core/schemes/voxel/balance.h"
#include "core/schemes/voxel/cost.h"
#include "core/schemes/voxel/readout.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    cfm_system base;
    cfm_network_solver *solver;
} voxel_system;

typedef struct {
    const cfm_image *image;
    cfm_voxel_walls walls;
} rows;

static cfm_status admit(const cfm_problem *problem, cfm_objection *objection, cfm_error *error)
{
    (void)objection;
    for (size_t region = 0; region < problem->region_count; region++)
        for (int entry = 3; entry < 6; entry++) {
            const cfm_field *field = problem->media[region].material.beta_fields[entry];
            if (!cfm_field_is_zero(field))
                return cfm_fail(error, CFM_UNSUPPORTED, cfm_field_place(field),
                                "voxels conduct through their faces alone, so a tensor must be "
                                "diagonal: set this entry to 0, or describe the shapes as "
                                "interfaces");
        }
    return CFM_OK;
}

static cfm_status prepare(cfm_work *work, const cfm_geometry *geometry, cfm_objection *objection,
                          cfm_prepared **prepared)
{
    (void)objection;
    cfm_image *image = calloc(1, sizeof *image);
    if (!image)
        return cfm_fail_memory(work->error);
    image->base.scheme = &cfm_voxel_scheme;
    *prepared = &image->base;
    cfm_status status = cfm_image_build(work, geometry, image);
    return status ? status : cfm_work_report(work, "linear", 0.05);
}

CFM_KERNEL static void describe_rows(void *source, size_t begin, size_t end, int thread,
                                     cfm_row_sink *sink)
{
    (void)thread;
    const rows *job = source;
    if (begin == end)
        return;
    const cfm_image image = *job->image; /* a copy, which no call can be thought to change */
    for (cfm_voxel voxel = cfm_image_seek(job->image, begin); voxel.unknown < end;
         cfm_image_advance(&image, &voxel)) {
        cfm_link links[CFM_VOXEL_FACES];
        double ground = 0;
        if (cfm_image_is_inner(&image, voxel.index))
            cfm_voxel_row(&image, &job->walls, &voxel, true, links, &ground);
        else
            cfm_voxel_row(&image, &job->walls, &voxel, false, links, &ground);
        cfm_row_add(sink, ground, links, CFM_VOXEL_FACES);
    }
}

static cfm_status enclose(cfm_work *work, const cfm_prepared *prepared, cfm_system **made)
{
    voxel_system *system = calloc(1, sizeof *system);
    if (!system)
        return cfm_fail_memory(work->error);
    system->base.prepared = prepared;
    *made = &system->base;
    rows job = {.image = (const cfm_image *)prepared};
    double before = work->bytes;
    cfm_status status = cfm_voxel_walls_read(work, job.image, &job.walls);
    double passing = work->bytes - before;
    if (!status)
        status = cfm_network_prepare(work, &(cfm_network){job.image->unknowns, describe_rows, &job},
                                     work->problem->linear, &system->solver);
    cfm_voxel_walls_release(&job.walls);
    cfm_work_unclaim(work, passing);
    return status;
}

/* The solver measures the error against the energy in the links. Across a seam that counts the
 * jump, and so exceeds the true energy by up to the contrast times the voxels in a period. */
static double tolerance_for(const cfm_problem *problem, const cfm_image *image,
                            const cfm_voxel_walls *walls)
{
    double excess = 1;
    for (int k = 0; k < image->grid.dim; k++)
        if (walls->seam_jumps[k] != 0)
            excess = fmax(excess, image->contrast * image->grid.shape[k]);
    return cfm_voxel_tolerance(problem) / sqrt(excess);
}

/* Floating parts without a load stay at 0, and need no care. */
static bool may_load_floating_parts(const cfm_problem *problem, const cfm_image *image,
                                    const cfm_voxel_walls *walls)
{
    bool loads = false;
    for (size_t region = 0; region < problem->region_count; region++)
        loads = loads || !cfm_field_is_zero(problem->media[region].source);
    for (int face = 0; face < 2 * image->grid.dim; face++) {
        const cfm_wall_slope *slopes = walls->faces[face / 2][face % 2];
        loads = loads || walls->seam_jumps[face / 2] != 0;
        for (size_t i = 0, size = cfm_face_size(image, face / 2); slopes && i < size && !loads; i++)
            loads = slopes[i].drive != 0 && slopes[i].leak == 0;
    }
    return loads;
}

/* `loads` and `x` start as zeros, and `parts` is NULL if no floating part has a load. */
static cfm_status find_unknowns(cfm_work *work, const voxel_system *system, uint32_t *parts,
                                double *loads, double *x, cfm_voxel_solution *solution)
{
    const cfm_image *image = (const cfm_image *)system->base.prepared;
    cfm_floating_parts floating = {
        parts, .count = parts ? cfm_network_find_floating(system->solver, parts) : 0};
    cfm_network_goal goal = {tolerance_for(work->problem, image, &solution->walls),
                             .balances =
                                 work->problem->report_integrals || work->problem->keep_flux,
                             .progress = {0.25, 0.95}};
    cfm_network_outcome outcome = {0};
    cfm_status status = cfm_voxel_loads(work, image, &solution->walls, loads);
    if (!status)
        status = cfm_floating_balance(work, image, &floating, loads);
    if (!status)
        status = cfm_network_solve(work, system->solver, &goal, loads, x, &outcome);
    if (!status)
        status = cfm_floating_centre(work, image, &floating, x);
    solution->base.linear = outcome.linear;
    solution->base.iterations = outcome.iterations;
    solution->base.residual = outcome.residual;
    solution->base.linear_seconds = outcome.seconds;
    return status;
}

static cfm_status solve_within_walls(cfm_work *work, const voxel_system *system,
                                     cfm_voxel_solution *solution)
{
    const cfm_image *image = (const cfm_image *)system->base.prepared;
    bool floats = may_load_floating_parts(work->problem, image, &solution->walls);
    double vector = sizeof(double) * (double)image->unknowns;
    double passing = vector + sizeof(uint32_t) * (double)image->unknowns * floats;
    cfm_status status = cfm_work_claim(work, vector + passing);
    if (status)
        return status;
    double *x = cfm_allocate_zeros(image->unknowns, sizeof *x);
    double *loads = cfm_allocate_zeros(image->unknowns, sizeof *loads);
    uint32_t *parts = floats ? cfm_allocate(image->unknowns, sizeof *parts) : NULL;
    status = x && loads && (parts || !floats)
                 ? find_unknowns(work, system, parts, loads, x, solution)
                 : cfm_fail_memory(work->error);
    free(parts);
    free(loads);
    cfm_work_unclaim(work, passing);
    if (!status)
        status = cfm_voxel_spread(work, x, &solution->base);
    free(x);
    cfm_work_unclaim(work, vector);
    return status;
}

static cfm_status solve(cfm_work *work, const cfm_system *system, const cfm_solution *earlier,
                        cfm_objection *objection, cfm_solution **made)
{
    (void)earlier;
    (void)objection;
    cfm_voxel_solution *solution = calloc(1, sizeof *solution);
    if (!solution)
        return cfm_fail_memory(work->error);
    solution->base = (cfm_solution){system->prepared, .problem = work->problem};
    *made = &solution->base;
    cfm_status status =
        cfm_voxel_walls_read(work, (const cfm_image *)system->prepared, &solution->walls);
    return status ? status : solve_within_walls(work, (const voxel_system *)system, solution);
}

/* An image has no interfaces, and so no meshes to fill. */
static cfm_status trace(cfm_work *work, const cfm_solution *solution, cfm_surface_mesh *meshes)
{
    (void)work;
    (void)solution;
    (void)meshes;
    return CFM_OK;
}

static void release_solution(cfm_solution *solution)
{
    cfm_voxel_walls_release(&((cfm_voxel_solution *)solution)->walls);
    free(solution->u);
    free(solution);
}

static void release_system(cfm_system *system)
{
    cfm_network_destroy(((voxel_system *)system)->solver);
    free(system);
}

static void release_prepared(cfm_prepared *prepared)
{
    cfm_image_release((cfm_image *)prepared);
    free(prepared);
}

const cfm_scheme cfm_voxel_scheme = {.admit = admit,
                                     .cost = cfm_voxel_cost,
                                     .prepare = prepare,
                                     .enclose = enclose,
                                     .solve = solve,
                                     .read = cfm_voxel_read,
                                     .differentiate = cfm_voxel_differentiate,
                                     .integrate = cfm_voxel_integrate,
                                     .trace = trace,
                                     .release_solution = release_solution,
                                     .release_system = release_system,
                                     .release_prepared = release_prepared};
