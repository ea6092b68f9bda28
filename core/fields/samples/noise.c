/* Along each axis in turn, s minimises sum (s - phi)^2 + w^6 sum (third difference of s)^2 over
 * each run of samples that is free of gaps and kinks. This passes waves longer than 2 pi w samples,
 * with an error of w^6 times their sixth difference, and needs nothing beyond the ends of a run.
 * The width w follows the discrepancy principle. */
#include "core/fields/samples/smoothing.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* In samples, the widest first. Each lowers the noise in a curvature to about a third of the next.
 */
static const double WIDTHS[] = {4, 2.8, 2, 1.4, 1, 0.7};

/* The samples may change by this many times the noise, in root mean square. The rest is room for
 * the error in measuring the noise. */
#define DISCREPANCY 1.25

/* In samples: the ends of a run this far from the interface do not reach it at any of the widths.
 */
#define FILTERED_DEPTH 16.0

/* Noise has sixth differences of sqrt(924) times its size. Five times that is a kink. */
#define KINK 152.0

enum { SHORTEST_RUN = 7, LINES_IN_A_TASK = 32 };

/* A row of L D L^T, with the entries of L from 1 to 3 places left of the diagonal. */
typedef struct {
    double value, inverse_pivot, pivot, left[3];
    bool is_smooth;
} row;

typedef struct {
    const cfm_lattice *lattice;
    double noise, step, penalty;
    double *smoothed;
    int axis;
    row *scratch; /* a line for each thread */
    size_t longest;
} filter;

/* Entry (i, i - back) of the third differences' normal matrix, for a run of `count`. */
static double stiffness(int i, int back, int count)
{
    static const double third[4] = {-1, 3, -3, 1};
    static const double within[4] = {20, -15, 6, -1};
    if (i >= 3 && i + 3 < count)
        return within[back];
    double sum = 0;
    for (int place = back; place < 4; place++)
        if (i - place >= 0 && i - place + 3 < count)
            sum += third[place] * third[place - back];
    return sum;
}

static void smooth_run(row *rows, int count, double penalty)
{
    for (int i = 0; i < count; i++) {
        row *r = &rows[i];
        double scaled[3] = {0}; /* L D */
        r->pivot = 1 + penalty * stiffness(i, 0, count);
        for (int back = i < 3 ? i : 3; back > 0; back--) {
            const row *earlier = r - back;
            double entry = penalty * stiffness(i, back, count);
            for (int further = back + 1; further <= 3 && further <= i; further++)
                entry -= scaled[further - 1] * earlier->left[further - back - 1];
            scaled[back - 1] = entry;
            r->left[back - 1] = entry * earlier->inverse_pivot;
            r->pivot -= entry * r->left[back - 1];
            r->value -= r->left[back - 1] * earlier->value;
        }
        r->inverse_pivot = 1 / r->pivot;
    }
    for (int i = count - 1; i >= 0; i--) {
        rows[i].value *= rows[i].inverse_pivot;
        for (int ahead = 1; ahead <= 3 && i + ahead < count; ahead++)
            rows[i].value -= rows[i + ahead].left[ahead - 1] * rows[i + ahead].value;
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
    row *rows = job->scratch + (size_t)thread * job->longest;
    int count = job->lattice->shape[job->axis];
    ptrdiff_t stride = job->lattice->stride[job->axis];
    for (size_t number = begin; number < end; number++) {
        size_t before = number % (size_t)stride;
        double *line = job->smoothed + (number - before) * (size_t)count + before;
        for (int i = 0; i < count; i++) {
            rows[i].value = line[i * stride];
            rows[i].is_smooth = is_smooth(job, line, stride, i, count);
        }
        for (int first = 0, stop = 0; first < count; first = ++stop) {
            while (stop < count && rows[stop].is_smooth)
                stop++;
            if (stop - first < SHORTEST_RUN)
                continue;
            smooth_run(rows + first, stop - first, job->penalty);
            for (int i = first; i < stop; i++)
                line[i * stride] = rows[i].value;
        }
    }
}

static bool stays_within_noise(const filter *job)
{
    const double *phi = job->lattice->values;
    double excess = 0;
    for (size_t i = 0; i < cfm_lattice_count(job->lattice); i++)
        if (fabs(phi[i]) <= 2 * job->step) {
            double change = (job->smoothed[i] - phi[i]) / job->noise;
            excess += change * change - DISCREPANCY * DISCREPANCY;
        }
    return excess <= 0;
}

static cfm_status try_widths(cfm_work *work, filter *job, double *phi)
{
    const cfm_lattice *lattice = job->lattice;
    size_t count = cfm_lattice_count(lattice);
    cfm_status status = CFM_OK;
    for (size_t w = 0; w < sizeof WIDTHS / sizeof *WIDTHS && !status; w++) {
        job->penalty = pow(WIDTHS[w], 6);
        memcpy(job->smoothed, phi, count * sizeof *phi);
        for (job->axis = cfm_lattice_first_axis(lattice); job->axis < 3; job->axis++)
            cfm_pool_run(work->pool, count / (size_t)lattice->shape[job->axis], LINES_IN_A_TASK,
                         smooth_lines, job);
        if (stays_within_noise(job)) {
            memcpy(phi, job->smoothed, count * sizeof *phi);
            break;
        }
        status = cfm_work_report(work, "geometry", 0);
    }
    return status;
}

cfm_status cfm_filter_noise(cfm_work *work, const cfm_lattice *lattice, double noise, double step,
                            double *phi)
{
    filter job = {.lattice = lattice, .noise = noise, .step = step};
    for (int a = 0; a < 3; a++)
        job.longest = (size_t)cfm_max(lattice->shape[a], (double)job.longest);
    size_t rows = job.longest * (size_t)cfm_pool_threads(work->pool);
    double bytes = (double)(cfm_lattice_count(lattice) * sizeof(double) + rows * sizeof(row));
    cfm_status status = cfm_work_claim(work, bytes);
    if (status)
        return status;
    job.smoothed = cfm_allocate(cfm_lattice_count(lattice), sizeof(double));
    job.scratch = cfm_allocate(rows, sizeof(row));
    status =
        job.smoothed && job.scratch ? try_widths(work, &job, phi) : cfm_fail_memory(work->error);
    free(job.smoothed);
    free(job.scratch);
    cfm_work_unclaim(work, bytes);
    return status;
}
