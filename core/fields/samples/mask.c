#include "core/fields/samples/mask.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* Each round adds half a sample squared to the blur's variance. More would shrink a body, and leave
 * dimples where samples are held on their side. */
enum { BLUR_ROUNDS = 3 };

/* Of values from -1 to 1, a blurred one stays this far on its own side. */
#define LEAST_DEPTH 0.01

enum { SAMPLES_IN_A_TASK = 16384 };

typedef struct {
    const cfm_signs *signs;
    double *from, *to;
    int axis;
} pass;

static ptrdiff_t stride_along(const int shape[3], int axis)
{
    return axis == 2 ? 1 : (ptrdiff_t)shape[2] * (axis == 0 ? shape[1] : 1);
}

/* [1 2 1] / 4 along one axis; the last keeps each sample on its side. */
static void blur_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    const int *shape = job->signs->shape;
    int axis = job->axis;
    ptrdiff_t stride = stride_along(shape, axis);
    for (size_t row = begin; row < end; row++) {
        int index[3] = {(int)(row / (size_t)shape[1]), (int)(row % (size_t)shape[1]), 0};
        for (size_t i = row * (size_t)shape[2]; index[2] < shape[2]; index[2]++, i++) {
            const double *at = job->from + i;
            double before = index[axis] > 0 ? at[-stride] : *at;
            double after = index[axis] < shape[axis] - 1 ? at[stride] : *at;
            double side = job->signs->of[i] == CFM_SIGN_INSIDE ? -1 : 1;
            double mean = (before + 2 * *at + after) / 4;
            job->to[i] = axis == 2 ? side * cfm_max(side * mean, LEAST_DEPTH) : mean;
        }
    }
}

static cfm_thin_parts find_thin_parts(const cfm_signs *signs, const double *phi)
{
    cfm_thin_parts thin = {0};
    const int *shape = signs->shape;
    size_t held = 0;
    size_t faces = 0;
    size_t n = 0;
    for (int i = 0; i < shape[0]; i++)
        for (int j = 0; j < shape[1]; j++)
            for (int k = 0; k < shape[2]; k++, n++) {
                const cfm_sign *sign = signs->of + n;
                faces += (i > 0 && *sign != sign[-stride_along(shape, 0)]) +
                         (j > 0 && *sign != sign[-stride_along(shape, 1)]) +
                         (k > 0 && *sign != sign[-1]);
                if (fabs(phi[n]) == LEAST_DEPTH && held++ == 0)
                    thin = (cfm_thin_parts){.at = {i, j, k}};
            }
    thin.share = faces ? (double)held / (double)faces : 0;
    return thin;
}

cfm_status cfm_mask_blur(cfm_work *work, const cfm_signs *signs, double *phi, cfm_thin_parts *thin)
{
    size_t count = cfm_signs_count(signs);
    size_t length = (size_t)signs->shape[2];
    cfm_status status = cfm_work_claim(work, (double)count * sizeof(double));
    if (status)
        return status;
    double *spare = cfm_allocate(count, sizeof(double));
    if (!spare)
        return cfm_fail_memory(work->error);
    for (size_t i = 0; i < count; i++)
        phi[i] = signs->of[i] == CFM_SIGN_INSIDE ? -1 : 1;
    pass job = {.signs = signs, .from = phi, .to = spare};
    for (int round = 0; round < BLUR_ROUNDS; round++)
        for (job.axis = signs->shape[0] == 1; job.axis < 3; job.axis++) {
            cfm_pool_run(work->pool, count / length, 1 + SAMPLES_IN_A_TASK / length, blur_rows,
                         &job);
            job = (pass){signs, job.to, job.from, job.axis};
        }
    if (job.from != phi)
        memcpy(phi, job.from, count * sizeof(double));
    free(spare);
    cfm_work_unclaim(work, (double)count * sizeof(double));
    *thin = find_thin_parts(signs, phi);
    return CFM_OK;
}
