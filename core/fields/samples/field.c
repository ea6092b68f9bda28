#include "core/fields/samples/samples.h"

#include "core/fields/samples/interpolation.h"
#include "core/fields/scan.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

/* Indices beyond the ends, and offsets in bytes, must not overflow. */
enum { MOST_SAMPLES_ALONG = INT_MAX / 4 };
#define MOST_SAMPLES (PTRDIFF_MAX / (2 * sizeof(double)))

/* Measured, for one value between the samples. */
#define SECONDS_IN_2D 2e-8
#define SECONDS_IN_3D 6e-8

enum { SAMPLES_GLANCED_AT = 256 };

/* Lets directions be typed with four digits. They are used as given. */
static const double ORTHONORMAL_WITHIN = 1e-3;

static void evaluate(const cfm_field *field, const cfm_points *points, int degree, int derivatives,
                     cfm_values *values)
{
    if (!field->traits.has_values)
        cfm_field_evaluate_nothing(field, points, degree, derivatives, values);
    else
        cfm_interpolate(&cfm_samples_of(field)->lattice, points, degree, derivatives, values);
}

static void evaluate_line(const cfm_field *field, const cfm_grid *grid, const int first[3],
                          int axis, int count, int degree, double *values)
{
    for (int i = 0; !field->traits.has_values && i < count; i++)
        values[i] = NAN;
    if (field->traits.has_values)
        cfm_interpolate_line(&cfm_samples_of(field)->lattice, grid, first, axis, count, degree,
                             values);
}

static bool same_lattice(const cfm_field *first, const cfm_field *second)
{
    const cfm_lattice *a = &cfm_samples_of(first)->lattice;
    const cfm_lattice *b = &cfm_samples_of(second)->lattice;
    bool same = a->values && a->values == b->values;
    for (int i = 0; i < 3; i++) {
        same &= a->shape[i] == b->shape[i] && a->stride[i] == b->stride[i];
        same &= a->corner[i] == b->corner[i];
        for (int k = 0; k < 3; k++)
            same &= a->step[i][k] == b->step[i][k];
    }
    return same;
}

static cfm_cost cost(const cfm_field *field)
{
    const cfm_samples *own = cfm_samples_of(field);
    return (cfm_cost){own->copy ? (double)cfm_lattice_count(&own->lattice) * sizeof(double) : 0,
                      own->lattice.dim == 2 ? SECONDS_IN_2D : SECONDS_IN_3D};
}

/* Whether some samples, spread over the lattice, have just two values. */
static bool looks_like_mask(const cfm_lattice *lattice)
{
    double seen[2] = {NAN, NAN};
    for (int n = 0; n < SAMPLES_GLANCED_AT; n++) {
        int index[3];
        for (int a = 0; a < 3; a++)
            index[a] = (int)(cfm_spread_evenly(n, a) * lattice->shape[a]);
        double value = cfm_lattice_at(lattice, index);
        int slot = !isnan(seen[0]) && value != seen[0];
        if (!isnan(seen[slot]) && !isnan(value) && value != seen[slot])
            return false;
        seen[slot] = isnan(value) ? seen[slot] : value;
    }
    return true;
}

/* A level set keeps a sign for each sample, and blurs a mask between two copies. */
static cfm_interface_measure measure(const cfm_field *field, const cfm_grid *grid, double seconds)
{
    const cfm_lattice *lattice = &cfm_samples_of(field)->lattice;
    double count = (double)cfm_lattice_count(lattice);
    if (!field->traits.has_values)
        return (cfm_interface_measure){NAN, false, {count, 0}};
    cfm_interface_measure found = cfm_measure_lines(field, grid, seconds);
    found.cost.bytes = count * (looks_like_mask(lattice) ? 1 + 2 * sizeof(double) : 1);
    found.cost.seconds = CFM_READS_FOR_A_CELL * found.cut_cells * cost(field).seconds;
    return found;
}

static void release(cfm_field *field)
{
    free(((cfm_samples *)field)->copy);
}

static const cfm_field_kind samples_kind = {.evaluate = evaluate,
                                            .evaluate_line = evaluate_line,
                                            .same = same_lattice,
                                            .create_level_set = cfm_samples_create_level_set,
                                            .cost = cost,
                                            .measure = measure,
                                            .release = release};

static cfm_array make_array(const cfm_grid *local, const double *values, const ptrdiff_t *strides)
{
    cfm_array array = {.values = values};
    ptrdiff_t packed = 1;
    for (int k = local->dim - 1; k >= 0; k--) {
        array.strides[k] = strides ? strides[k] : packed;
        packed *= local->shape[k];
    }
    return array;
}

static void set_extent(cfm_grid *local, const double *min, const double *max)
{
    for (int k = 0; k < local->dim; k++) {
        local->min[k] = min[k];
        local->max[k] = max[k];
        local->spacing[k] = (max[k] - min[k]) / (local->shape[k] - 1);
    }
}

static void place_samples(cfm_samples *own)
{
    cfm_lattice_init(&own->lattice, &own->frame, own->array.values, own->array.strides);
}

static cfm_status check_shape(const cfm_grid *box, const size_t *shape, const char *place,
                              cfm_error *error)
{
    if (!shape)
        return cfm_fail(error, CFM_INVALID, place, "samples need a shape");
    double total = 1;
    for (int k = 0; k < box->dim; k++) {
        total *= (double)shape[k];
        if (shape[k] < (box->shape[k] == 1 ? 1 : 2))
            return cfm_fail(error, CFM_INVALID, place,
                            "the samples number %zu along %c: give at least 2 along each axis",
                            shape[k], cfm_axis_name(k));
        if (shape[k] > MOST_SAMPLES_ALONG || total > (double)MOST_SAMPLES)
            return cfm_fail(error, CFM_TOO_LARGE, place, "there are too many samples: give fewer");
    }
    return CFM_OK;
}

/* An image may be one voxel thick, and is then the same a voxel further on. */
static void repeat_single_samples(const cfm_grid *box, cfm_samples *own)
{
    cfm_grid *local = &own->frame.local;
    for (int k = 0; k < local->dim; k++)
        if (local->shape[k] == 1) {
            local->shape[k] = 2;
            local->spacing[k] = box->spacing[k];
            local->max[k] = local->min[k] + box->spacing[k];
            own->array.strides[k] = 0;
        }
}

cfm_status cfm_field_create_samples(const cfm_grid *box, const char *place, const double *values,
                                    const size_t *shape, const ptrdiff_t *strides,
                                    cfm_field **field, cfm_error *error)
{
    *field = NULL;
    cfm_status status = check_shape(box, shape, place, error);
    if (status != CFM_OK)
        return status;
    cfm_samples *made = cfm_field_allocate(&samples_kind, sizeof *made, place);
    if (!made)
        return cfm_fail_memory(error);
    made->field.traits = (cfm_field_traits){.sampled = true, .has_values = values != NULL};
    made->frame.local.dim = box->dim;
    for (int k = 0; k < 3; k++) {
        made->frame.local.shape[k] = k < box->dim ? (int)shape[k] : 1;
        made->frame.directions[k][k] = 1;
    }
    set_extent(&made->frame.local, box->min, box->max);
    made->array = make_array(&made->frame.local, values, strides);
    repeat_single_samples(box, made);
    place_samples(made);
    *field = &made->field;
    return CFM_OK;
}

static cfm_status check_frame(const cfm_frame *frame, const char *place, cfm_error *error)
{
    for (int k = 0; k < frame->local.dim; k++) {
        if (!(isnormal(frame->local.spacing[k]) && frame->local.spacing[k] > 0))
            return cfm_fail(error, CFM_INVALID, place,
                            "its grid runs from %g to %g along %c: give finite ends, min below max",
                            frame->local.min[k], frame->local.max[k], cfm_axis_name(k));
        if (!isfinite(frame->origin[k]))
            return cfm_fail(error, CFM_INVALID, place, "its grid's origin must be finite");
        for (int l = 0; l <= k; l++) {
            const double *a = frame->directions[l];
            const double *b = frame->directions[k];
            double product = a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
            if (!(fabs(product - (k == l)) <= ORTHONORMAL_WITHIN))
                return cfm_fail(error, CFM_INVALID, place,
                                "its grid's directions must be orthonormal rows, but the product "
                                "of rows %d and %d is %g, not %d",
                                l, k, product, k == l);
        }
    }
    return CFM_OK;
}

cfm_status cfm_field_set_grid(cfm_field *field, const double *min, const double *max,
                              const double *origin, const double *directions, cfm_error *error)
{
    if (!field || !field->traits.sampled || !min || !max)
        return cfm_fail(error, CFM_INVALID, field ? field->place : "",
                        "only samples have a grid of their own, and it needs a min and a max");
    cfm_samples *own = (cfm_samples *)field;
    cfm_frame frame = own->frame;
    int dim = frame.local.dim;
    set_extent(&frame.local, min, max);
    for (int k = 0; k < dim; k++) {
        frame.origin[k] = origin ? origin[k] : 0;
        for (int l = 0; l < dim; l++)
            frame.directions[k][l] = directions ? directions[k * dim + l] : k == l;
    }
    cfm_status status = check_frame(&frame, field->place, error);
    if (status == CFM_OK) {
        own->frame = frame;
        place_samples(own);
    }
    return status;
}

cfm_status cfm_field_set_gradient(cfm_field *field, int axis, const double *values,
                                  const ptrdiff_t *strides, cfm_error *error)
{
    if (!field || !field->traits.sampled)
        return cfm_fail(error, CFM_INVALID, field ? field->place : "",
                        "only samples take a gradient: a formula's is worked out");
    cfm_samples *own = (cfm_samples *)field;
    int dim = own->frame.local.dim;
    if (axis < 0 || axis >= dim)
        return cfm_fail(error, CFM_INVALID, field->place,
                        "the gradient has no axis %d: give one array for each of 0 to %d", axis,
                        dim - 1);
    own->gradient[axis] = make_array(&own->frame.local, values, strides);
    return CFM_OK;
}

cfm_status cfm_field_mark_mask(cfm_field *field, cfm_error *error)
{
    if (!field || !field->traits.sampled)
        return cfm_fail(error, CFM_INVALID, field ? field->place : "",
                        "only samples can be a mask");
    ((cfm_samples *)field)->is_mask = true;
    return CFM_OK;
}

const cfm_frame *cfm_field_frame(const cfm_field *field)
{
    return field->traits.sampled ? &cfm_samples_of(field)->frame : NULL;
}

bool cfm_field_on_nodes(const cfm_field *field, const cfm_grid *grid)
{
    return field->traits.sampled && cfm_lattice_holds_nodes(&cfm_samples_of(field)->lattice, grid);
}
