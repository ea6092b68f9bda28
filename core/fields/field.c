/* What all kinds of field share, and the kind that the core computes itself. */
#include "core/fields/field_kind.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *cfm_field_allocate(const cfm_field_kind *kind, size_t size, const char *place)
{
    cfm_field *field = calloc(1, size);
    if (field) {
        field->kind = kind;
        (void)snprintf(field->place, sizeof field->place, "%s", place);
    }
    return field;
}

void cfm_field_destroy(cfm_field *field)
{
    if (field && field->kind->release)
        field->kind->release(field);
    free(field);
}

const char *cfm_field_place(const cfm_field *field)
{
    return field->place;
}

const cfm_field_traits *cfm_field_get_traits(const cfm_field *field)
{
    return &field->traits;
}

bool cfm_field_same(const cfm_field *a, const cfm_field *b)
{
    return a == b || (a && b && a->kind == b->kind && a->kind->same && a->kind->same(a, b));
}

void cfm_field_evaluate(const cfm_field *field, const cfm_points *points, int degree,
                        int derivatives, cfm_values *values)
{
    field->kind->evaluate(field, points, degree, derivatives, values);
    for (int i = 0; !field->traits.sampled && i < points->count; i++)
        values->degree[i] = degree;
}

void cfm_field_evaluate_nothing(const cfm_field *field, const cfm_points *points, int degree,
                                int derivatives, cfm_values *values)
{
    (void)field;
    (void)degree;
    for (int i = 0; i < points->count; i++) {
        values->value[i] = NAN;
        for (int k = 0; k < 3 && derivatives; k++)
            values->gradient[k][i] = values->hessian[k][i] = values->hessian[k + 3][i] = NAN;
        values->degree[i] = 0;
    }
}

void cfm_field_evaluate_line(const cfm_field *field, const cfm_grid *grid, const int first[3],
                             int axis, int count, int degree, double *values)
{
    if (field->kind->evaluate_line) {
        field->kind->evaluate_line(field, grid, first, axis, count, degree, values);
        return;
    }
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

/* ---- Functions ---- */

typedef struct {
    cfm_field field;
    cfm_function function;
    const void *user;
} computed_field;

static void call_function(const cfm_field *field, const cfm_points *points, int degree,
                          int derivatives, cfm_values *values)
{
    (void)degree;
    const computed_field *own = (const computed_field *)field;
    own->function(own->user, points, derivatives, values);
}

cfm_status cfm_field_create_function(const char *place, cfm_function function, const void *user,
                                     cfm_field_traits traits, cfm_field **field, cfm_error *error)
{
    static const cfm_field_kind kind = {.evaluate = call_function};
    computed_field *made = cfm_field_allocate(&kind, sizeof *made, place);
    *field = (cfm_field *)made;
    if (!made)
        return cfm_fail_memory(error);
    made->function = function;
    made->user = user;
    made->field.traits = traits;
    made->field.traits.has_values = true;
    return CFM_OK;
}
