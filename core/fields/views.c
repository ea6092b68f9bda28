/* Fields made from other fields. */
#include "core/fields/field_parts.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>

enum { FEWEST_TO_COARSEN = 2 * CFM_MAX_WIDTH - 1 }; /* so that the widest window still fits */

static cfm_field *new_view(const cfm_field *field)
{
    cfm_field *view = malloc(sizeof *view);
    if (view) {
        *view = *field;
        view->is_view = true;
        view->copy = NULL;
    }
    return view;
}

static void coarsen_axis(cfm_field *view, int axis)
{
    cfm_grid *local = &view->frame.local;
    if (local->shape[axis] % 2 == 0)
        local->max[axis] -= local->spacing[axis];
    local->shape[axis] = (local->shape[axis] + 1) / 2;
    local->spacing[axis] *= 2;
    view->samples.strides[axis] *= 2;
    for (int k = 0; k < 3; k++)
        view->gradient[k].strides[axis] *= 2;
}

cfm_status cfm_field_create_coarse(const cfm_field *field, cfm_field **coarse, cfm_error *error)
{
    cfm_field *view = *coarse = new_view(field);
    if (!view)
        return cfm_fail_memory(error);
    if (!field->traits.sampled)
        return CFM_OK;
    for (int k = 0; k < field->frame.local.dim; k++)
        if (field->frame.local.shape[k] >= FEWEST_TO_COARSEN)
            coarsen_axis(view, k);
    cfm_lattice_init(&view->lattice, &view->frame, view->samples.values, view->samples.strides);
    return CFM_OK;
}

typedef struct {
    const cfm_lattice *lattice;
    cfm_point_filter keeps;
    const void *user;
    double *out;
} sifting;

static void sift_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const sifting *job = shared;
    const int *shape = job->lattice->shape;
    for (size_t row = begin; row < end; row++) {
        int index[3] = {(int)(row / (size_t)shape[1]), (int)(row % (size_t)shape[1]), 0};
        for (double *out = job->out + row * (size_t)shape[2]; index[2] < shape[2]; index[2]++) {
            double point[3];
            cfm_lattice_point(job->lattice, (double[3]){index[0], index[1], index[2]}, point);
            out[index[2]] =
                job->keeps(job->user, point) ? cfm_lattice_at(job->lattice, index) : NAN;
        }
    }
}

cfm_status cfm_field_create_part(const cfm_field *field, cfm_point_filter keeps, const void *user,
                                 cfm_pool *pool, cfm_field **part, cfm_error *error)
{
    const int *shape = field->lattice.shape;
    size_t rows = (size_t)shape[0] * (size_t)shape[1];
    cfm_field *view = *part = new_view(field);
    if (view)
        view->copy = cfm_allocate(rows, (size_t)shape[2] * sizeof(double));
    if (!view || !view->copy)
        return cfm_fail_memory(error);
    cfm_pool_run(pool, rows, 16, sift_rows, &(sifting){&field->lattice, keeps, user, view->copy});
    cfm_lattice_repoint(&view->lattice, view->copy);
    view->lattice.bridges_gaps = true;
    return CFM_OK;
}
