/* Along each axis in turn, a sample becomes the value of a polynomial that is fitted to its
 * neighbours, with weights (1 - (distance / reach)^2)^3. A fit stops at gaps and kinks. The reach
 * follows the discrepancy principle: it is the widest that changes the samples by about the noise.
 */
#include "core/fields/samples/smoothing.h"

#include "core/support/least_squares.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

enum { WIDEST = 18, HIGHEST_DEGREE = 5, LINES_IN_A_TASK = 32 };

/* Each passes more of the noise than the one before, and bends smooth samples less. */
typedef struct {
    int reach, degree;
} window;

static const window windows[] = {{WIDEST, 3}, {13, 3}, {9, 3}, {12, 5}, {9, 5}, {6, 5}};

/* The samples may change by this many times the noise, in root mean square. The excess is smooth,
 * and so harms the curvature far less than the noise did. */
#define DISCREPANCY 1.5

/* In steps from the interface: where that change is measured, and how far the filter goes. */
#define MEASURED_DEPTH 2.0
#define FILTERED_DEPTH (WIDEST + MEASURED_DEPTH)

/* Noise has sixth differences of sqrt(924) times its size. Five times that is a kink. */
#define KINK 152.0

/* Of a fit's first column: a smaller pivot means that there are too few samples for its degree. */
#define SMALLEST_PIVOT 1e-13

typedef struct {
    const cfm_lattice *lattice;
    double noise, step;
    double *smoothed;
    int axis, reach;
    /* By the numbers of samples before and after a point, the share of each in its new value. */
    double (*shares)[WIDEST][2 * WIDEST];
    double *scratch; /* a line for each thread */
    size_t longest;
    double damping;
} filter;

/* The fit's value at 0 is e' (A'A)^-1 A' W y, where the rows of A are W times the powers. */
static void find_shares(cfm_dense *fit, window w, int before, int after, double *shares)
{
    int count = before + after + 1;
    double solved[CFM_LANES][CFM_LANES] = {{1}};
    fit->rows = cfm_padded(count);
    fit->columns = w.degree + 1;
    for (int i = 0; i < fit->rows; i++) {
        double u = (double)(i - before) / w.reach;
        double term = i < count ? (1 - u * u) * sqrt(1 - u * u) : 0;
        for (int n = 0; n <= w.degree; n++) {
            cfm_dense_column(fit, n)[i] = term;
            term *= u;
        }
    }
    cfm_dense_factor(fit, SMALLEST_PIVOT);
    cfm_dense_solve_lanes(fit, solved);
    for (int i = 0; i < count; i++) {
        shares[i] = 0;
        for (int n = 0; n <= w.degree; n++)
            shares[i] += solved[n][0] * cfm_dense_column(fit, n)[i] * cfm_dense_column(fit, 0)[i];
    }
}

/* In differences from the sample itself, which keeps rounding below the faintest noise. */
CFM_KERNEL static void smooth_run(const filter *job, const double *run, int count, double *out,
                                  ptrdiff_t stride)
{
    for (int i = 0; i < count; i++) {
        int before = cfm_clamp(i, 0, job->reach - 1);
        int after = cfm_clamp(count - 1 - i, 0, job->reach - 1);
        const double *shares = job->shares[before][after];
        const double *first = run + i - before;
        double change = 0;
#pragma omp simd reduction(+ : change)
        for (int j = 0; j <= before + after; j++)
            change += shares[j] * (first[j] - run[i]);
        out[i * stride] = run[i] + change;
    }
}

static bool is_smooth(const filter *job, const double *line, ptrdiff_t stride, int i, int count)
{
    if (!(fabs(line[i * stride]) <= FILTERED_DEPTH * job->step))
        return false;
    if (i < 3 || i + 3 >= count)
        return true;
    const double *at = line + i * stride;
    double sixth = at[-3 * stride] + at[3 * stride] - 6 * (at[-2 * stride] + at[2 * stride]) +
                   15 * (at[-stride] + at[stride]) - 20 * at[0];
    return !isfinite(sixth) || fabs(sixth) <= KINK * job->noise;
}

static void smooth_lines(void *shared, size_t begin, size_t end, int thread)
{
    const filter *job = shared;
    double *copy = job->scratch + (size_t)thread * job->longest;
    int count = job->lattice->shape[job->axis];
    ptrdiff_t stride = job->lattice->stride[job->axis];
    for (size_t number = begin; number < end; number++) {
        size_t before = number % (size_t)stride;
        double *line = job->smoothed + (number - before) * (size_t)count + before;
        for (int i = 0; i < count; i++)
            copy[i] = is_smooth(job, line, stride, i, count) ? line[i * stride] : NAN;
        for (int first = 0, stop = 0; first < count; first = ++stop) {
            while (stop < count && !isnan(copy[stop]))
                stop++;
            if (stop > first)
                smooth_run(job, copy + first, stop - first, line + first * stride, stride);
        }
    }
}

static bool stays_within_noise(const filter *job)
{
    const double *phi = job->lattice->values;
    double excess = 0;
    for (size_t i = 0; i < cfm_lattice_count(job->lattice); i++)
        if (fabs(phi[i]) <= MEASURED_DEPTH * job->step) {
            double change = (job->smoothed[i] - phi[i]) / job->noise;
            excess += change * change - DISCREPANCY * DISCREPANCY;
        }
    return excess <= 0;
}

/* Noise passes through the shares' second differences along one axis, and through the shares along
 * the others. Unfiltered, the squares of the former sum to 6. */
static double damping_of(const filter *job)
{
    const double *shares = job->shares[job->reach - 1][job->reach - 1];
    double plain = 0;
    double bent = 0;
    for (int i = 1; i < 2 * job->reach - 2; i++) {
        double second = shares[i - 1] - 2 * shares[i] + shares[i + 1];
        plain += shares[i] * shares[i];
        bent += second * second;
    }
    return sqrt(bent / 6 * pow(plain, job->lattice->dim - 1));
}

static cfm_status try_windows(cfm_work *work, filter *job, cfm_dense *fit, double *phi)
{
    const cfm_lattice *lattice = job->lattice;
    size_t count = cfm_lattice_count(lattice);
    cfm_status status = CFM_OK;
    for (size_t w = 0; w < sizeof windows / sizeof *windows && !status; w++) {
        job->reach = windows[w].reach;
        for (int before = 0; before < job->reach; before++)
            for (int after = 0; after < job->reach; after++)
                find_shares(fit, windows[w], before, after, job->shares[before][after]);
        memcpy(job->smoothed, phi, count * sizeof *phi);
        for (job->axis = cfm_lattice_first_axis(lattice); job->axis < 3; job->axis++)
            cfm_pool_run(work->pool, count / (size_t)lattice->shape[job->axis], LINES_IN_A_TASK,
                         smooth_lines, job);
        if (stays_within_noise(job)) {
            memcpy(phi, job->smoothed, count * sizeof *phi);
            job->damping = damping_of(job);
            break;
        }
        status = cfm_work_report(work, "geometry", 0);
    }
    return status;
}

cfm_status cfm_filter_noise(cfm_work *work, const cfm_lattice *lattice, double noise, double step,
                            double *phi, double *damping)
{
    filter job = {.lattice = lattice, .noise = noise, .step = step, .damping = 1};
    for (int a = 0; a < 3; a++)
        job.longest = (size_t)cfm_max(lattice->shape[a], (double)job.longest);
    size_t scratch = job.longest * (size_t)cfm_pool_threads(work->pool);
    double bytes = (double)(cfm_lattice_count(lattice) + scratch) * sizeof(double);
    cfm_status status = cfm_work_claim(work, bytes);
    if (status)
        return status;
    cfm_dense fit;
    job.smoothed = cfm_allocate(cfm_lattice_count(lattice), sizeof(double));
    job.scratch = cfm_allocate(scratch, sizeof(double));
    job.shares = cfm_allocate(WIDEST, sizeof *job.shares);
    bool ready = cfm_dense_allocate(&fit, 2 * WIDEST, HIGHEST_DEGREE + 1) && job.smoothed &&
                 job.scratch && job.shares;
    status = ready ? try_windows(work, &job, &fit, phi) : cfm_fail_memory(work->error);
    *damping = job.damping;
    cfm_dense_release(&fit);
    free(job.smoothed);
    free(job.scratch);
    free(job.shares);
    cfm_work_unclaim(work, bytes);
    return status;
}
