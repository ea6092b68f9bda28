#include "core/linear/gmres.h"

#include "core/support/failure.h"
#include "core/support/memory.h"
#include "core/support/simd.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_STEPS = CFM_GMRES_RESTART,
    CHUNK = 2048,      /* numbers: a chunk of some dozens of vectors stays in the second cache */
    PIECE = 8 * CHUNK, /* one thread's task */
    AT_ONCE = 4        /* vectors that are read together */
};

/* A cycle that gains less than this factor has stalled, or has met the rounding. */
#define LEAST_GAIN 3.0

/* Where a basis outgrows the cache, orthogonalising costs more than the products. A cycle that
 * gains this much in that many steps loses about one step by ending there, which pays unless
 * less than the last is left. */
#define LONG_VECTOR 1e6
#define QUICK_GAIN 1e5
#define QUICK_STEPS 10
#define LEAST_LEFT 1e4

/* A true residual within this factor of the tolerance is not worth another cycle. */
#define SLACK 8.0

/* Where the spectrum is one cluster, x + r / (its centre) gains nearly as much as a step does, and
 * takes no product. It is trusted if the last step says that it leaves less than this of r. */
#define FREE_STEP_GAIN 0.3

/* Gram-Schmidt is repeated once it leaves this much of a vector along the basis. Up to the square
 * root of the rounding, GMRES converges as with an orthonormal basis. */
#define LARGEST_OVERLAP 1e-10

typedef struct {
    const cfm_gmres_task *task;
    int steps;                                /* in a cycle */
    double *basis[MOST_STEPS + 1];            /* allocated as they are needed */
    double upper[MOST_STEPS][MOST_STEPS + 1]; /* by column, with the rotations applied */
    double cosine[MOST_STEPS], sine[MOST_STEPS];
    double right[MOST_STEPS + 1];
    double (*sums)[MOST_STEPS + 1]; /* for each piece */
} krylov;

/* One pass over v and the first `count` vectors of the basis: v = scale v - sum of amount * vector,
 * and then its products with them and with itself. */
typedef struct {
    krylov *space;
    double *v;
    double scale;
    int count;
    const double *amounts; /* or NULL */
    double *products;      /* or NULL */
} sweep;

CFM_INLINE void subtract(double *const *vectors, int count, size_t first, size_t length,
                         const double *amounts, double *v)
{
    const double *others[AT_ONCE];
    double factors[AT_ONCE];
    for (int j = 0; j < count; j++) {
        others[j] = vectors[j] + first;
        factors[j] = amounts[j];
    }
#pragma omp simd
    for (size_t i = 0; i < length; i++) {
        double sum = v[i];
#pragma GCC unroll 4
        for (int j = 0; j < count; j++)
            sum -= factors[j] * others[j][i];
        v[i] = sum;
    }
}

CFM_INLINE void add_products(double *const *vectors, int count, size_t first, size_t length,
                             const double *v, double *sums)
{
    cfm_quad parts[AT_ONCE] = {0};
    size_t whole = length / CFM_QUAD * CFM_QUAD;
    for (size_t i = 0; i < whole; i += CFM_QUAD)
#pragma GCC unroll 4
        for (int j = 0; j < count; j++)
            parts[j] += *(const cfm_quad *)(v + i) * *(const cfm_quad *)(vectors[j] + first + i);
    for (int j = 0; j < count; j++) {
        sums[j] += (parts[j][0] + parts[j][1]) + (parts[j][2] + parts[j][3]);
        for (size_t i = whole; i < length; i++)
            sums[j] += v[i] * vectors[j][first + i];
    }
}

CFM_KERNEL static void sweep_chunk(const sweep *job, size_t first, size_t length, double *sums)
{
    double *v = job->v + first;
    double scale = job->scale;
    for (size_t i = 0; scale != 1 && i < length; i++)
        v[i] *= scale;
    int j = 0;
    for (; job->amounts && j + AT_ONCE <= job->count; j += AT_ONCE)
        subtract(job->space->basis + j, AT_ONCE, first, length, job->amounts + j, v);
    for (; job->amounts && j < job->count; j++)
        subtract(job->space->basis + j, 1, first, length, job->amounts + j, v);
    if (!job->products)
        return;
    for (j = 0; j + AT_ONCE <= job->count; j += AT_ONCE)
        add_products(job->space->basis + j, AT_ONCE, first, length, v, sums + j);
    for (; j <= job->count; j++)
        add_products(j < job->count ? job->space->basis + j : &job->v, 1, first, length, v,
                     sums + j);
}

static void sweep_pieces(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const sweep *job = shared;
    for (size_t first = begin; first < end; first += CHUNK)
        sweep_chunk(job, first, end - first < CHUNK ? end - first : CHUNK,
                    job->space->sums[first / PIECE]);
}

static void run(sweep job)
{
    const cfm_gmres_task *task = job.space->task;
    size_t pieces = cfm_pool_pieces(task->size, PIECE);
    memset(job.space->sums, 0, pieces * sizeof *job.space->sums);
    if (task->pool)
        cfm_pool_run(task->pool, task->size, PIECE, sweep_pieces, &job);
    else
        sweep_pieces(&job, 0, task->size, 0);
    for (int j = 0; job.products && j <= job.count; j++) {
        job.products[j] = 0;
        for (size_t piece = 0; piece < pieces; piece++)
            job.products[j] += job.space->sums[piece][j];
    }
}

/* At any magnitude. */
static double length_of(const krylov *space, const double *v)
{
    return cblas_dnrm2((int)space->task->size, v, 1);
}

static void normalise(krylov *space, double *v, double length)
{
    if (isnormal(length))
        run((sweep){space, v, .scale = 1 / length});
}

/* Classical Gram-Schmidt on vector `count`, which fills that many entries of a column and one
 * more. */
static void orthogonalise(krylov *space, int count, double *column)
{
    double *v = space->basis[count];
    double left[MOST_STEPS + 1];
    run((sweep){space, v, 1, count, NULL, column});
    run((sweep){space, v, 1, count, column, left});
    double overlap = cblas_ddot(count, left, 1, left, 1);
    column[count] = sqrt(fmax(left[count] - overlap, 0));
    if (overlap <= LARGEST_OVERLAP * LARGEST_OVERLAP * left[count] || !isnormal(column[count])) {
        normalise(space, v, column[count]);
        return;
    }
    for (int i = 0; i < count; i++) {
        column[i] += left[i];
        left[i] /= column[count];
    }
    run((sweep){space, v, 1 / column[count], count, left, NULL});
}

/* Givens rotations keep the Hessenberg matrix triangular. */
static void rotate(krylov *space, int j)
{
    double *column = space->upper[j];
    for (int i = 0; i < j; i++)
        cblas_drot(1, &column[i], 1, &column[i + 1], 1, space->cosine[i], space->sine[i]);
    double length = hypot(column[j], column[j + 1]);
    space->cosine[j] = length > 0 ? column[j] / length : 0;
    space->sine[j] = length > 0 ? column[j + 1] / length : 1;
    column[j] = length;
    space->right[j + 1] = -space->sine[j] * space->right[j];
    space->right[j] *= space->cosine[j];
}

/* x += factor r, which leaves `gain` of the residual. */
typedef struct {
    double factor, gain;
} free_step;

/* From the column of A v, before it is rotated: the next residual is much like v. */
static free_step foresee(const double *column, int j)
{
    double length = cblas_dnrm2(j + 2, column, 1);
    double cosine = column[j] / length;
    return (free_step){cosine / length, sqrt(1 - cosine * cosine)};
}

/* Adds the cycle's solution to x, and `factor` times its residual. */
static void update(krylov *space, int steps, double factor, double *x)
{
    double amounts[MOST_STEPS + 1];
    for (int j = steps - 1; j >= 0; j--) {
        amounts[j] = space->upper[j][j] == 0 ? 0 : -space->right[j] / space->upper[j][j];
        for (int i = 0; i < j; i++)
            space->right[i] += amounts[j] * space->upper[j][i];
    }
    amounts[steps] = 0;
    double left = factor * space->right[steps];
    for (int j = steps; j >= 0 && factor != 0; j--) {
        amounts[j] -= (j ? space->cosine[j - 1] : 1) * left;
        left *= j ? -space->sine[j - 1] : 0;
    }
    run((sweep){space, x, 1, steps + (factor != 0), amounts, NULL});
}

static bool make_vector(krylov *space, int number)
{
    if (!space->basis[number])
        space->basis[number] = cfm_allocate(space->task->size, sizeof(double));
    return space->basis[number];
}

static bool restart_pays(const cfm_gmres_task *task, int steps, double start, double residual)
{
    return (double)task->size > LONG_VECTOR && steps == QUICK_STEPS &&
           residual * QUICK_GAIN < start && residual > LEAST_LEFT * task->tolerance;
}

/* Starts from the residual in basis[0], whose length over `size` is in the report. */
static cfm_status cycle(krylov *space, double size, double *x, cfm_gmres_report *report,
                        cfm_error *error)
{
    const cfm_gmres_task *task = space->task;
    space->right[0] = report->residual * size;
    normalise(space, space->basis[0], space->right[0]);
    double start = report->residual;
    double factor = 0;
    int j = 0;
    for (; j < space->steps && !restart_pays(task, j, start, report->residual) &&
           report->residual > task->tolerance && report->iterations < task->most_iterations;
         j++, report->iterations++) {
        if (!make_vector(space, j + 1))
            return cfm_fail_memory(error);
        cfm_status status = task->apply(task->user, space->basis[j], space->basis[j + 1]);
        if (status)
            return status;
        orthogonalise(space, j + 1, space->upper[j]);
        free_step last = foresee(space->upper[j], j);
        rotate(space, j);
        report->residual = fabs(space->right[j + 1]) / size;
        if (task->residual && last.gain < FREE_STEP_GAIN && report->residual > task->tolerance &&
            report->residual * last.gain <= task->tolerance) {
            factor = last.factor;
            report->residual *= last.gain;
        }
    }
    update(space, j, factor, x);
    return CFM_OK;
}

static cfm_status find_residual(const cfm_gmres_task *task, const double *b, const double *x,
                                double *r)
{
    if (task->residual)
        return task->residual(task->user, x, r);
    cfm_status status = task->apply(task->user, x, r);
    for (size_t i = 0; !status && i < task->size; i++)
        r[i] = b[i] - r[i];
    return status;
}

static cfm_status iterate(krylov *space, const double *b, double *x, cfm_gmres_report *report,
                          cfm_error *error)
{
    const cfm_gmres_task *task = space->task;
    double size = length_of(space, b);
    memcpy(space->basis[0], b, task->size * sizeof *b);
    report->residual = size == 0 ? 0 : 1;
    for (bool worthwhile = size != 0; worthwhile;) {
        double before = report->residual;
        cfm_status status = cycle(space, size, x, report, error);
        bool converged = report->residual <= task->tolerance;
        if (status || (converged && !task->residual))
            return status;
        status = find_residual(task, b, x, space->basis[0]);
        if (status)
            return status;
        report->residual = length_of(space, space->basis[0]) / size;
        worthwhile = report->residual > (converged ? SLACK : 1) * task->tolerance &&
                     report->residual * LEAST_GAIN <= before &&
                     report->iterations < task->most_iterations;
    }
    return CFM_OK;
}

cfm_status cfm_gmres(const cfm_gmres_task *task, const double *b, double *x,
                     cfm_gmres_report *report, cfm_error *error)
{
    *report = (cfm_gmres_report){0};
    memset(x, 0, task->size * sizeof *x);
    krylov *space = calloc(1, sizeof *space);
    if (!space)
        return cfm_fail_memory(error);
    space->task = task;
    space->steps = task->restart > 0 && task->restart < MOST_STEPS ? task->restart : MOST_STEPS;
    space->sums = cfm_allocate(cfm_pool_pieces(task->size, PIECE), sizeof *space->sums);
    cfm_status status = space->sums && make_vector(space, 0) ? iterate(space, b, x, report, error)
                                                             : cfm_fail_memory(error);
    for (int i = 0; i <= MOST_STEPS; i++)
        free(space->basis[i]);
    free(space->sums);
    free(space);
    return status;
}
