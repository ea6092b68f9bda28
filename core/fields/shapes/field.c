/* The description of a shape. */
#include "core/fields/shapes/shape.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Its sixth power is still finite. */
#define LARGEST_COORDINATE 1e50

/* Every corner of every triangle has a number of 32 bits. */
enum { MOST_ITEMS = 1 << 28 };

typedef struct {
    const char *name, *item;
    int dim;     /* the only one that it has, or 0 */
    int fewest;  /* items */
    int numbers; /* of an item, with `dim` more if that is 0 */
} outline_rules;

static const outline_rules rules[] = {
    [CFM_OUTLINE_POLYGON] = {"a polygon", "corner", 2, 3, 2},
    [CFM_OUTLINE_TRIANGLES] = {"a mesh", "triangle", 3, 1, 9},
    [CFM_OUTLINE_SPHERES] = {"a list of spheres", "sphere", 0, 1, 1},
};

static size_t item_width(cfm_outline outline, int dim)
{
    return (size_t)rules[outline].numbers + (size_t)(rules[outline].dim ? 0 : dim);
}

static cfm_cost cost(const cfm_field *field)
{
    const cfm_shape *shape = (const cfm_shape *)field;
    return (cfm_cost){
        (double)(shape->count * item_width(shape->outline, shape->dim) * sizeof(double)), 0};
}

static void release(cfm_field *field)
{
    free(((cfm_shape *)field)->numbers);
}

static const cfm_field_kind shape_kind = {.evaluate = cfm_field_evaluate_nothing,
                                          .create_level_set = cfm_shape_create_level_set,
                                          .cost = cost,
                                          .measure = cfm_shape_measure,
                                          .release = release};

static cfm_status check_form(int dim, const char *place, cfm_outline outline, size_t count,
                             double probe, cfm_error *error)
{
    if (outline < CFM_OUTLINE_POLYGON || outline > CFM_OUTLINE_SPHERES)
        return cfm_fail(error, CFM_INVALID, place,
                        "there is no outline %d: give a polygon, triangles or spheres",
                        (int)outline);
    const outline_rules *rule = &rules[outline];
    if (rule->dim && rule->dim != dim)
        return cfm_fail(error, CFM_INVALID, place,
                        "%s needs a %d-D grid, and this one is %d-D: give %s", rule->name,
                        rule->dim, dim, dim == 2 ? "a polygon" : "a mesh");
    if (count < (size_t)rule->fewest)
        return cfm_fail(error, CFM_INVALID, place, "%s needs at least %d %s%s, and this has %zu",
                        rule->name, rule->fewest, rule->item, rule->fewest > 1 ? "s" : "", count);
    if (count > MOST_ITEMS)
        return cfm_fail(error, CFM_TOO_LARGE, place, "there are more than %d %ss: give fewer",
                        MOST_ITEMS, rule->item);
    if (outline != CFM_OUTLINE_SPHERES && probe != 0)
        return cfm_fail(error, CFM_INVALID, place, "only spheres take a probe: leave it out");
    if (!(probe >= 0 && probe <= LARGEST_COORDINATE))
        return cfm_fail(error, CFM_INVALID, place,
                        "the probe's radius is %g: give a finite one of 0 or more", probe);
    return CFM_OK;
}

static cfm_status check_numbers(int dim, const char *place, cfm_outline outline,
                                const double *numbers, size_t count, cfm_error *error)
{
    size_t width = item_width(outline, dim);
    for (size_t i = 0; i < count * width; i++) {
        if (!(fabs(numbers[i]) <= LARGEST_COORDINATE))
            return cfm_fail(error, CFM_INVALID, place,
                            "%s %zu holds the number %g: give finite ones, below %g in size",
                            rules[outline].item, i / width, numbers[i], LARGEST_COORDINATE);
        if (outline == CFM_OUTLINE_SPHERES && numbers[i] < 0 && i % width == width - 1)
            return cfm_fail(error, CFM_INVALID, place,
                            "sphere %zu has a radius of %g: give one of 0 or more", i / width,
                            numbers[i]);
    }
    return CFM_OK;
}

cfm_status cfm_field_create_shape(const cfm_grid *box, const char *place, cfm_outline outline,
                                  const double *numbers, size_t count, double probe,
                                  cfm_field **field, cfm_error *error)
{
    *field = NULL;
    cfm_status status = check_form(box->dim, place, outline, numbers ? count : 0, probe, error);
    if (!status)
        status = check_numbers(box->dim, place, outline, numbers, count, error);
    if (status)
        return status;
    size_t total = count * item_width(outline, box->dim);
    double *copy = cfm_allocate(total, sizeof(double));
    cfm_shape *made = copy ? cfm_field_allocate(&shape_kind, sizeof *made, place) : NULL;
    if (!made) {
        free(copy);
        return cfm_fail_memory(error);
    }
    memcpy(copy, numbers, total * sizeof(double));
    *made = (cfm_shape){made->field, outline, box->dim, count, probe, copy};
    made->field.traits = (cfm_field_traits){.is_shape = true, .has_values = true};
    *field = &made->field;
    return CFM_OK;
}
