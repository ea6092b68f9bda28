#include "core/linear/gmres.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RESTART = CFM_GMRES_RESTART };

/* A cycle that gains less than this factor has stalled. */
#define LEAST_GAIN 3.0

typedef struct {
    const cfm_gmres_task *task;
    int size;
    double *basis[RESTART + 1];         /* allocated as they are needed */
    double upper[RESTART][RESTART + 1]; /* by column, with the rotations applied */
    double cosine[RESTART], sine[RESTART];
    double right[RESTART + 1];
} krylov;

static bool make_vector(krylov *space, int number)
{
    if (!space->basis[number])
        space->basis[number] = cfm_allocate(space->task->size, sizeof(double));
    return space->basis[number];
}

static double normalise(const krylov *space, double *v)
{
    double length = cblas_dnrm2(space->size, v, 1);
    if (isnormal(length))
        cblas_dscal(space->size, 1 / length, v, 1);
    return length;
}

/* Modified Gram-Schmidt on vector j + 1, then Givens rotations on its column. */
static void absorb(krylov *space, int j)
{
    double *column = space->upper[j];
    double *next = space->basis[j + 1];
    for (int i = 0; i <= j; i++) {
        column[i] = cblas_ddot(space->size, space->basis[i], 1, next, 1);
        cblas_daxpy(space->size, -column[i], space->basis[i], 1, next, 1);
    }
    column[j + 1] = normalise(space, next);
    for (int i = 0; i < j; i++)
        cblas_drot(1, &column[i], 1, &column[i + 1], 1, space->cosine[i], space->sine[i]);
    double length = hypot(column[j], column[j + 1]);
    space->cosine[j] = column[j] / length;
    space->sine[j] = column[j + 1] / length;
    column[j] = length;
    space->right[j + 1] = -space->sine[j] * space->right[j];
    space->right[j] *= space->cosine[j];
}

static void update(krylov *space, int steps, double *x)
{
    for (int j = steps - 1; j >= 0; j--) {
        double amount = space->right[j] / space->upper[j][j];
        for (int i = 0; i < j; i++)
            space->right[i] -= amount * space->upper[j][i];
        cblas_daxpy(space->size, amount, space->basis[j], 1, x, 1);
    }
}

/* Starts from the residual in basis[0]. */
static cfm_status cycle(krylov *space, double size, double *x, cfm_gmres_report *report,
                        cfm_error *error)
{
    const cfm_gmres_task *task = space->task;
    space->right[0] = normalise(space, space->basis[0]);
    report->residual = space->right[0] / size;
    int j = 0;
    for (; j < RESTART && report->residual > task->tolerance &&
           report->iterations < task->most_iterations;
         j++, report->iterations++) {
        if (!make_vector(space, j + 1))
            return cfm_fail_memory(error);
        cfm_status status = task->apply(task->user, space->basis[j], space->basis[j + 1]);
        if (status)
            return status;
        absorb(space, j);
        report->residual = fabs(space->right[j + 1]) / size;
    }
    update(space, j, x);
    return CFM_OK;
}

static cfm_status iterate(krylov *space, const double *b, double *x, cfm_gmres_report *report,
                          cfm_error *error)
{
    const cfm_gmres_task *task = space->task;
    double size = cblas_dnrm2(space->size, b, 1);
    memcpy(space->basis[0], b, task->size * sizeof *b);
    double before = 1;
    while (size != 0) {
        cfm_status status = cycle(space, size, x, report, error);
        if (status || !(report->residual > task->tolerance) ||
            report->iterations >= task->most_iterations || report->residual * LEAST_GAIN > before)
            return status;
        before = report->residual;
        status = task->apply(task->user, x, space->basis[0]);
        if (status)
            return status;
        for (size_t i = 0; i < task->size; i++)
            space->basis[0][i] = b[i] - space->basis[0][i];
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
    space->size = (int)task->size;
    cfm_status status =
        make_vector(space, 0) ? iterate(space, b, x, report, error) : cfm_fail_memory(error);
    for (int i = 0; i <= RESTART; i++)
        free(space->basis[i]);
    free(space);
    return status;
}
