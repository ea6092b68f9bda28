#include "core/solve/trial.h"

#include "core/results/fields.h"
#include "core/results/norms.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { FEWEST_CELLS = 6, MOST_INTERPOLATED = 1 << 16 };

static cfm_status coarsen(cfm_problem *coarse, const cfm_field **field, cfm_error *error)
{
    if (!*field || !cfm_field_get_traits(*field)->sampled)
        return CFM_OK;
    cfm_field *view = NULL;
    cfm_status status = cfm_problem_adopt_field(
        coarse, cfm_field_create_coarse(*field, &view, error), &view, error);
    *field = view;
    return status;
}

static cfm_status coarsen_interfaces(cfm_problem *coarse, int halvings, cfm_error *error)
{
    cfm_status status = CFM_OK;
    for (size_t i = 0; i < coarse->interface_count && !status; i++) {
        cfm_interface *interface = &coarse->interfaces[i];
        const cfm_field **fields[5] = {&interface->level_set, &interface->jump, &interface->flux[0],
                                       &interface->flux[1], &interface->flux[2]};
        for (int f = 0; f < 5 * halvings && !status; f++)
            status = coarsen(coarse, fields[f % 5], error);
    }
    return status;
}

/* Order 6 needs equal spacing, which dividing whole numbers of cells does not always keep. */
static bool coarsen_grid(cfm_problem *problem, double ratio)
{
    cfm_grid *grid = &problem->grid;
    bool changed = false;
    for (int k = 0; k < grid->dim; k++) {
        int cells = grid->shape[k] - 1;
        int fewer = (int)ceil(cells / ratio);
        if (cells < 2 * FEWEST_CELLS && fewer < FEWEST_CELLS) /* a thin axis stays as it is */
            continue;
        changed = changed || fewer >= FEWEST_CELLS;
        grid->shape[k] = (fewer > 2 ? fewer : 2) + 1;
        grid->spacing[k] = (grid->max[k] - grid->min[k]) / (grid->shape[k] - 1);
    }
    return changed && !cfm_problem_validate(problem, NULL);
}

typedef struct {
    const cfm_analysis *fine, *coarse;
    int stride;
    double (*bounds)[2]; /* the least and greatest difference on each line */
} comparison;

/* The coarse solution less the fine one at a coarse node; NaN in a body. */
static double difference_at(const comparison *job, const int index[3])
{
    const cfm_zones *fine = &job->fine->geometry.zones;
    const cfm_zones *coarse = &job->coarse->geometry.zones;
    const cfm_solution *solution = job->fine->own.solution;
    const cfm_zone *zone = &coarse->items[cfm_zone_at(coarse, index)];
    if (!cfm_material_is_solved(&zone->material))
        return NAN;
    double value = job->coarse->own.solution->u[cfm_grid_node(&coarse->grid, index)];
    double point[3];
    double gradient[3];
    cfm_grid_point(&coarse->grid, index, point);
    value += cfm_known_at(job->coarse->own.problem, zone->region, point, gradient) -
             cfm_known_at(solution->problem, zone->region, point, gradient);
    int same[3] = {0};
    bool on_node = true;
    cfm_assert_dim(&fine->grid);
    for (int k = 0; k < fine->grid.dim; k++) {
        long scaled = (long)index[k] * (fine->grid.shape[k] - 1);
        on_node = on_node && scaled % (coarse->grid.shape[k] - 1) == 0;
        same[k] = (int)(scaled / (coarse->grid.shape[k] - 1));
    }
    if (on_node && fine->items[cfm_zone_at(fine, same)].region == zone->region)
        return value - solution->u[cfm_grid_node(&fine->grid, same)];
    cfm_reading read = solution->prepared->scheme->read(solution, point, zone->region);
    return read.body == CFM_NO_BODY ? value - read.value : NAN;
}

static void compare_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const comparison *job = shared;
    const cfm_grid *grid = &job->coarse->geometry.zones.grid;
    for (size_t line = begin; line < end; line++) {
        double *bounds = job->bounds[line];
        bounds[0] = INFINITY;
        bounds[1] = -INFINITY;
        for (int j = (int)(line * 7 % (size_t)job->stride); j < cfm_grid_line_length(grid);
             j += job->stride) {
            int index[3];
            cfm_grid_line_index(grid, line, j, index);
            double gap = difference_at(job, index);
            bounds[0] = fmin(bounds[0], gap);
            bounds[1] = fmax(bounds[1], gap);
        }
    }
}

/* At the coarse nodes, or at a spread of them if they lie between fine ones. A solution fixed only
 * by its mean has a different constant on each grid. */
cfm_status cfm_analyses_compare(cfm_work *work, const cfm_analysis *fine,
                                const cfm_analysis *coarse, double *difference)
{
    const cfm_grid *grid = &coarse->geometry.zones.grid;
    bool nested = true;
    bool anchored = cfm_level_is_fixed(&fine->geometry.zones, fine->problem);
    for (int k = 0; k < grid->dim; k++)
        nested = nested && (work->problem->grid.shape[k] - 1) % (grid->shape[k] - 1) == 0;
    comparison job = {fine, coarse,
                      nested ? 1 : 1 + (int)(cfm_grid_nodes(grid) / MOST_INTERPOLATED),
                      cfm_allocate(cfm_grid_lines(grid), sizeof *job.bounds)};
    if (!job.bounds)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, cfm_grid_lines(grid), 8, compare_lines, &job);
    double least = INFINITY;
    double greatest = -INFINITY;
    for (size_t line = 0; line < cfm_grid_lines(grid); line++) {
        least = fmin(least, job.bounds[line][0]);
        greatest = fmax(greatest, job.bounds[line][1]);
    }
    free(job.bounds);
    *difference = anchored ? fmax(-least, greatest) : 0.75 * (greatest - least);
    return CFM_OK;
}

bool cfm_is_unresolved(const cfm_warnings *warnings, int order)
{
    for (const cfm_warning *warning = warnings->items; warning < warnings->items + warnings->count;
         warning++) {
        bool coarse =
            strcmp(warning->code, "under_resolved") == 0 || strcmp(warning->code, "thin_band") == 0;
        if ((coarse && (order > 2 || warning->severity == CFM_SEVERITY_MAJOR)) ||
            strcmp(warning->code, "mask") == 0 || strcmp(warning->code, "no_interface") == 0)
            return true;
    }
    return false;
}

cfm_status cfm_trial_run(cfm_work *work, const cfm_analysis *fine, double ratio, cfm_trial *outcome)
{
    *outcome = (cfm_trial){ratio, .difference = NAN};
    cfm_problem *problem = NULL;
    cfm_work inner = *work;
    inner.warnings = cfm_allocate_zeros(1, sizeof(cfm_warnings));
    cfm_status status = inner.warnings
                            ? cfm_problem_create_variant(work->problem, true, &problem, work->error)
                            : cfm_fail_memory(work->error);
    if (!status) {
        inner.problem = problem;
        problem->linear = CFM_LINEAR_AUTO;
        problem->order = fine->prepared->order;
        problem->probe_count = 0;
        problem->keep_gradient = problem->keep_flux = problem->keep_surface = false;
        status = coarsen_interfaces(problem, (int)(ratio / 2), work->error);
    }
    if (!status && coarsen_grid(problem, ratio)) {
        cfm_analysis coarse;
        status = cfm_analysis_run(&inner, CFM_THIS_ORDER, &coarse);
        if (!status)
            status = cfm_analyses_compare(work, fine, &coarse, &outcome->difference);
        outcome->resolved = !status && !cfm_is_unresolved(inner.warnings, problem->order);
        if (!status) {
            outcome->reports = coarse.reports;
            coarse.reports = (cfm_reports){0};
        }
        cfm_analysis_release(&inner, &coarse);
    }
    cfm_problem_destroy(problem);
    free(inner.warnings);
    return status == CFM_NO_MEMORY || status == CFM_CANCELLED ? status : CFM_OK;
}
