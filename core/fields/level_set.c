/* What all kinds of level set share. */
#include "core/fields/level_set_kind.h"

#include "core/fields/jet.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

void *cfm_level_set_allocate(const cfm_level_set *common, const cfm_level_set_kind *kind,
                             size_t size)
{
    cfm_level_set *level_set = calloc(1, size);
    if (level_set) {
        *level_set = *common;
        level_set->kind = kind;
    }
    return level_set;
}

cfm_status cfm_level_set_create(cfm_work *work, const cfm_field *field, const cfm_grid *grid,
                                cfm_level_set_use use, cfm_level_set **level_set)
{
    cfm_level_set common = {.field = field,
                            .grid = *grid,
                            .degree = use.degree,
                            .uses_kappa = use.uses_kappa,
                            .sign = use.positive_inside ? -1 : 1,
                            .suspects = CFM_LIST(double[3]),
                            .frame = {*grid, .directions = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
    *level_set = NULL;
    cfm_status status = field->kind->create_level_set(work, &common, level_set);
    return !status && (*level_set)->suspects.failed ? cfm_fail_memory(work->error) : status;
}

void cfm_level_set_destroy(cfm_level_set *level_set)
{
    level_set->kind->release(level_set);
    cfm_field_destroy(level_set->own_field);
    free(level_set->inside.items);
    free(level_set->suspects.items);
    free(level_set);
}

cfm_level_shape cfm_level_set_shape(const cfm_level_set *level_set)
{
    return level_set->shape;
}

bool cfm_level_set_has_corners(const cfm_level_set *level_set, double at[3])
{
    memcpy(at, level_set->corner, sizeof level_set->corner);
    return level_set->has_corners;
}

double cfm_level_set_uncertainty(const cfm_level_set *level_set)
{
    return level_set->uncertainty;
}

void cfm_level_set_warn(const cfm_level_set *level_set, int interface, const char *name,
                        cfm_warnings *warnings)
{
    level_set->kind->warn(level_set,
                          &(cfm_warning_subject){warnings, interface, name, level_set->uses_kappa});
}

void cfm_level_set_warn_of_guess(const cfm_level_set *level_set, const cfm_warning_subject *subject,
                                 const double at[3], const char *cure)
{
    cfm_warn(subject->warnings, "no_value", CFM_SEVERITY_MAJOR, subject->interface, at,
             "The level set of %s has no value (NaN) near %s, where the interface runs, so its "
             "course there was guessed. %s",
             subject->name, cfm_format_point(level_set->grid.dim, at).text, cure);
}

const cfm_runs *cfm_level_set_inside(const cfm_level_set *level_set)
{
    return &level_set->inside;
}

const cfm_list *cfm_level_set_suspects(const cfm_level_set *level_set)
{
    return &level_set->suspects;
}

cfm_sign cfm_level_set_sides(const cfm_level_set *level_set, const cfm_extent *box)
{
    return level_set->kind->sides(level_set, box);
}

void cfm_level_set_evaluate(const cfm_level_set *level_set, const cfm_points *points,
                            int derivatives, cfm_values *values)
{
    level_set->kind->evaluate(level_set, points, derivatives, values);
    for (int part = 0; level_set->sign < 0 && part < cfm_jet_size(derivatives); part++)
        for (int i = 0; i < points->count; i++)
            cfm_values_part(values, part)[i] *= -1;
}

void cfm_level_set_values(const cfm_level_set *level_set, const cfm_points *points, double *phi)
{
    cfm_values values;
    cfm_level_set_evaluate(level_set, points, 0, &values);
    memcpy(phi, values.value, (size_t)points->count * sizeof *phi);
    if (level_set->kind->settle)
        level_set->kind->settle(level_set, points, phi);
}

static void set_one_point(const cfm_grid *grid, const double point[3], cfm_points *points)
{
    points->count = 1;
    for (int k = 0; k < 3; k++)
        points->x[k][0] = cfm_grid_wrap_coordinate(grid, k, point[k]);
}

double cfm_level_set_read(const cfm_level_set *level_set, const double point[3], int derivatives,
                          cfm_values *values)
{
    cfm_points points;
    set_one_point(&level_set->grid, point, &points);
    cfm_level_set_evaluate(level_set, &points, derivatives, values);
    return values->value[0];
}

bool cfm_level_set_contains(const cfm_level_set *level_set, const double point[3])
{
    cfm_points points;
    double phi = 0;
    set_one_point(&level_set->grid, point, &points);
    cfm_level_set_values(level_set, &points, &phi);
    return phi <= 0;
}
