/* Turns masks, clamped bands and tanh profiles into samples that interpolate well. */
#include "core/fields/level_set_parts.h"

#include "core/fields/samples/survey.h"
#include "core/support/failure.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* Each round adds half a sample squared to the blur's variance. More would shrink a body, and leave
 * dimples where samples are held on their side. */
enum { BLUR_ROUNDS = 3 };

/* Of values from -1 to 1, a blurred one stays this far on its own side. */
#define LEAST_DEPTH 0.01

typedef struct {
    cfm_level_set *level_set;
    cfm_survey survey;
    double *from, *to;
    int axis;
} pass;

static void run_rows(cfm_pool *pool, cfm_task task, pass *job)
{
    const int *shape = job->level_set->field.lattice.shape;
    cfm_pool_run(pool, (size_t)shape[0] * (size_t)shape[1], 1 + 16384 / (size_t)shape[2], task,
                 job);
}

/* From -1 to 1, with the sign of phi. */
static double step_of(const pass *job, double value)
{
    const cfm_survey *survey = &job->survey;
    double sign = job->level_set->sign;
    if (isnan(value))
        return value;
    if (!survey->two_valued)
        return sign * cfm_max(cfm_min(value / fmax(-survey->least, survey->greatest), 1), -1);
    if (survey->least < 0 && survey->greatest > 0)
        return sign * value <= 0 ? -1 : 1;
    return value != 0 ? -1 : 1;
}

static void convert_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    const cfm_lattice *lattice = &job->level_set->field.lattice;
    bool blurred = job->level_set->shape >= CFM_SHAPE_ABRUPT;
    for (size_t row = begin; row < end; row++) {
        const double *values = cfm_lattice_numbered_row(lattice, row);
        double *out = job->to + row * (size_t)lattice->shape[2];
        for (int k = 0; k < lattice->shape[2]; k++) {
            double value = values[k * lattice->stride[2]];
            out[k] = blurred ? step_of(job, value) : cfm_survey_straighten(&job->survey, value);
        }
    }
}

static bool convert(pass *job, cfm_pool *pool)
{
    cfm_level_set *level_set = job->level_set;
    cfm_lattice *lattice = &level_set->field.lattice;
    const int *shape = lattice->shape;
    job->to = level_set->conditioned =
        cfm_allocate((size_t)shape[0] * (size_t)shape[1], (size_t)shape[2] * sizeof(double));
    if (!job->to)
        return false;
    run_rows(pool, convert_rows, job);
    cfm_lattice_repoint(lattice, level_set->conditioned);
    return true;
}

/* [1 2 1] / 4 along one axis; the last keeps each sample on its side. */
static void blur_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    const cfm_lattice *lattice = &job->level_set->field.lattice;
    const uint8_t *signs = job->level_set->signs.of;
    int axis = job->axis;
    for (size_t row = begin; row < end; row++) {
        int index[3] = {(int)(row / (size_t)lattice->shape[1]),
                        (int)(row % (size_t)lattice->shape[1]), 0};
        for (size_t i = row * (size_t)lattice->shape[2]; index[2] < lattice->shape[2];
             index[2]++, i++) {
            const double *at = job->from + i;
            double before = index[axis] > 0 ? at[-lattice->stride[axis]] : *at;
            double after = index[axis] < lattice->shape[axis] - 1 ? at[lattice->stride[axis]] : *at;
            double side = signs[i] == CFM_SIGN_INSIDE ? -1 : 1;
            double mean = (before + 2 * *at + after) / 4;
            job->to[i] = axis == 2 ? side * cfm_max(side * mean, LEAST_DEPTH) : mean;
        }
    }
}

static bool blur(pass *job, cfm_pool *pool)
{
    cfm_level_set *level_set = job->level_set;
    cfm_lattice *lattice = &level_set->field.lattice;
    cfm_signs *signs = &level_set->signs;
    level_set->sign = 1;
    if (!cfm_signs_read(signs, lattice, 1, pool))
        return false;
    cfm_signs_fill(signs);
    job->from = level_set->conditioned;
    for (size_t i = 0; i < cfm_signs_count(signs); i++)
        if (isnan(job->from[i]))
            job->from[i] = signs->of[i] == CFM_SIGN_INSIDE ? -1 : 1;
    job->to = cfm_allocate(cfm_signs_count(signs), sizeof(double));
    if (!job->to)
        return false;
    for (int round = 0; round < BLUR_ROUNDS; round++)
        for (job->axis = cfm_lattice_first_axis(lattice); job->axis < 3; job->axis++) {
            run_rows(pool, blur_rows, job);
            lattice->values = level_set->conditioned = job->to;
            job->to = job->from;
            job->from = level_set->conditioned;
        }
    free(job->to);
    free(signs->of);
    signs->of = NULL;
    return true;
}

/* Whether samples that stop short of a periodic seam have a body on both sides of it. */
static bool crosses_seam(const cfm_level_set *level_set)
{
    const cfm_lattice *lattice = &level_set->field.lattice;
    for (int k = 0; k < lattice->dim; k++) {
        int a = level_set->grid.periodic[k] ? cfm_lattice_axis_along(lattice, k) : -1;
        if (a < 0 || fabs(lattice->step[a][k]) * (lattice->shape[a] - 0.5) >
                         level_set->grid.max[k] - level_set->grid.min[k])
            continue;
        int p = (a + 1) % 3;
        int q = (a + 2) % 3;
        int index[3] = {0};
        uint8_t shared = 0; /* the signs that both ends of some row have */
        for (index[p] = 0; index[p] < lattice->shape[p]; index[p]++)
            for (index[q] = 0; index[q] < lattice->shape[q]; index[q]++)
                shared |= cfm_sign_of(cfm_lattice_at(lattice, index)) &
                          cfm_sign_of(cfm_lattice_beside(lattice, index, a, lattice->shape[a] - 1));
        if (shared == CFM_SIGN_MIXED)
            return true;
    }
    return false;
}

/* Elsewhere phi need not be periodic, and is read from one side of a seam. */
static cfm_status wrap(cfm_level_set *level_set, cfm_error *error)
{
    cfm_status status =
        cfm_field_create_wrapped(&level_set->field, &level_set->grid, &level_set->wrapped, error);
    if (!status)
        level_set->field = *level_set->wrapped;
    return status;
}

cfm_status cfm_level_set_condition(cfm_level_set *level_set, cfm_pool *pool, cfm_error *error)
{
    pass job = {.level_set = level_set};
    const cfm_survey *survey = &job.survey;
    if (!cfm_survey_samples(&level_set->field.lattice, pool, &job.survey))
        return cfm_fail_memory(error);
    if (survey->torn || survey->least > survey->greatest)
        return cfm_fail(
            error, CFM_INVALID, level_set->field.place,
            "the band of values in this level set is too thin to part its inside from "
            "its outside: give values at least %d cells wide on each side of the interface",
            level_set->degree);
    level_set->one_signed = survey->one_signed;
    bool bent = survey->amplitude > 0 || survey->clamped[0] || survey->clamped[1];
    bool is_mask = survey->two_valued && survey->least <= 0 && survey->greatest >= 0;
    bool blurred = is_mask || survey->abrupt;
    if (blurred)
        level_set->shape = is_mask ? CFM_SHAPE_MASK : CFM_SHAPE_ABRUPT;
    else
        level_set->shape = bent || survey->has_gaps ? CFM_SHAPE_BANDED : CFM_SHAPE_WHOLE;
    cfm_status status = blurred || crosses_seam(level_set) ? wrap(level_set, error) : CFM_OK;
    if (status)
        return status;
    if (((bent || blurred) && !convert(&job, pool)) || (blurred && !blur(&job, pool)))
        return cfm_fail_memory(error);
    return CFM_OK;
}
