/* Richardson's estimate. If the error goes as h^p, a grid r times coarser differs from this one by
 * (r^p - 1) times it. The samples are coarsened along with the grid, so that their own resolution
 * counts, and a third grid shows whether p is really the scheme's order. */
#include "core/solve/estimate.h"

#include "core/results/fields.h"
#include "core/results/norms.h"
#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* Errors that fall faster than h^p make the estimate high, and slower ones low; it should err on
 * the high side. */
#define SAFETY 2.5

/* By the scheme's order. Below it, differences are taken not to converge. The order-2 scheme also
 * serves corners, where u converges at an order of 1/2 to 2/3. */
static const double LOWEST_ORDER[3] = {0.45, 0.9, 0.9};

/* Of u's range: an estimate above these draws a warning. */
#define NOTICEABLE 1e-3
#define SERIOUS 1e-2

/* Samples this much farther apart than the nodes may be what limits the accuracy. */
#define COARSE_SAMPLES 1.3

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

/* The largest difference at the coarse nodes, or at a spread of them if they lie between fine ones.
 * A solution fixed only by its mean has a different constant on each grid. */
static cfm_status compare(cfm_work *work, const cfm_analysis *fine, const cfm_analysis *coarse,
                          double *difference)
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

typedef struct {
    double ratio;
    double difference; /* NaN if there is no such grid, or the problem fails on it */
    bool resolved;
    cfm_reports reports;
} trial;

/* Whether a warning says that what the grid misses is more than a coarser one would show. Detail is
 * the order-2 scheme's ordinary fare, so there only a major one does. */
static bool is_unresolved(const cfm_warnings *warnings, int order)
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

static cfm_status try_grid(cfm_work *work, const cfm_analysis *fine, double ratio, trial *outcome)
{
    *outcome = (trial){ratio, .difference = NAN};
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
            status = compare(work, fine, &coarse, &outcome->difference);
        outcome->resolved = !status && !is_unresolved(inner.warnings, problem->order);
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

/* The order p, at most the scheme's, at which the two differences go as r^p - 1. */
static double observed_order(const trial *near, const trial *far, int order)
{
    double p = order;
    while (p >= LOWEST_ORDER[order / 2 - 1] && (pow(far->ratio, p) - 1) * near->difference >
                                                   (pow(near->ratio, p) - 1) * far->difference)
        p -= 0.125;
    return p;
}

static cfm_status decline(cfm_work *work, const char *reason)
{
    cfm_warn(work->warnings, "no_estimate", CFM_SEVERITY_NOTE, -1, NULL,
             "No estimate of the error in u can be trusted, because %s. Compare two finer grids "
             "instead.",
             reason);
    return CFM_OK;
}

/* From a grid, at the order that a coarser one shows; infinite if that cannot be done. */
static double extrapolate(const trial *near, const trial *far, int full, double rounding)
{
    double order = near->difference > 1e3 * rounding ? observed_order(near, far, full) : full;
    if (!near->resolved || order < LOWEST_ORDER[full / 2 - 1])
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

enum { NEAR, HALF, QUARTER, TRIALS };

/* A coarse grid can miss detail or be unlucky, which only raises its estimate, so the lower of two
 * counts. The nearer grid shares this one's samples, and so cannot see their error. */
static const char *estimate_field(const cfm_problem *problem, const cfm_analysis *fine,
                                  const trial *trials, double *estimate)
{
    int full = fine->prepared->order;
    double rounding =
        64 * DBL_EPSILON * fmax(-fine->own.solution->range[0], fine->own.solution->range[1]);
    double samples = sample_spacing(problem);
    const trial *half = &trials[HALF];
    if (!half->resolved && !trials[NEAR].resolved)
        return "no coarser grid both suits the order and resolves the interfaces";
    if (samples > COARSE_SAMPLES && (!half->resolved || isinf(samples)))
        return "an interface's own grid is too coarse for its error to be measured";
    double found = fmin(extrapolate(&trials[NEAR], half, full, rounding),
                        extrapolate(half, &trials[QUARTER], full, rounding));
    if (isinf(found))
        return "the solutions on coarser grids do not converge to this one";
    double of_samples = samples > 0 ? SAFETY * half->difference / (pow(2, full + 1) - 1) : 0;
    if (samples <= COARSE_SAMPLES) /* then the grid's error is the greater, or not by much */
        of_samples = fmin(of_samples, 2 * found);
    *estimate = fmax(found, of_samples) + rounding;
    return NULL;
}

/* One number may agree with one grid by luck, so the higher of two estimates counts. An integral
 * converges at an order of 1 at least. */
static double estimate_number(double value, const trial *trials, cfm_report kind, size_t item,
                              int full)
{
    trial seen[TRIALS];
    for (int t = 0; t < TRIALS; t++) {
        const double *numbers = trials[t].reports.tables[kind].numbers;
        seen[t] = trials[t];
        seen[t].difference = numbers && trials[t].resolved ? fabs(numbers[item] - value) : NAN;
    }
    double order = isnan(seen[QUARTER].difference)
                       ? full / 2.0
                       : fmax(observed_order(&seen[HALF], &seen[QUARTER], full), full / 2.0);
    return SAFETY * fmax(seen[NEAR].difference / (pow(seen[NEAR].ratio, order) - 1),
                         seen[HALF].difference / (pow(seen[HALF].ratio, order) - 1));
}

/* `least` is the share of each number that no grid shows to be right. */
static cfm_status estimate_reports(cfm_work *work, const cfm_analysis *fine, const trial *trials,
                                   double least, cfm_reports *errors)
{
    for (int kind = 0; kind < CFM_REPORT_KINDS; kind++) {
        const cfm_table_of_numbers *table = &fine->reports.tables[kind];
        if (!table->numbers)
            continue;
        double *found =
            cfm_reports_add(work, errors, kind, table->rows, table->width * sizeof(double));
        if (!found)
            return CFM_NO_MEMORY;
        for (size_t item = 0; item < table->rows * table->width; item++)
            found[item] =
                least * fabs(table->numbers[item]) +
                estimate_number(table->numbers[item], trials, kind, item, fine->prepared->order);
    }
    return CFM_OK;
}

static cfm_status compare_grids(cfm_work *work, const cfm_analysis *fine, double least,
                                double *estimate, cfm_reports *errors)
{
    trial trials[TRIALS] = {[QUARTER] = {4, .difference = NAN}};
    cfm_status status = try_grid(work, fine, 2, &trials[HALF]);
    if (!status && trials[HALF].resolved)
        status = try_grid(work, fine, 4, &trials[QUARTER]);
    if (!status)
        status = try_grid(work, fine, 4.0 / 3, &trials[NEAR]);
    const char *obstacle = status ? NULL : estimate_field(work->problem, fine, trials, estimate);
    if (obstacle)
        decline(work, obstacle);
    if (!status && (trials[HALF].resolved || trials[NEAR].resolved))
        status = estimate_reports(work, fine, trials, least, errors);
    for (int t = 0; t < TRIALS; t++)
        cfm_reports_release(&trials[t].reports);
    return status;
}

/* The hermite fit's error changes erratically with the grid, but the polynomial one's is far
 * smaller, so that serves as the truth. */
static cfm_status compare_fits(cfm_work *work, const cfm_analysis *fine, double least,
                               double *estimate, cfm_reports *errors)
{
    cfm_problem problem = *work->problem;
    cfm_work inner = *work;
    inner.problem = &problem;
    cfm_analysis better;
    double difference = 0;
    problem.correction = CFM_CORRECTION_POLYNOMIAL;
    cfm_status status = cfm_analysis_run(&inner, CFM_ANY_ORDER, &better);
    if (!status)
        status = compare(work, &better, fine, &difference);
    if (!status)
        status = compare_grids(&inner, &better, least, estimate, errors);
    *estimate += difference;
    for (int kind = 0; kind < CFM_REPORT_KINDS && !status; kind++)
        for (size_t i = 0; i < errors->tables[kind].rows * errors->tables[kind].width; i++)
            errors->tables[kind].numbers[i] += fabs(better.reports.tables[kind].numbers[i] -
                                                    fine->reports.tables[kind].numbers[i]);
    cfm_analysis_release(&inner, &better);
    return status;
}

cfm_status cfm_estimate_error(cfm_work *work, const cfm_analysis *fine, double unseen,
                              double *estimate, cfm_reports *errors)
{
    *estimate = NAN;
    if (work->problem->voxels)
        return decline(work, "voxels are solved exactly as they are, and only a finer image could "
                             "show what they miss");
    if (is_unresolved(work->warnings, fine->prepared->order) || isinf(unseen))
        return decline(work, "an interface or its data are not resolved (see the other warnings)");
    double range = cfm_analysis_range(fine);
    double least = 64 * DBL_EPSILON + (unseen > 0 ? unseen / range : 0);
    cfm_status status =
        work->problem->correction == CFM_CORRECTION_POLYNOMIAL || fine->prepared->order == 2
            ? compare_grids(work, fine, least, estimate, errors)
            : compare_fits(work, fine, least, estimate, errors);
    *estimate += unseen;
    if (*estimate > NOTICEABLE * range)
        cfm_warn(work->warnings, "large_error",
                 *estimate > SERIOUS * range ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, -1, NULL,
                 "The estimated error is %.2g%% of the range of u. Refine the grid.",
                 100 * *estimate / range);
    return status;
}
