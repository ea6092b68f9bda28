#include "core/solve/conductivity.h"

#include "core/problem/coefficients.h"
#include "core/results/integrals.h"

#include <string.h>

/* A body at one potential conducts this much better than the best material: the most that every
 * scheme is tested at, and the reciprocal of the error that it leaves. */
#define PERFECT_CONTRAST 1e9

/* Beside the best material, only a path through such bodies conducts this well. */
#define SHORTED 1e5

/* Beside the least beta, a conductivity below this is only rounding. */
#define NO_CONDUCTION 1e-13

static unsigned axes_of(const cfm_problem *problem)
{
    return problem->conductivity_axes & ~(unsigned)problem->axisymmetric;
}

static cfm_status drive_along(cfm_problem *sample, int axis, cfm_error *error)
{
    cfm_field *levels[2] = {NULL};
    cfm_status status = CFM_OK;
    sample->between_plates = sample->walls[axis][0].kind != CFM_WALL_PERIODIC;
    for (int side = 0; side < 2 && !status; side++)
        status =
            cfm_problem_add_constant(sample, "/report/conductivity", side, &levels[side], error);
    for (int face = 0; face < 2 * sample->grid.dim && !status; face++) {
        int k = face / 2;
        bool periodic = sample->walls[k][0].kind == CFM_WALL_PERIODIC;
        sample->mean_gradient[k] = periodic && k == axis;
        if (!periodic)
            status = cfm_problem_set_wall(sample, k, face % 2,
                                          k == axis ? CFM_WALL_DIRICHLET : CFM_WALL_NEUMANN, 0,
                                          levels[k == axis && face % 2], error);
    }
    return status;
}

static bool has_values(const cfm_material *material)
{
    bool all = true;
    for (int entry = 0; entry < 6; entry++)
        all = all && (!material->beta_fields[entry] ||
                      cfm_field_get_traits(material->beta_fields[entry])->has_values);
    return all;
}

/* The least that conducts and the greatest, at nodes spread over the box. */
static void find_betas(const cfm_problem *problem, double range[2])
{
    const cfm_grid *grid = &problem->grid;
    cfm_points points = {.count = CFM_BATCH};
    for (int i = 0; i < CFM_BATCH; i++)
        for (int k = 0; k < grid->dim; k++)
            points.x[k][i] =
                cfm_grid_coordinate(grid, k, (int)(fmod(i * sqrt(2 + k * k), 1) * grid->shape[k]));
    range[0] = INFINITY;
    range[1] = 0;
    for (size_t r = 0; r < problem->region_count; r++) {
        double beta[6][CFM_BATCH];
        if (!has_values(&problem->media[r].material))
            continue;
        cfm_material_read_beta(problem, &problem->media[r].material, &points, beta);
        for (int i = 0; i < CFM_BATCH; i++) {
            range[0] = beta[0][i] > 0 ? fmin(range[0], beta[0][i]) : range[0];
            range[1] = isfinite(beta[0][i]) ? fmax(range[1], beta[0][i]) : range[1];
        }
    }
    range[1] = range[1] > 0 ? range[1] : 1;
    range[0] = fmin(range[0], range[1]);
}

cfm_status cfm_sample_create(const cfm_problem *problem, cfm_problem **sample, cfm_error *error)
{
    cfm_status status = cfm_problem_create_variant(problem, false, sample, error);
    if (status)
        return status;
    double betas[2];
    find_betas(problem, betas);
    for (size_t r = 0; r < problem->region_count; r++)
        (*sample)->media[r].material.reaction = NULL;
    for (int k = 0; k < (int)problem->interface_count && !status; k++) {
        cfm_interface *interface = &(*sample)->interfaces[k];
        cfm_wall_kind kind = interface->condition.kind;
        interface->condition = (cfm_wall){0};
        interface->conductor = false;
        if (kind)
            status = cfm_problem_set_beta(
                *sample, k + 1, kind == CFM_WALL_DIRICHLET ? PERFECT_CONTRAST * betas[1] : 0,
                error);
    }
    return status ? status : drive_along(*sample, __builtin_ctz(axes_of(problem)), error);
}

bool cfm_sample_differs(const cfm_problem *problem)
{
    bool differs = problem->order == 6;
    for (size_t r = 0; r < problem->region_count; r++)
        differs = differs || !cfm_field_is_zero(problem->media[r].material.reaction);
    for (size_t k = 0; k < problem->interface_count; k++)
        differs = differs || problem->interfaces[k].condition.kind;
    return differs;
}

/* The one beta of all that conducts, or NaN. Regions of no volume, if that is known, do not count.
 */
static double only_beta(const cfm_zones *zones, const cfm_region_report *regions)
{
    double beta = 0;
    for (const cfm_zone *zone = zones->items; zone < zones->items + zones->count; zone++)
        if (cfm_material_is_solved(&zone->material) &&
            (!regions || regions[zone->region].volume > 0))
            beta = beta == 0 || beta == zone->material.beta ? zone->material.beta : NAN;
    return beta;
}

/* What conducts. */
typedef struct {
    double beta; /* NaN unless there is only one */
    double least_beta, porosity;
} phases;

/* Without `regions` there is no porosity. */
static phases find_phases(const cfm_solution *solution, const cfm_region_report *regions)
{
    const cfm_problem *problem = solution->problem;
    const cfm_zones *zones = &solution->prepared->geometry->zones;
    const double *found = solution->prepared->betas;
    if (found[1] > 0)
        return (phases){found[0] == found[1] ? found[0] : NAN, found[0],
                        solution->prepared->porosity};
    double betas[2];
    double volumes[2] = {0};
    find_betas(problem, betas);
    for (size_t r = 0; regions && r < problem->region_count; r++)
        volumes[cfm_material_is_solved(&zones->items[r].material)] += regions[r].volume;
    return (phases){regions ? only_beta(zones, regions) : NAN, betas[0],
                    volumes[1] / (volumes[0] + volumes[1])};
}

/* From what it dissipates, whose error is the square of that in u, and which no contrast rounds
 * away. For voxels this is exactly the flux. */
static double conductivity_by_energy(const cfm_problem *problem, int axis,
                                     const cfm_region_report *regions)
{
    double energy = 0;
    double volume = 0;
    for (size_t r = 0; r < problem->region_count; r++) {
        energy += regions[r].energy;
        volume += regions[r].volume;
    }
    double length = cfm_problem_face(problem, axis, 1) - cfm_problem_face(problem, axis, 0);
    double gradient = problem->walls[axis][0].kind == CFM_WALL_PERIODIC ? 1 : 1 / length;
    return 2 * energy / volume / (gradient * gradient);
}

/* The flux through a plate or a seam is that through every plane parallel to it. */
static void read_column(const cfm_problem *problem, int axis, const cfm_reports *found,
                        cfm_conductivity_report *report)
{
    bool all_periodic = true;
    for (int k = 0; k < problem->grid.dim; k++)
        all_periodic = all_periodic && problem->walls[k][0].kind == CFM_WALL_PERIODIC;
    double drop =
        problem->walls[axis][0].kind == CFM_WALL_PERIODIC
            ? 1
            : 1 / (cfm_problem_face(problem, axis, 1) - cfm_problem_face(problem, axis, 0));
    for (int k = 0; k < problem->grid.dim; k++) {
        const cfm_wall_report *face = cfm_reports_item(found, CFM_REPORT_WALL, 2 * (size_t)k + 1);
        if (all_periodic || k == axis)
            report->tensor[k][axis] = face->flux / face->area / drop;
    }
}

static void warn_if_sealed(cfm_work *work, int axis, double least_beta, double *conductivity)
{
    if (fabs(*conductivity) > NO_CONDUCTION * least_beta)
        return;
    *conductivity = 0;
    cfm_warn(work->warnings, "no_percolation", CFM_SEVERITY_NOTE, -1, NULL,
             "What conducts does not percolate: no path leads through the sample along %c, so its "
             "conductivity there is 0. Check which phase conducts.",
             cfm_axis_name(axis));
}

static cfm_status measure(cfm_work *work, const cfm_solution *solution, int axis,
                          cfm_conductivity_report *report)
{
    const cfm_problem *problem = solution->problem;
    bool regions = problem->voxels || !isnan(only_beta(&solution->prepared->geometry->zones, NULL));
    cfm_reports found = {0};
    cfm_work inner = *work;
    inner.problem = problem;
    cfm_status status = cfm_integrals_read(&inner, solution, regions, NULL, &found);
    if (!status) {
        read_column(problem, axis, &found, report);
        double *along = &report->tensor[axis][axis];
        const cfm_region_report *sums =
            regions ? cfm_reports_item(&found, CFM_REPORT_REGION, 0) : NULL;
        if (problem->voxels && sums)
            *along = conductivity_by_energy(problem, axis, sums);
        phases phase = find_phases(solution, sums);
        warn_if_sealed(work, axis, phase.least_beta, along);
        report->porosity = isnan(phase.beta) ? NAN : phase.porosity;
        report->tortuosity[axis] = *along > 0 ? phase.beta * phase.porosity / *along : NAN;
    }
    cfm_reports_release(&found);
    return status;
}

/* The tensor is symmetric, and a column errs in proportion to its diagonal entry. */
static void take_better_of_pairs(int dim, cfm_conductivity_report *report)
{
    double(*tensor)[3] = report->tensor;
    for (int row = 0; row < dim; row++)
        for (int column = 0; column < dim; column++)
            if (tensor[row][row] < tensor[column][column] && !isnan(tensor[row][column]))
                tensor[row][column] = tensor[column][row];
}

/* No flux leaves a sealed axis, and a gradient along it drives none. */
static void clear_sealed_axes(int dim, cfm_conductivity_report *report)
{
    for (int row = 0; row < dim; row++)
        for (int column = 0; column < dim; column++)
            if (!isnan(report->tensor[row][column]) &&
                (report->tensor[row][row] == 0 || report->tensor[column][column] == 0))
                report->tensor[row][column] = 0;
}

cfm_status cfm_conductivity_find(cfm_work *work, cfm_solver *solver, const cfm_case *first,
                                 cfm_reports *reports)
{
    cfm_conductivity_report *report =
        cfm_reports_add(work, reports, CFM_REPORT_CONDUCTIVITY, 1, sizeof *report);
    cfm_status status = report ? CFM_OK : CFM_NO_MEMORY;
    for (unsigned axes = axes_of(work->problem); axes && !status; axes &= axes - 1, first = NULL) {
        int axis = __builtin_ctz(axes);
        cfm_case own = {0};
        if (!first) {
            status = cfm_problem_create_variant(work->problem, false, &own.problem, work->error);
            if (!status)
                status = drive_along(own.problem, axis, work->error);
            if (!status)
                status = cfm_case_solve(work, solver, &own);
        }
        if (!status)
            status = measure(work, first ? first->solution : own.solution, axis, report);
        cfm_case_release(work, &own);
    }
    if (status)
        return status;
    take_better_of_pairs(work->problem->grid.dim, report);
    clear_sealed_axes(work->problem->grid.dim, report);
    return CFM_OK;
}

void cfm_conductivity_clear_shorts(cfm_work *work, cfm_reports *reports)
{
    const cfm_problem *job = work->problem;
    cfm_conductivity_report *report = (void *)reports->tables[CFM_REPORT_CONDUCTIVITY].numbers;
    bool perfect = false;
    for (size_t k = 0; k < job->interface_count; k++)
        perfect = perfect || job->interfaces[k].condition.kind == CFM_WALL_DIRICHLET;
    if (!perfect)
        return;
    double betas[2];
    find_betas(job, betas);
    for (int axis = 0; axis < job->grid.dim; axis++) {
        if (!(report->tensor[axis][axis] > SHORTED * betas[1]))
            continue;
        for (int k = 0; k < job->grid.dim; k++)
            report->tensor[axis][k] = report->tensor[k][axis] = NAN;
        cfm_warn(work->warnings, "short_circuit", CFM_SEVERITY_NOTE, -1, NULL,
                 "An electrode or a conductor leads through the sample along %c, so its "
                 "conductivity there is infinite. Give that body a beta instead.",
                 cfm_axis_name(axis));
    }
}
