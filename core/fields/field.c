#include "core/fields/field.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/fields/field_parts.h"
#include "core/fields/formula/parser.h"
#include "core/fields/samples/interpolation.h"
#include "core/support/failure.h"

enum { MOST_SAMPLES_ALONG = INT_MAX / 4 };

/* Lets directions be typed with four digits. They are used as given. */
static const double ORTHONORMAL_WITHIN = 1e-3;

static cfm_field *new_field(const char *place)
{
    cfm_field *field = calloc(1, sizeof *field);
    if (field)
        field->place = strdup(place);
    if (field && field->place)
        return field;
    free(field);
    return NULL;
}

void cfm_field_destroy(cfm_field *field)
{
    if (field && !field->is_view) {
        free(field->place);
        free(field->program);
    }
    if (field)
        free(field->copy);
    free(field);
}

/* ---- Constants and formulas ---- */

/* Whether a result can have a slope. Each slot's entry follows the operation that last wrote it. */
static bool has_slope(const cfm_program *program)
{
    bool sloped[CFM_MAX_SLOTS + 1] = {0};
    bool last = false;
    for (const cfm_operation *item = program->code; item < program->code + program->count; item++) {
        cfm_op op = item->op;
        bool steps =
            op == CFM_OP_SIGN || op == CFM_OP_FLOOR || (op >= CFM_OP_LESS && op <= CFM_OP_EQUAL);
        last = op == CFM_OP_VARIABLE;
        for (int k = op == CFM_OP_IF; k < cfm_op_arity(op) && !steps; k++) {
            const cfm_operation *operand = &program->code[item->operand[k]];
            last = last || (operand->op != CFM_OP_CONSTANT && sloped[operand->slot]);
        }
        if (op != CFM_OP_CONSTANT)
            sloped[item->slot] = last;
    }
    return last;
}

static cfm_field_traits formula_traits(const cfm_program *program)
{
    const cfm_operation *result = cfm_program_result(program);
    cfm_field_traits traits = {
        .constant = result->op == CFM_OP_CONSTANT,
        .uses_normal = result->variables >> CFM_VARIABLE_NORMAL & 7U,
        .uses_kappa = result->variables >> CFM_VARIABLE_KAPPA & 1U,
        .stepwise = result->op != CFM_OP_CONSTANT && !has_slope(program),
        .has_values = true,
        .value = result->constant,
    };
    for (int i = 0; i < program->count; i++) {
        cfm_op op = program->code[i].op;
        traits.branches |= op >= CFM_OP_MIN || (op >= CFM_OP_ABS && op <= CFM_OP_FLOOR);
    }
    return traits;
}

/* Takes over `program`, which may be NULL for lack of memory. */
static cfm_status adopt_program(cfm_program *program, const char *place, cfm_field **field,
                                cfm_error *error)
{
    if (program && !isfinite(cfm_program_result(program)->constant)) {
        double value = cfm_program_result(program)->constant;
        free(program);
        return cfm_fail(error, CFM_INVALID, place, "this is %s everywhere: give a finite value",
                        isnan(value) ? "not a number" : "infinite");
    }
    *field = program ? new_field(place) : NULL;
    if (!*field) {
        free(program);
        return cfm_fail_memory(error);
    }
    (*field)->program = program;
    (*field)->traits = formula_traits(program);
    return CFM_OK;
}

cfm_status cfm_field_create_constant(const cfm_grid *box, const char *place, double value,
                                     cfm_field **field, cfm_error *error)
{
    (void)box;
    *field = NULL;
    cfm_operation constant = {.op = CFM_OP_CONSTANT, .constant = value};
    return adopt_program(cfm_program_compile(&constant, 0), place, field, error);
}

cfm_status cfm_field_create_formula(const cfm_grid *box, const char *place, const char *text,
                                    const cfm_list *parameters, cfm_field **field, cfm_error *error)
{
    *field = NULL;
    cfm_program *program = NULL;
    cfm_status status =
        cfm_parse_formula(text ? text : "", box->dim, parameters, place, &program, error);
    return status == CFM_OK ? adopt_program(program, place, field, error) : status;
}

cfm_status cfm_field_create_function(const char *place, cfm_function function, const void *user,
                                     cfm_field_traits traits, cfm_field **field, cfm_error *error)
{
    *field = new_field(place);
    if (!*field)
        return cfm_fail_memory(error);
    (*field)->function = function;
    (*field)->user = user;
    (*field)->traits = traits;
    (*field)->traits.has_values = true;
    return CFM_OK;
}

/* ---- Samples ---- */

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

static void place_samples(cfm_field *field)
{
    cfm_lattice_init(&field->lattice, &field->frame, field->samples.values, field->samples.strides);
}

static cfm_status check_shape(int dim, const size_t *shape, const char *place, cfm_error *error)
{
    if (!shape)
        return cfm_fail(error, CFM_INVALID, place, "samples need a shape");
    double total = 1;
    for (int k = 0; k < dim; k++) {
        total *= (double)shape[k];
        if (shape[k] < 2)
            return cfm_fail(error, CFM_INVALID, place,
                            "the samples number %zu along %c: give at least 2 along each axis",
                            shape[k], cfm_axis_name(k));
        if (shape[k] > MOST_SAMPLES_ALONG || total > (double)(PTRDIFF_MAX / 16))
            return cfm_fail(error, CFM_TOO_LARGE, place, "there are too many samples: give fewer");
    }
    return CFM_OK;
}

cfm_status cfm_field_create_samples(const cfm_grid *box, const char *place, const double *values,
                                    const size_t *shape, const ptrdiff_t *strides,
                                    cfm_field **field, cfm_error *error)
{
    *field = NULL;
    cfm_status status = check_shape(box->dim, shape, place, error);
    if (status != CFM_OK)
        return status;
    cfm_field *made = new_field(place);
    if (!made)
        return cfm_fail_memory(error);
    made->traits = (cfm_field_traits){.sampled = true, .has_values = values != NULL};
    made->frame.local.dim = box->dim;
    for (int k = 0; k < 3; k++) {
        made->frame.local.shape[k] = k < box->dim ? (int)shape[k] : 1;
        made->frame.directions[k][k] = 1;
    }
    set_extent(&made->frame.local, box->min, box->max);
    made->samples = make_array(&made->frame.local, values, strides);
    place_samples(made);
    *field = made;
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
    cfm_frame frame = field->frame;
    int dim = frame.local.dim;
    set_extent(&frame.local, min, max);
    for (int k = 0; k < dim; k++) {
        frame.origin[k] = origin ? origin[k] : 0;
        for (int l = 0; l < dim; l++)
            frame.directions[k][l] = directions ? directions[k * dim + l] : k == l;
    }
    cfm_status status = check_frame(&frame, field->place, error);
    if (status == CFM_OK) {
        field->frame = frame;
        place_samples(field);
    }
    return status;
}

cfm_status cfm_field_set_gradient(cfm_field *field, int axis, const double *values,
                                  const ptrdiff_t *strides, cfm_error *error)
{
    if (!field || !field->traits.sampled)
        return cfm_fail(error, CFM_INVALID, field ? field->place : "",
                        "only samples take a gradient: a formula's is worked out");
    int dim = field->frame.local.dim;
    if (axis < 0 || axis >= dim)
        return cfm_fail(error, CFM_INVALID, field->place,
                        "the gradient has no axis %d: give one array for each of 0 to %d", axis,
                        dim - 1);
    field->gradient[axis] = make_array(&field->frame.local, values, strides);
    return CFM_OK;
}

/* ---- Questions ---- */

const char *cfm_field_place(const cfm_field *field)
{
    return field->place;
}

const cfm_field_traits *cfm_field_get_traits(const cfm_field *field)
{
    return &field->traits;
}

static bool same_program(const cfm_program *a, const cfm_program *b)
{
    bool same = a->count == b->count;
    for (int i = 0; same && i < a->count; i++) {
        const cfm_operation *p = &a->code[i];
        const cfm_operation *q = &b->code[i];
        same = p->op == q->op && p->variables == q->variables &&
               (p->constant == q->constant || (isnan(p->constant) && isnan(q->constant))) &&
               memcmp(p->operand, q->operand, sizeof p->operand) == 0;
    }
    return same;
}

static bool same_lattice(const cfm_lattice *a, const cfm_lattice *b)
{
    bool same = a->values && a->values == b->values;
    for (int i = 0; i < 3; i++) {
        same &= a->shape[i] == b->shape[i] && a->stride[i] == b->stride[i];
        same &= a->corner[i] == b->corner[i];
        for (int k = 0; k < 3; k++)
            same &= a->step[i][k] == b->step[i][k];
    }
    return same;
}

bool cfm_field_same(const cfm_field *a, const cfm_field *b)
{
    if (a == b || !a || !b || a->traits.sampled != b->traits.sampled || a->function || b->function)
        return a == b;
    return a->traits.sampled ? same_lattice(&a->lattice, &b->lattice)
                             : same_program(a->program, b->program);
}

const cfm_frame *cfm_field_frame(const cfm_field *field)
{
    return field->traits.sampled ? &field->frame : NULL;
}

bool cfm_field_on_nodes(const cfm_field *field, const cfm_grid *grid)
{
    return field->traits.sampled && cfm_lattice_holds_nodes(&field->lattice, grid);
}

void cfm_field_evaluate(const cfm_field *field, const cfm_points *points, int degree,
                        int derivatives, cfm_values *values)
{
    if (field->traits.sampled) {
        cfm_interpolate(&field->lattice, points, degree, derivatives, values);
        return;
    }
    if (field->function)
        field->function(field->user, points, derivatives, values);
    else
        cfm_program_evaluate(field->program, points, derivatives, values);
    for (int i = 0; i < points->count; i++)
        values->degree[i] = degree;
}

static void evaluate_line_in_batches(const cfm_field *field, const cfm_grid *grid,
                                     const int first[3], int axis, int count, int degree,
                                     double *values)
{
    cfm_points points;
    cfm_values read;
    double start[3];
    cfm_grid_point(grid, first, start);
    for (int done = 0; done < count; done += points.count) {
        points.count = count - done < CFM_BATCH ? count - done : CFM_BATCH;
        for (int i = 0; i < points.count; i++)
            for (int k = 0; k < 3; k++)
                points.x[k][i] =
                    k == axis ? cfm_grid_coordinate(grid, k, first[k] + done + i) : start[k];
        cfm_field_evaluate(field, &points, degree, 0, &read);
        memcpy(values + done, read.value, (size_t)points.count * sizeof *values);
    }
}

void cfm_field_evaluate_line(const cfm_field *field, const cfm_grid *grid, const int first[3],
                             int axis, int count, int degree, double *values)
{
    if (field->traits.sampled)
        cfm_interpolate_line(&field->lattice, grid, first, axis, count, degree, values);
    else if (field->program)
        cfm_program_evaluate_line(field->program, grid, first, axis, count, values);
    else
        evaluate_line_in_batches(field, grid, first, axis, count, degree, values);
}
