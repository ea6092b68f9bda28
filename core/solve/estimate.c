/* Richardson's estimate. If the error goes as h^p, a grid r times coarser differs from this one by
 * (r^p - 1) times it. A third grid shows whether p is really the scheme's order. */
#include "core/solve/estimate.h"

#include "core/solve/trial.h"

#include <float.h>

/* Errors that fall faster than h^p make the estimate high, and slower ones low; it should err on
 * the high side. */
#define SAFETY 2.5

/* By the scheme's order. Below it, differences are taken not to converge. The order-2 scheme also
 * serves corners, where u converges at an order of 1/2 to 2/3. */
static const double LOWEST_ORDER[3] = {0.45, 0.9, 0.9};

/* Of u's range: an estimate above these draws a warning. */
#define NOTICEABLE 1e-3
#define SERIOUS 1e-2

/* Estimates from different grids that differ by more say nothing of this one. */
#define WIDEST_DISAGREEMENT 50.0

/* Samples this much farther apart than the nodes may be what limits the accuracy. */
#define COARSE_SAMPLES 1.3

/* Of u: what rounding leaves in it. A difference within the second factor of that shows no order.
 */
#define ROUNDING (64 * DBL_EPSILON)
#define CLEAR_OF_ROUNDING 1e3

/* The order p, at most the scheme's, at which the two differences go as r^p - 1. */
static double observed_order(const cfm_trial *near, const cfm_trial *far, int order)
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
static double extrapolate(const cfm_trial *near, const cfm_trial *far, int full, double rounding)
{
    double order =
        near->difference > CLEAR_OF_ROUNDING * rounding ? observed_order(near, far, full) : full;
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
 * counts; but at order 2 the mesh adapts, a coarse grid can be nearly as good as this one, and no
 * more than first order is assumed. The nearer grid shares this one's samples, and so cannot see
 * their error. */
static const char *estimate_field(const cfm_problem *problem, const cfm_analysis *fine,
                                  const cfm_trial *trials, double *estimate)
{
    int full = fine->prepared->order;
    double rounding = ROUNDING * fmax(-fine->own.solution->range[0], fine->own.solution->range[1]);
    double samples = sample_spacing(problem);
    const cfm_trial *half = &trials[HALF];
    if (!half->resolved && !trials[NEAR].resolved)
        return "no coarser grid both suits the order and resolves the interfaces";
    if (samples > COARSE_SAMPLES && (!half->resolved || isinf(samples)))
        return "an interface's own grid is too coarse for its error to be measured";
    double found = fmin(extrapolate(&trials[NEAR], half, full, rounding),
                        extrapolate(half, &trials[QUARTER], full, rounding));
    double lowest = found;
    for (int t = NEAR; t <= HALF && full == 2; t++)
        found = fmax(found, SAFETY * trials[t].difference / (trials[t].ratio - 1));
    if (isinf(found) || found > WIDEST_DISAGREEMENT * (lowest + rounding))
        return "the solutions on coarser grids do not converge to this one";
    double of_samples = samples > 0 ? SAFETY * half->difference / (pow(2, full + 1) - 1) : 0;
    if (samples <= COARSE_SAMPLES) /* then the grid's error is the greater, or not by much */
        of_samples = fmin(of_samples, 2 * found);
    *estimate = fmax(found, of_samples) + rounding;
    return NULL;
}

/* One number may agree with one grid by luck, so the higher of two estimates counts. An integral
 * converges at an order of 1 at least. */
static double estimate_number(double value, const cfm_trial *trials, cfm_report kind, size_t item,
                              int full)
{
    cfm_trial seen[TRIALS];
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
static cfm_status estimate_reports(cfm_work *work, const cfm_analysis *fine,
                                   const cfm_trial *trials, double least, cfm_reports *errors)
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
    cfm_trial trials[TRIALS] = {[QUARTER] = {4, .difference = NAN}};
    cfm_status status = cfm_trial_run(work, fine, 2, &trials[HALF]);
    if (!status && trials[HALF].resolved)
        status = cfm_trial_run(work, fine, 4, &trials[QUARTER]);
    if (!status)
        status = cfm_trial_run(work, fine, 4.0 / 3, &trials[NEAR]);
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
        status = cfm_analyses_compare(work, &better, fine, &difference);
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
    if (cfm_is_unresolved(work->warnings, fine->prepared->order) || isinf(unseen))
        return decline(work, "an interface or its data are not resolved (see the other warnings)");
    double range = cfm_analysis_range(fine);
    double least = ROUNDING + (unseen > 0 ? unseen / range : 0);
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
