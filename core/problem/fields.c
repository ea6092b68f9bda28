/* The fields that a problem owns, and the parameters of its formulas. */
#include "core/problem/problem.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Each name in a formula is compared with all of them. */
enum { MOST_PARAMETERS = 1024 };

/* Takes over *name if it is new. */
static cfm_status store_parameter(cfm_list *parameters, char **name, double value, cfm_error *error)
{
    for (size_t i = 0; i < parameters->count; i++) {
        cfm_parameter *earlier = (cfm_parameter *)parameters->items + i;
        if (strcmp(earlier->name, *name) == 0) {
            earlier->value = value;
            return CFM_OK;
        }
    }
    if (parameters->count == MOST_PARAMETERS)
        return cfm_fail(error, CFM_TOO_LARGE, "/parameters",
                        "there are more than %d parameters: write some out as numbers",
                        MOST_PARAMETERS);
    cfm_parameter *added = cfm_list_extend(parameters, 1);
    if (!added)
        return cfm_fail_memory(error);
    *added = (cfm_parameter){*name, value};
    *name = NULL;
    return CFM_OK;
}

cfm_status cfm_problem_set_parameter(cfm_problem *problem, const char *name, double value,
                                     cfm_error *error)
{
    char place[sizeof error->place];
    char *plain = NULL;
    name = name ? name : "";
    (void)snprintf(place, sizeof place, "/parameters/%s",
                   strlen(name) < sizeof place / 2 ? name : "");
    cfm_status status = cfm_parameter_spell(name, place, &plain, error);
    if (!status && !isfinite(value))
        status = cfm_fail(error, CFM_INVALID, place, "give the parameter a finite value");
    if (!status)
        status = store_parameter(&problem->parameters, &plain, value, error);
    free(plain);
    return status;
}

cfm_status cfm_problem_evaluate(const cfm_problem *problem, const char *place, const char *text,
                                double *value, cfm_error *error)
{
    cfm_field *field = NULL;
    cfm_status status = cfm_field_create_formula(&problem->grid, place ? place : "", text,
                                                 &problem->parameters, &field, error);
    if (status)
        return status;
    if (cfm_field_get_traits(field)->constant)
        *value = cfm_field_get_traits(field)->value;
    else
        status = cfm_fail(error, CFM_INVALID, cfm_field_place(field),
                          "this must be one number, so its formula cannot depend on position: use "
                          "only numbers and parameters");
    cfm_field_destroy(field);
    return status;
}

cfm_status cfm_problem_adopt_field(cfm_problem *problem, cfm_status status, cfm_field **field,
                                   cfm_error *error)
{
    if (!status && !cfm_reserve(&problem->fields, &problem->field_capacity,
                                problem->field_count + 1, sizeof(cfm_field *))) {
        cfm_field_destroy(*field);
        status = cfm_fail_memory(error);
    }
    if (status)
        *field = NULL;
    else
        problem->fields[problem->field_count++] = *field;
    return status;
}

cfm_status cfm_problem_add_constant(cfm_problem *problem, const char *place, double value,
                                    cfm_field **field, cfm_error *error)
{
    cfm_status status =
        cfm_field_create_constant(&problem->grid, place ? place : "", value, field, error);
    return cfm_problem_adopt_field(problem, status, field, error);
}

cfm_status cfm_problem_add_formula(cfm_problem *problem, const char *place, const char *text,
                                   cfm_field **field, cfm_error *error)
{
    cfm_status status = cfm_field_create_formula(&problem->grid, place ? place : "", text,
                                                 &problem->parameters, field, error);
    return cfm_problem_adopt_field(problem, status, field, error);
}

cfm_status cfm_problem_add_samples(cfm_problem *problem, const char *place, const double *values,
                                   const size_t *shape, const ptrdiff_t *strides, cfm_field **field,
                                   cfm_error *error)
{
    cfm_status status = cfm_field_create_samples(&problem->grid, place ? place : "", values, shape,
                                                 strides, field, error);
    return cfm_problem_adopt_field(problem, status, field, error);
}

cfm_status cfm_problem_add_shape(cfm_problem *problem, const char *place, cfm_outline outline,
                                 const double *numbers, size_t count, double probe,
                                 cfm_field **field, cfm_error *error)
{
    cfm_status status = cfm_field_create_shape(&problem->grid, place ? place : "", outline, numbers,
                                               count, probe, field, error);
    return cfm_problem_adopt_field(problem, status, field, error);
}

cfm_status cfm_problem_fail_missing(const cfm_problem *problem, const cfm_field *field,
                                    const double point[3], const char *where, cfm_error *error)
{
    if (cfm_field_get_traits(field)->is_shape)
        return cfm_fail(
            error, CFM_INVALID, cfm_field_place(field),
            "a shape can only be a level set: give a number, a formula or samples here");
    const char *cure = cfm_field_get_traits(field)->sampled
                           ? "fill the gap in its samples, or extend their grid"
                           : "change the formula so that it is finite there";
    return cfm_fail(error, CFM_INVALID, cfm_field_place(field),
                    "this field has no finite value at %s, %s: %s",
                    cfm_format_point(problem->grid.dim, point).text, where, cure);
}
