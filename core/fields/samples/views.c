/* Fields made from other fields. */
#include "core/fields/samples/samples.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WRAPPED_SAMPLES = 8 }; /* half a window, a mask's blur, and one to spare */

/* In samples: a span this near to a period is that period. */
#define SAME_PERIOD 1e-3

static cfm_samples *new_view(const cfm_field *field, cfm_field **made)
{
    cfm_samples *view = malloc(sizeof *view);
    if (view) {
        *view = *cfm_samples_of(field);
        view->copy = NULL;
    }
    *made = (cfm_field *)view;
    return view;
}

static void coarsen_axis(cfm_samples *view, int axis)
{
    cfm_grid *local = &view->frame.local;
    if (local->shape[axis] % 2 == 0)
        local->max[axis] -= local->spacing[axis];
    local->shape[axis] = (local->shape[axis] + 1) / 2;
    local->spacing[axis] *= 2;
    view->array.strides[axis] *= 2;
    for (int k = 0; k < 3; k++)
        view->gradient[k].strides[axis] *= 2;
}

cfm_status cfm_field_create_coarse(const cfm_field *field, cfm_field **coarse, cfm_error *error)
{
    cfm_samples *view = new_view(field, coarse);
    if (!view)
        return cfm_fail_memory(error);
    for (int k = 0; k < view->frame.local.dim; k++)
        if (view->frame.local.shape[k] >= CFM_FEWEST_TO_COARSEN)
            coarsen_axis(view, k);
    cfm_lattice_init(&view->lattice, &view->frame, view->array.values, view->array.strides);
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
    const int *shape = cfm_samples_of(field)->lattice.shape;
    size_t rows = (size_t)shape[0] * (size_t)shape[1];
    cfm_samples *view = new_view(field, part);
    if (view)
        view->copy = cfm_allocate(rows, (size_t)shape[2] * sizeof(double));
    if (!view || !view->copy)
        return cfm_fail_memory(error);
    cfm_pool_run(pool, rows, cfm_lattice_grain(&view->lattice), sift_rows,
                 &(sifting){&view->lattice, keeps, user, view->copy});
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
            if (fabs(period - whole) < SAME_PERIOD)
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
    const cfm_lattice *lattice = &cfm_samples_of(field)->lattice;
    cfm_samples *view = new_view(field, wrapped);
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
    view->array = samples;
    memset(view->gradient, 0, sizeof view->gradient);
    cfm_lattice_init(&view->lattice, &view->frame, samples.values, samples.strides);
    return CFM_OK;
}

typedef struct {
    const cfm_field *field;
    const cfm_grid *grid;
    double *out;
} tabulation;

static void tabulate_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const tabulation *job = shared;
    const cfm_grid *grid = job->grid;
    for (size_t line = begin; line < end; line++) {
        int first[3];
        cfm_grid_line_index(grid, line, 0, first);
        cfm_field_evaluate_line(job->field, grid, first, grid->dim - 1, cfm_grid_line_length(grid),
                                CFM_MAX_LAGRANGE, job->out + cfm_grid_node(grid, first));
    }
}

cfm_status cfm_field_create_table(cfm_work *work, const cfm_field *field, const cfm_grid *grid,
                                  cfm_field **table)
{
    *table = NULL;
    cfm_status status = cfm_work_claim(work, (double)cfm_grid_nodes(grid) * sizeof(double));
    if (status)
        return status;
    double *values = cfm_allocate(cfm_grid_nodes(grid), sizeof(double));
    size_t shape[3] = {(size_t)grid->shape[0], (size_t)grid->shape[1], (size_t)grid->shape[2]};
    status = values ? cfm_field_create_samples(grid, field->place, values, shape, NULL, table,
                                               work->error)
                    : cfm_fail_memory(work->error);
    if (status) {
        free(values);
        return status;
    }
    ((cfm_samples *)*table)->copy = values;
    ((cfm_samples *)*table)->is_mask = field->traits.is_condition;
    cfm_pool_run(work->pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), tabulate_lines,
                 &(tabulation){field, grid, values});
    return CFM_OK;
}
