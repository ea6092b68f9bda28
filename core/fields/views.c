/* Fields made from other fields. */
#include "core/fields/field_parts.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WRAPPED_SAMPLES = 8 }; /* half a window, a mask's blur, and one to spare */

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
        if (field->frame.local.shape[k] >= CFM_FEWEST_TO_COARSEN)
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

/* The period along a lattice axis, in samples, if they span exactly one of the box; else 0. */
static int period_along(const cfm_lattice *lattice, const cfm_grid *box, int axis)
{
    for (int k = 0; k < box->dim; k++) {
        if (!box->periodic[k] || cfm_lattice_axis_along(lattice, k) != axis)
            continue;
        double period = (box->max[k] - box->min[k]) * fabs(lattice->to_index[axis][k]);
        for (int whole = lattice->shape[axis] - 1; whole <= lattice->shape[axis]; whole++)
            if (fabs(period - whole) < 1e-3)
                return whole;
    }
    return 0;
}

static void copy_wrapped(const cfm_lattice *from, const int period[3], const int shape[3],
                         double *out)
{
    int at[3];
    for (at[0] = 0; at[0] < shape[0]; at[0]++)
        for (at[1] = 0; at[1] < shape[1]; at[1]++)
            for (at[2] = 0; at[2] < shape[2]; at[2]++) {
                int index[3];
                for (int a = 0; a < 3; a++) {
                    index[a] = at[a] - (period[a] ? WRAPPED_SAMPLES : 0);
                    if (period[a] && cfm_lattice_find(from, a, index[a]) < 0)
                        index[a] = (index[a] % period[a] + period[a]) % period[a];
                }
                *out++ = cfm_lattice_at(from, index);
            }
}

cfm_status cfm_field_create_wrapped(const cfm_field *field, const cfm_grid *box,
                                    cfm_field **wrapped, cfm_error *error)
{
    const cfm_lattice *lattice = &field->lattice;
    cfm_field *view = *wrapped = new_view(field);
    if (!view)
        return cfm_fail_memory(error);
    cfm_grid *local = &view->frame.local;
    int period[3];
    int shape[3];
    ptrdiff_t packed = 1;
    cfm_array samples = {0};
    for (int a = 2; a >= 0; a--) {
        int own = lattice->own_axis[a];
        period[a] = period_along(lattice, box, a);
        int more = period[a] ? WRAPPED_SAMPLES : 0;
        shape[a] = local->shape[own] += 2 * more;
        local->min[own] -= more * local->spacing[own];
        local->max[own] += more * local->spacing[own];
        samples.strides[own] = packed;
        packed *= shape[a];
    }
    if (!period[0] && !period[1] && !period[2])
        return CFM_OK;
    samples.values = view->copy = cfm_allocate((size_t)packed, sizeof(double));
    if (!view->copy)
        return cfm_fail_memory(error);
    copy_wrapped(lattice, period, shape, view->copy);
    view->samples = samples;
    memset(view->gradient, 0, sizeof view->gradient);
    cfm_lattice_init(&view->lattice, &view->frame, samples.values, samples.strides);
    return CFM_OK;
}
