/* A band was cut off where |phi| grew too large, so what it hides is at least as large as what it
 * shows. Under that bound, the hidden samples near the interface minimise the sum of squared second
 * differences, by Nesterov's projected gradient method. The band's own samples stay, and with them
 * the size of thin parts. */
#include "core/fields/samples/smoothing.h"

#include "core/support/space.h"

#include <stdlib.h>

/* In samples from the interface: half of the widest window. */
enum { DEPTH = CFM_MAX_WIDTH / 2 };

/* Nesterov's method needs the root of the condition number, which is about 2 DEPTH^2 here. */
enum { ROUNDS = 4 * DEPTH * DEPTH, SAMPLES_IN_A_TASK = 4096 };

typedef struct {
    size_t offset;
    int index[3];
    double value, earlier;
} hidden;

typedef struct {
    const cfm_lattice *lattice;
    const cfm_signs *signs;
    double *phi;     /* holds the extrapolated values, at which the gradient is taken */
    double bound[2]; /* the least |phi| that is hidden, inside and outside */
    double momentum;
    cfm_list samples;
} continuation;

static void list_hidden(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const continuation *job = shared;
    const int *shape = job->lattice->shape;
    for (size_t row = begin; row < end; row++) {
        int i = (int)(row / (size_t)shape[1]);
        int j = (int)(row % (size_t)shape[1]);
        for (int k = 0; k < shape[2]; k++) {
            size_t offset = row * (size_t)shape[2] + (size_t)k;
            if (!isfinite(job->phi[offset]) &&
                cfm_signs_within(job->signs, (int[3]){i - DEPTH, j - DEPTH, k - DEPTH},
                                 (int[3]){i + DEPTH, j + DEPTH, k + DEPTH}) == CFM_SIGN_MIXED)
                cfm_list_append(out, &(hidden){offset, {i, j, k}, 0, 0});
        }
    }
}

static void find_bounds(continuation *job)
{
    for (size_t i = 0; i < cfm_lattice_count(job->lattice); i++)
        if (isfinite(job->phi[i]))
            job->bound[job->phi[i] > 0] = cfm_max(fabs(job->phi[i]), job->bound[job->phi[i] > 0]);
    for (int side = 0; side < 2; side++)
        if (job->bound[side] == 0)
            job->bound[side] = job->bound[!side] > 0 ? job->bound[!side] : 1;
}

static double within_bound(const continuation *job, const hidden *sample, double value)
{
    return job->signs->of[sample->offset] == CFM_SIGN_INSIDE ? cfm_min(value, -job->bound[0])
                                                             : cfm_max(value, job->bound[1]);
}

/* Differences that reach into the remaining gaps are left out. */
static double gradient_at(const continuation *job, const hidden *sample)
{
    const cfm_lattice *lattice = job->lattice;
    double sum = 0;
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++)
        for (int shift = -1; shift <= 1; shift++) {
            int middle = sample->index[a] + shift;
            if (middle < 1 || middle > lattice->shape[a] - 2)
                continue;
            const double *at = job->phi + sample->offset + shift * lattice->stride[a];
            double second = at[-lattice->stride[a]] - 2 * at[0] + at[lattice->stride[a]];
            sum += isfinite(second) ? (shift ? second : -2 * second) : 0;
        }
    return sum;
}

static void descend(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const continuation *job = shared;
    double largest_eigenvalue = 16.0 * job->lattice->dim;
    hidden *samples = job->samples.items;
    for (hidden *sample = samples + begin; sample < samples + end; sample++) {
        sample->earlier = sample->value;
        sample->value = within_bound(
            job, sample, job->phi[sample->offset] - gradient_at(job, sample) / largest_eigenvalue);
    }
}

static void extrapolate(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const continuation *job = shared;
    const hidden *samples = job->samples.items;
    for (const hidden *sample = samples + begin; sample < samples + end; sample++)
        job->phi[sample->offset] =
            sample->value + job->momentum * (sample->value - sample->earlier);
}

cfm_status cfm_continue_band(cfm_work *work, const cfm_lattice *lattice, const cfm_signs *signs,
                             double *phi)
{
    continuation job = {lattice, signs, phi, .samples = CFM_LIST(hidden)};
    find_bounds(&job);
    if (!cfm_collect(work->pool, cfm_lattice_rows(lattice), cfm_lattice_grain(lattice), list_hidden,
                     &job, &job.samples))
        return cfm_fail_memory(work->error);
    size_t count = job.samples.count;
    hidden *samples = job.samples.items;
    for (size_t i = 0; i < count; i++)
        phi[samples[i].offset] = samples[i].value = within_bound(&job, &samples[i], 0);
    cfm_status status = cfm_work_claim(work, (double)(count * sizeof(hidden)));
    for (int round = 0; round < ROUNDS && !status; round++) {
        job.momentum = round + 1 < ROUNDS ? round / (round + 3.0) : 0;
        cfm_pool_run(work->pool, count, SAMPLES_IN_A_TASK, descend, &job);
        cfm_pool_run(work->pool, count, SAMPLES_IN_A_TASK, extrapolate, &job);
        status = cfm_work_report(work, "geometry", 0);
    }
    free(samples);
    cfm_work_unclaim(work, (double)(count * sizeof(hidden)));
    return status;
}
