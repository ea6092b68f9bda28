/* Richardson's estimate. If the error goes as h^p, a grid r times coarser differs from this one by
 * (r^p - 1) times it. The samples are coarsened along with the grid, so that their own resolution
 * counts, and a third grid shows whether p is really the scheme's order. */
#include "core/solve/estimate.h"

#include "core/schemes/cfm/fits/extension.h"
#include "core/schemes/cfm/readout/probes.h"
#include "core/support/memory.h"

#include <float.h>

#include <stdlib.h>
#include <string.h>

/* Errors that fall faster than h^p make the estimate high, and slower ones low; it should err on
 * the high side. */
#define SAFETY 2.5
#define LOWEST_ORDER 0.9

/* Samples this much farther apart than the nodes may be what limits the accuracy. */
#define COARSE_SAMPLES 1.3

enum { FEWEST_CELLS = 6, MOST_INTERPOLATED = 1 << 16 };

/* The problem on another grid, with the views of its samples that it owns. */
typedef struct {
    cfm_problem problem;
    cfm_warnings warnings;
    cfm_stages stages;
    double ratio; /* of the largest spacings */
} rival;

static cfm_status coarsen(rival *coarse, const cfm_field **field, cfm_error *error)
{
    if (!*field || !cfm_field_get_traits(*field)->sampled)
        return CFM_OK;
    cfm_problem *problem = &coarse->problem;
    cfm_status status =
        cfm_field_create_coarse(*field, &problem->fields[problem->field_count], error);
    if (!status)
        *field = problem->fields[problem->field_count++];
    return status;
}

static cfm_status coarsen_interfaces(const cfm_problem *fine, int halvings, rival *coarse,
                                     cfm_error *error)
{
    cfm_problem *problem = &coarse->problem;
    problem->interfaces = cfm_allocate(fine->interface_count, sizeof(cfm_interface));
    problem->fields = cfm_allocate(10 * fine->interface_count, sizeof(cfm_field *));
    if (!problem->interfaces || !problem->fields)
        return cfm_fail_memory(error);
    cfm_status status = CFM_OK;
    for (size_t i = 0; i < fine->interface_count && !status; i++) {
        cfm_interface *interface = &problem->interfaces[i];
        *interface = fine->interfaces[i];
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
    return changed && !cfm_problem_check(problem, NULL);
}

static void release_rival(rival *coarse)
{
    cfm_stages_release(&coarse->stages);
    for (size_t i = 0; i < coarse->problem.field_count; i++)
        cfm_field_destroy(coarse->problem.fields[i]);
    free(coarse->problem.fields);
    free(coarse->problem.interfaces);
    free(coarse);
}

typedef struct {
    const cfm_stages *fine, *coarse;
    int stride;
    double (*bounds)[2]; /* the least and greatest difference on each line */
} comparison;

static double fine_value(const comparison *job, const int index[3])
{
    cfm_assert_dim(&job->fine->geometry.zones.grid);
    const cfm_grid *grid = &job->fine->geometry.zones.grid;
    const cfm_zones *coarse = &job->coarse->geometry.zones;
    cfm_view view = {&job->fine->corrections, CFM_EXTEND_SOLUTION, cfm_zone_at(coarse, index), {0}};
    cfm_grid_position(&coarse->grid, index, view.from);
    if (view.zone > (int)job->fine->geometry.problem->interface_count) /* numbered as found */
        view.zone = cfm_geometry_zone_of(&job->fine->geometry, view.from);
    int same[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        long scaled = (long)index[k] * (grid->shape[k] - 1);
        if (scaled % (coarse->grid.shape[k] - 1))
            return cfm_probe_zone(view.corrections, job->fine->solution.u, view.zone, view.from)
                .value;
        same[k] = (int)(scaled / (coarse->grid.shape[k] - 1));
    }
    return cfm_view_read(&view, job->fine->solution.u, same);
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
            double gap =
                job->coarse->solution.u[cfm_grid_node(grid, index)] - fine_value(job, index);
            bounds[0] = fmin(bounds[0], gap);
            bounds[1] = fmax(bounds[1], gap);
        }
    }
}

/* The largest difference at the coarse nodes, or at a spread of them if they lie between fine ones.
 * A solution fixed only by its mean has a different constant on each grid. */
static cfm_status compare(cfm_work *work, const cfm_stages *fine, const cfm_stages *coarse,
                          double *difference)
{
    const cfm_grid *grid = &coarse->geometry.zones.grid;
    bool nested = true;
    bool anchored = false;
    for (int k = 0; k < grid->dim; k++) {
        nested = nested && (work->problem->grid.shape[k] - 1) % (grid->shape[k] - 1) == 0;
        for (const cfm_wall *wall = work->problem->walls[k]; wall < work->problem->walls[k] + 2;
             wall++)
            anchored = anchored || wall->kind == CFM_WALL_DIRICHLET || wall->alpha > 0;
    }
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

typedef struct {
    double ratio;
    double difference; /* NaN if there is no such grid, or the problem fails on it */
    bool resolved;
} trial;

/* For a further solve, during which the progress stands still. */
static cfm_work quiet_work(const cfm_work *work, const cfm_problem *problem, cfm_warnings *warnings)
{
    cfm_work inner = *work;
    inner.problem = problem;
    inner.warnings = warnings;
    inner.progress_from = work->progress_from + work->progress_span;
    inner.progress_span = 0;
    return inner;
}

static cfm_status try_grid(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *fine,
                           double ratio, trial *outcome)
{
    *outcome = (trial){ratio, NAN, false};
    rival *coarse = cfm_allocate_zeros(1, sizeof *coarse);
    if (!coarse)
        return cfm_fail_memory(work->error);
    coarse->problem = *work->problem;
    coarse->problem.field_count = 0;
    coarse->problem.linear = CFM_LINEAR_AUTO;
    cfm_work inner = quiet_work(work, &coarse->problem, &coarse->warnings);
    cfm_status status = coarsen_interfaces(work->problem, (int)(ratio / 2), coarse, work->error);
    if (!status && coarsen_grid(&coarse->problem, ratio)) {
        status = cfm_stages_run(&inner, cache, &coarse->stages);
        if (!status)
            status = compare(work, fine, &coarse->stages, &outcome->difference);
        outcome->resolved = !status && !cfm_order_is_lost(&coarse->warnings);
    }
    release_rival(coarse);
    return status == CFM_NO_MEMORY || status == CFM_CANCELLED ? status : CFM_OK;
}

/* The order p, at most the scheme's, at which the two differences go as r^p - 1. */
static double observed_order(const trial *near, const trial *far, int order)
{
    double p = order;
    while (p >= LOWEST_ORDER && (pow(far->ratio, p) - 1) * near->difference >
                                    (pow(near->ratio, p) - 1) * far->difference)
        p -= 0.125;
    return p;
}

static cfm_status decline(cfm_work *work, const char *reason)
{
    cfm_warn(work->warnings, "no_estimate", -1, NULL,
             "No error estimate can be trusted, because %s. Compare two finer grids instead.",
             reason);
    return CFM_OK;
}

/* From a grid, at the order that a coarser one shows; infinite if that cannot be done. */
static double extrapolate(const trial *near, const trial *far, int full, double rounding)
{
    double order = near->difference > 1e3 * rounding ? observed_order(near, far, full) : full;
    if (!near->resolved || order < LOWEST_ORDER)
        return INFINITY;
    return SAFETY * near->difference / (pow(near->ratio, order) - 1);
}

/* The largest spacing of the interfaces' samples, over the grid's; 0 if there are none, and
 * infinite if some that are coarser than the grid are too few to thin. */
static double sample_spacing(const cfm_problem *problem)
{
    double largest = 0;
    for (size_t i = 0; i < problem->interface_count; i++) {
        const cfm_interface *interface = &problem->interfaces[i];
        const cfm_field *fields[5] = {interface->level_set, interface->jump, interface->flux[0],
                                      interface->flux[1], interface->flux[2]};
        for (int f = 0; f < 5; f++) {
            const cfm_frame *frame = fields[f] ? cfm_field_frame(fields[f]) : NULL;
            for (int k = 0; frame && k < frame->local.dim; k++) {
                double ratio = frame->local.spacing[k] / cfm_grid_largest_spacing(&problem->grid);
                bool few = frame->local.shape[k] < CFM_FEWEST_TO_COARSEN;
                largest = fmax(largest, few && ratio > COARSE_SAMPLES ? INFINITY : ratio);
            }
        }
    }
    return largest;
}

/* Leaves *estimate alone if it warns. A coarse grid can miss detail or be unlucky, which only
 * raises its estimate, so the lower of two counts. The nearer grid shares this one's samples, and
 * so cannot see their error. */
static cfm_status compare_grids(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *fine,
                                double *estimate)
{
    int full = work->problem->order;
    double rounding = 64 * DBL_EPSILON * fmax(-fine->solution.range[0], fine->solution.range[1]);
    double samples = sample_spacing(work->problem);
    trial near;
    trial half;
    trial quarter = {.difference = NAN};
    cfm_status status = try_grid(work, cache, fine, 2, &half);
    if (!status && half.resolved)
        status = try_grid(work, cache, fine, 4, &quarter);
    if (!status)
        status = try_grid(work, cache, fine, 4.0 / 3, &near);
    if (status)
        return status;
    if (!half.resolved && !near.resolved)
        return decline(work, "no coarser grid both suits the order and resolves the interfaces");
    if (samples > COARSE_SAMPLES && (!half.resolved || isinf(samples)))
        return decline(work, "an interface's own grid is too coarse for its error to be measured");
    double found = fmin(extrapolate(&near, &half, full, rounding),
                        extrapolate(&half, &quarter, full, rounding));
    if (isinf(found))
        return decline(work, "the solutions on coarser grids do not converge to this one");
    double of_samples = samples > 0 ? SAFETY * half.difference / (pow(2, full + 1) - 1) : 0;
    if (samples <= COARSE_SAMPLES) /* then the grid's error is the greater, or not by much */
        of_samples = fmin(of_samples, 2 * found);
    *estimate = fmax(found, of_samples) + rounding;
    return CFM_OK;
}

/* The hermite scheme's error changes erratically with the grid, but the polynomial one is far
 * smaller, so it serves as the truth. */
static cfm_status compare_schemes(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *fine,
                                  double *estimate)
{
    cfm_problem problem = *work->problem;
    cfm_work inner = quiet_work(work, &problem, work->warnings);
    cfm_stages better;
    double difference = 0;
    problem.correction = CFM_CORRECTION_POLYNOMIAL;
    cfm_status status = cfm_stages_run(&inner, cache, &better);
    if (!status)
        status = compare(work, &better, fine, &difference);
    if (!status)
        status = compare_grids(&inner, cache, &better, estimate);
    *estimate += difference;
    cfm_stages_release(&better);
    return status;
}

cfm_status cfm_estimate_error(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *fine,
                              double *estimate)
{
    *estimate = NAN;
    if (cfm_order_is_lost(work->warnings))
        return decline(work, "an interface is not resolved (see the other warnings)");
    return work->problem->correction == CFM_CORRECTION_HERMITE
               ? compare_schemes(work, cache, fine, estimate)
               : compare_grids(work, cache, fine, estimate);
}
