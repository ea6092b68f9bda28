/* The fields that a problem owns. */
#include "core/problem/problem.h"

#include "core/support/failure.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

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
    cfm_status status =
        cfm_field_create_formula(&problem->grid, place ? place : "", text, field, error);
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

cfm_status cfm_problem_fail_missing(const cfm_problem *problem, const cfm_field *field,
                                    const double point[3], const char *where, cfm_error *error)
{
    const char *cure = cfm_field_get_traits(field)->sampled
                           ? "fill the gap in its samples, or extend their grid"
                           : "change the formula so that it is finite there";
    return cfm_fail(error, CFM_INVALID, cfm_field_place(field),
                    "this field has no finite value at %s, %s: %s",
                    cfm_format_point(problem->grid.dim, point).text, where, cure);
}
