#include "core/fields/samples/signs.h"

#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <string.h>

typedef struct {
    const cfm_signs *out;
    const cfm_lattice *lattice;
    double factor;
    const cfm_signs *from;
} pass;

static bool run_rows(cfm_signs *out, const int shape[3], cfm_pool *pool, cfm_task task, pass job)
{
    memcpy(out->shape, shape, sizeof out->shape);
    out->of = cfm_allocate(cfm_signs_count(out), 1);
    job.out = out;
    if (out->of)
        cfm_pool_run(pool, (size_t)shape[0] * (size_t)shape[1], 1 + 65536 / (size_t)shape[2], task,
                     &job);
    return out->of;
}

CFM_KERNEL static void read_row(const double *values, ptrdiff_t stride, double factor, int count,
                                uint8_t *restrict out)
{
    if (stride != 1) {
        for (int k = 0; k < count; k++)
            out[k] = cfm_sign_of(factor * values[k * stride]);
        return;
    }
#pragma omp simd
    for (int k = 0; k < count; k++)
        out[k] = cfm_sign_of(factor * values[k]);
}

static void read_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    int length = job->out->shape[2];
    for (size_t row = begin; row < end; row++)
        read_row(cfm_lattice_numbered_row(job->lattice, row), job->lattice->stride[2], job->factor,
                 length, job->out->of + row * (size_t)length);
}

bool cfm_signs_read(cfm_signs *signs, const cfm_lattice *lattice, double factor, cfm_pool *pool)
{
    return run_rows(signs, lattice->shape, pool, read_rows,
                    (pass){.lattice = lattice, .factor = factor});
}

/* Among `count` blocks of `size`, each all known or all unknown, copies the nearest known one. */
static void fill_blocks(uint8_t *blocks, size_t count, size_t size)
{
    for (size_t begin = 0; begin < count; begin++) {
        if (blocks[begin * size])
            continue;
        size_t end = begin;
        while (end < count && !blocks[end * size])
            end++;
        if (end - begin == count)
            return;
        size_t middle = begin == 0 ? 0 : end == count ? count : (begin + end) / 2;
        if (size == 1) {
            memset(blocks + begin, begin ? blocks[begin - 1] : 0, middle - begin);
            memset(blocks + middle, end < count ? blocks[end] : 0, end - middle);
        }
        for (size_t b = begin; b < end && size > 1; b++)
            memcpy(blocks + b * size, blocks + (b < middle ? begin - 1 : end) * size, size);
        begin = end;
    }
}

void cfm_signs_fill(const cfm_signs *signs)
{
    size_t size = 1;
    for (int a = 2; a >= 0; a--) {
        size_t count = (size_t)signs->shape[a];
        for (size_t start = 0; start < cfm_signs_count(signs); start += size * count)
            fill_blocks(signs->of + start, count, size);
        size *= count;
    }
}

CFM_KERNEL static void join_row(const uint8_t *from, int count, uint8_t *restrict out)
{
#pragma omp simd
    for (int k = 0; k < count; k++)
        out[k] |= from[k];
}

static void spread_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    const int *shape = job->out->shape;
    for (size_t row = begin; row < end; row++) {
        int i = (int)(row / (size_t)shape[1]);
        int j = (int)(row % (size_t)shape[1]);
        uint8_t *out = cfm_signs_row(job->out, i, j);
        memset(out, 0, (size_t)shape[2]);
        for (int a = i > 0 ? i - 1 : 0; a <= i + 2 && a < shape[0]; a++)
            for (int b = j > 0 ? j - 1 : 0; b <= j + 2 && b < shape[1]; b++)
                join_row(cfm_signs_row(job->from, a, b), shape[2], out);
        uint8_t before = 0;
        for (int k = 0; k < shape[2]; k++) {
            uint8_t own = out[k];
            out[k] |= before | out[cfm_clamp(k + 1, 0, shape[2] - 1)] |
                      out[cfm_clamp(k + 2, 0, shape[2] - 1)];
            before = own;
        }
    }
}

bool cfm_signs_spread(const cfm_signs *signs, cfm_signs *out, cfm_pool *pool)
{
    return run_rows(out, signs->shape, pool, spread_rows, (pass){.from = signs});
}
