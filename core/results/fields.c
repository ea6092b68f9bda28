#include "core/results/fields.h"

#include "core/geometry/runs.h"
#include "core/problem/coefficients.h"
#include "core/support/memory.h"

#include <stdlib.h>

double cfm_body_potential(const cfm_solution *solution, int body)
{
    if (solution->problem->voxels)
        return NAN;
    const cfm_interface *interface = &solution->problem->interfaces[body];
    if (interface->conductor)
        return solution->potentials[body];
    if (!cfm_interface_is_electrode(interface))
        return NAN;
    const cfm_field_traits *traits = cfm_field_get_traits(interface->condition.value);
    return traits->constant ? traits->value : NAN;
}

double cfm_known_at(const cfm_problem *problem, int region, const double point[3],
                    double gradient[3])
{
    gradient[0] = gradient[1] = gradient[2] = 0;
    if (!problem->media[region].known)
        return 0;
    cfm_points points;
    cfm_values values;
    points.count = 1;
    for (int k = 0; k < 3; k++)
        points.x[k][0] = point[k];
    cfm_field_evaluate(problem->media[region].known, &points, cfm_problem_degree(problem), 1,
                       &values);
    for (int k = 0; k < 3; k++)
        gradient[k] = values.gradient[k][0];
    return values.value[0];
}

typedef struct {
    const cfm_solution *solution;
    cfm_result *result;
} reading;

static void read_probes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const reading *job = shared;
    const cfm_solution *solution = job->solution;
    for (size_t i = begin; i < end; i++) {
        const double *at = solution->problem->probes[i];
        cfm_reading read = solution->prepared->scheme->read(solution, at, CFM_OWN_SIDE);
        cfm_probe *probe = &job->result->probes[i];
        *probe = (cfm_probe){{at[0], at[1], at[2]}, .region = read.region};
        bool solved = read.body == CFM_NO_BODY;
        probe->value =
            solved ? read.value + cfm_known_at(solution->problem, read.region, at, probe->gradient)
                   : cfm_body_potential(solution, read.body);
        for (int k = 0; k < solution->problem->grid.dim; k++)
            probe->gradient[k] += solved ? read.gradient[k] : isnan(probe->value) ? NAN : 0;
    }
}

/* Nothing flows in an insulator, nor is there a field in a body at one potential. */
static void fill_body(const reading *job, int body, size_t node, size_t count)
{
    const cfm_problem *problem = job->solution->problem;
    size_t dim = (size_t)problem->grid.dim;
    double potential = cfm_body_potential(job->solution, body);
    bool insulator = !problem->interfaces[body].condition.kind;
    for (size_t i = node; i < node + count; i++)
        job->result->solution[i] = potential;
    for (size_t i = node * dim; i < (node + count) * dim; i++) {
        if (job->result->gradient)
            job->result->gradient[i] = isnan(potential) ? NAN : 0;
        if (job->result->flux)
            job->result->flux[i] = isnan(potential) && !insulator ? NAN : 0;
    }
}

static void add_known(const reading *job, const cfm_zone *zone, size_t node,
                      const cfm_points *points)
{
    const cfm_problem *problem = job->solution->problem;
    cfm_result *result = job->result;
    cfm_assert_dim(&problem->grid);
    size_t dim = (size_t)problem->grid.dim;
    bool vectors = result->gradient || result->flux;
    cfm_values known;
    double beta[6][CFM_BATCH];
    cfm_field_evaluate(problem->media[zone->region].known, points, cfm_problem_degree(problem),
                       vectors, &known);
    if (vectors)
        cfm_material_read_beta(problem, &zone->material, points, beta);
    for (int i = 0; i < points->count; i++, node++) {
        result->solution[node] += known.value[i];
        if (!vectors)
            continue;
        double gradient[3] = {known.gradient[0][i], known.gradient[1][i], known.gradient[2][i]};
        double flux[3];
        cfm_beta_apply(beta, i, gradient, flux);
        for (size_t k = 0; k < dim; k++) {
            if (result->gradient)
                result->gradient[node * dim + k] += gradient[k];
            if (result->flux)
                result->flux[node * dim + k] += flux[k];
        }
    }
}

static void complete_run(void *shared, int number, size_t node, const cfm_points *points)
{
    const reading *job = shared;
    const cfm_zone *zone = &job->solution->prepared->geometry->zones.items[number];
    if (cfm_material_is_solved(&zone->material))
        add_known(job, zone, node, points);
    else
        fill_body(job, zone->material.body, node, (size_t)points->count);
}

static cfm_status complete_nodes(cfm_work *work, reading *job)
{
    const cfm_zones *zones = &job->solution->prepared->geometry->zones;
    bool *wanted = cfm_allocate(zones->count, sizeof *wanted);
    if (!wanted)
        return cfm_fail_memory(work->error);
    bool any = false;
    for (size_t z = 0; z < zones->count; z++) {
        wanted[z] = !cfm_material_is_solved(&zones->items[z].material) ||
                    job->solution->problem->media[zones->items[z].region].known;
        any = any || wanted[z];
    }
    if (any)
        cfm_zones_visit(work->pool, zones, wanted, complete_run, job);
    free(wanted);
    return CFM_OK;
}

static cfm_status differentiate(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                double **vectors)
{
    const cfm_grid *grid = &solution->problem->grid;
    size_t count = cfm_grid_nodes(grid) * (size_t)grid->dim;
    cfm_status status = cfm_work_claim(work, 8.0 * (double)count);
    if (status)
        return status;
    *vectors = cfm_allocate(count, sizeof(double));
    if (!*vectors)
        return cfm_fail_memory(work->error);
    return solution->prepared->scheme->differentiate(work, solution, times_beta, *vectors);
}

cfm_status cfm_fields_read(cfm_work *work, cfm_solution *solution, cfm_result *result)
{
    const cfm_problem *problem = solution->problem;
    reading job = {solution, result};
    cfm_status status = cfm_work_claim(work, (double)(problem->probe_count * sizeof(cfm_probe)));
    if (!status && problem->keep_gradient)
        status = differentiate(work, solution, false, &result->gradient);
    if (!status && problem->keep_flux)
        status = differentiate(work, solution, true, &result->flux);
    if (status)
        return status;
    result->probes = cfm_allocate(problem->probe_count, sizeof(cfm_probe));
    if (!result->probes)
        return cfm_fail_memory(work->error);
    result->probe_count = problem->probe_count;
    cfm_pool_run(work->pool, problem->probe_count, 32, read_probes, &job);
    result->solution = solution->u;
    solution->u = NULL;
    /* Voxels have no known parts, and their scheme marks the insulators, which need be no region.
     */
    return problem->voxels ? CFM_OK : complete_nodes(work, &job);
}
