#include "client/mpi/solve.h"

#include "client/mpi/slabs.h"
#include "core/results/fields.h"
#include "core/results/integrals.h"
#include "core/solve/analysis.h"
#include "core/solve/conductivity.h"
#include "core/solve/unused.h"

#include <stdlib.h>
#include <string.h>

static cfm_status refuse(cfm_error *error, const char *place, const char *what)
{
    return cfm_fail(error, CFM_UNSUPPORTED, place,
                    "cfm-mpi does not take %s: leave that out, or use cfm solve", what);
}

static bool varies(const cfm_field *field)
{
    return field && !cfm_field_get_traits(field)->constant;
}

cfm_status mpi_check(const api_job *job, cfm_error *error)
{
    const cfm_problem *problem = api_job_problem(job);
    if (!problem->voxels)
        return cfm_fail(error, CFM_UNSUPPORTED, "/voxels",
                        "cfm-mpi solves only jobs with \"voxels\": use cfm solve");
    if (problem->charge_count)
        return refuse(error, "/charges", "charges");
    if (cfm_problem_is_open(problem))
        return refuse(error, "/boundary", "open walls");
    if (problem->estimate_error)
        return refuse(error, "/solver/estimate_error", "an error estimate");
    if (problem->linear == CFM_LINEAR_SUPERLU)
        return refuse(error, "/solver/linear", "superlu");
    if (api_job_get_facts(job)->has_exact)
        return refuse(error, "/exact", "an exact solution");
    /* The halo across a seam lies beyond the box, where such a beta need not repeat. */
    int axis = api_job_slowest_axis(job);
    bool has_betas = axis >= 0 && isnan(api_job_region_label(job, 0));
    bool ring =
        mpi_rank_count() > 1 && problem->walls[axis < 0 ? 0 : axis][0].kind == CFM_WALL_PERIODIC;
    for (size_t region = 0; ring && !has_betas && region < problem->region_count; region++)
        for (int k = 0; k < 3; k++) {
            const cfm_field *beta = problem->media[region].material.beta_fields[k];
            if (varies(beta))
                return cfm_fail(error, CFM_UNSUPPORTED, cfm_field_place(beta),
                                "on a periodic box cfm-mpi needs a constant beta in each material: "
                                "give \"voxels\" a \"beta\" array in place of labels");
        }
    return CFM_OK;
}

/* A point on a cut belongs to the slab above it. */
static bool holds(const mpi_window *window, const double point[3])
{
    const cfm_slab own = window->own;
    double layer = (point[own.axis] - window->grid.min[own.axis]) / window->grid.spacing[own.axis];
    return window->at_face[1] || layer < own.end - 0.5;
}

/* Every rank has read every probe, and the first that reaches far enough has it right. */
static void share_probes(const mpi_window *window, cfm_result *result)
{
    int *owners = mpi_allocate(result->probe_count, sizeof *owners);
    for (size_t i = 0; i < result->probe_count; i++)
        owners[i] = holds(window, result->probes[i].at) ? mpi_rank() : mpi_rank_count();
    MPI_Allreduce(MPI_IN_PLACE, owners, (int)result->probe_count, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    for (size_t i = 0; i < result->probe_count; i++)
        if (owners[i] != mpi_rank())
            memset(&result->probes[i], 0, sizeof *result->probes);
    MPI_Allreduce(MPI_IN_PLACE, result->probes,
                  (int)(result->probe_count * sizeof *result->probes / sizeof(uint64_t)),
                  MPI_UINT64_T, MPI_BOR, MPI_COMM_WORLD);
    free(owners);
}

/* Only a floating part's warning can be known to some ranks alone. */
static void share_warnings(cfm_warnings *warnings)
{
    static const char code[] = "incompatible";
    struct {
        cfm_warning warning;
        char message[CFM_WARNING_LENGTH];
    } first = {0};
    bool has = false;
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->items[i].code, code) == 0) {
            has = true;
            first.warning = warnings->items[i];
            memcpy(first.message, warnings->messages[i], sizeof first.message);
        }
    if (mpi_share_first(has, &first, sizeof first) && !has)
        cfm_warn(warnings, code, first.warning.severity, -1, first.warning.at, "%s", first.message);
}

static cfm_status read_fields(cfm_work *work, const mpi_window *window, cfm_solution *solution,
                              cfm_result *result)
{
    size_t nodes = cfm_grid_nodes(&window->grid);
    result->regions = mpi_allocate(nodes, sizeof *result->regions);
    if (window->regions)
        memcpy(result->regions, window->regions, nodes * sizeof *result->regions);
    result->summary.linear = solution->linear;
    result->summary.order = solution->prepared->order;
    result->summary.iterations = solution->iterations;
    result->summary.residual = solution->residual;
    cfm_status status =
        mpi_agree(cfm_fields_read(work, mpi_slabs_part(solution), result), work->error);
    if (!status)
        share_probes(window, result);
    return status;
}

/* Solves work->problem on a preparation of its own. If it is a sample, that is the first axis of
 * the conductivity. With `own`, its fields and integrals are the job's. */
static cfm_status analyse(cfm_work *work, const mpi_window *window, bool is_sample, bool own,
                          cfm_result *result)
{
    const cfm_problem *problem = work->problem;
    cfm_prepared *prepared = NULL;
    cfm_objection objection = {0};
    cfm_case first = {0};
    cfm_status status = mpi_slabs_prepare(work, window, &prepared);
    cfm_solver solver = {prepared, .objection = &objection};
    if (!status)
        status = cfm_problem_create_variant(problem, true, &first.problem, work->error);
    if (!status)
        status = cfm_case_solve(work, &solver, &first);
    if (!status && own && problem->report_integrals)
        status = cfm_integrals_read(work, first.solution, true, NULL, &result->reports);
    if (!status && is_sample)
        status = cfm_conductivity_find(work, &solver, &first, &result->reports);
    result->summary.linear_seconds += solver.linear_seconds;
    cfm_solver_clear(work, &solver);
    if (!status && own)
        status = read_fields(work, window, first.solution, result);
    cfm_case_release(work, &first);
    prepared->scheme->release_prepared(prepared);
    return status;
}

cfm_status mpi_solve(const cfm_problem *job, const mpi_window *window, unsigned outputs,
                     cfm_result **result, cfm_error *error)
{
    double start = cfm_clock();
    cfm_problem *posed = NULL;
    cfm_problem *sample = NULL;
    bool only_sample = cfm_problem_is_only_a_sample(job);
    *result = cfm_result_create();
    cfm_work work = {.pool = cfm_pool_create(1), .error = error, .byte_limit = INFINITY};
    cfm_status status =
        *result && work.pool ? cfm_analysis_pose(job, &posed, error) : cfm_fail_memory(error);
    if (!status && job->conductivity_axes && !only_sample)
        status = cfm_sample_create(job, &sample, error);
    if (!mpi_share_first(status, error, sizeof *error) && !status) {
        posed->keep_gradient = outputs & 1U << API_GRADIENT;
        posed->keep_flux = outputs & 1U << API_FLUX;
        work.warnings = &(*result)->warnings;
        work.problem = posed;
        status = analyse(&work, window, only_sample, true, *result);
        work.problem = sample;
        if (!status && sample)
            status = analyse(&work, window, true, false, *result);
        share_warnings(work.warnings);
        cfm_warn_of_unused(job, NULL, work.warnings);
        (*result)->summary.total_seconds = cfm_clock() - start;
    } else {
        status = error->status;
    }
    cfm_problem_destroy(sample);
    cfm_problem_destroy(posed);
    cfm_pool_destroy(work.pool);
    return status;
}
