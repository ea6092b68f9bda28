#include "core/fields/level_set_parts.h"

#include "core/support/failure.h"
#include "core/support/space.h"

#include <stdlib.h>

/* Samples that end within a cell of a wall, as cell-centred ones do, are extended past it. */
static void reach_walls(cfm_level_set *level_set)
{
    cfm_lattice *lattice = &level_set->field.lattice;
    const cfm_grid *grid = &level_set->grid;
    double slack = 1e-6 + lattice->rounding;
    for (int a = 0; a < 3; a++) {
        level_set->low[a] = -slack;
        level_set->high[a] = lattice->shape[a] - 1 + slack;
    }
    for (int k = 0; k < grid->dim; k++) {
        int a = cfm_lattice_axis_along(lattice, k);
        if (a < 0)
            continue;
        double map = lattice->to_index[a][k];
        double cell = fabs(map) * grid->spacing[k];
        double walls[2] = {map * (grid->min[k] - lattice->corner[k]),
                           map * (grid->max[k] - lattice->corner[k])};
        double gaps[2] = {-fmin(walls[0], walls[1]),
                          fmax(walls[0], walls[1]) - (lattice->shape[a] - 1)};
        for (int side = 0; side < 2; side++) {
            if (gaps[side] > fmax(cell, 1) + slack)
                continue;
            *(side ? &level_set->high[a] : &level_set->low[a]) = side ? INFINITY : -INFINITY;
            lattice->reach = fmax(lattice->reach, gaps[side] + 1.5 * cell);
        }
    }
}

cfm_status cfm_level_set_create(const cfm_field *field, bool positive_inside, const cfm_grid *grid,
                                int degree, cfm_pool *pool, cfm_level_set **level_set,
                                cfm_error *error)
{
    cfm_level_set *made = *level_set = malloc(sizeof *made);
    if (!made)
        return cfm_fail_memory(error);
    *made = (cfm_level_set){*field, *grid, degree, positive_inside ? -1 : 1,
                            .grid_frame = {*grid, .directions = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
    made->field.lattice.bridges_gaps = true;
    if (field->traits.sampled)
        reach_walls(made);
    bool done = field->traits.sampled
                    ? cfm_level_set_condition(made, pool)
                    : cfm_tiles_build(&made->tiles, field->program, made->sign, grid);
    return done ? CFM_OK : cfm_fail_memory(error);
}

void cfm_level_set_destroy(cfm_level_set *level_set)
{
    cfm_tiles_release(&level_set->tiles);
    free(level_set->conditioned);
    free(level_set->signs.of);
    free(level_set);
}

cfm_level_shape cfm_level_set_shape(const cfm_level_set *level_set)
{
    return level_set->shape;
}

void cfm_level_set_evaluate(const cfm_level_set *level_set, const cfm_points *points,
                            int derivatives, cfm_values *values)
{
    if (level_set->field.traits.sampled)
        cfm_field_evaluate(&level_set->field, points, level_set->degree, derivatives, values);
    else
        cfm_tiles_evaluate(&level_set->tiles, points, derivatives, values);
    for (int part = 0; level_set->sign < 0 && part < cfm_jet_size(derivatives); part++)
        for (int i = 0; i < points->count; i++)
            cfm_values_part(values, part)[i] *= -1;
}

bool cfm_level_set_gap_is_inside(const cfm_level_set *level_set, const double point[3])
{
    const cfm_signs *signs = &level_set->signs;
    const cfm_grid *grid = &level_set->grid;
    if (!signs->of)
        return false;
    double t[3] = {0};
    if (level_set->field.traits.sampled)
        cfm_lattice_position(&level_set->field.lattice, point, t);
    else
        for (int k = 0; k < grid->dim; k++)
            t[k + 3 - grid->dim] = (point[k] - grid->min[k]) / grid->spacing[k];
    int index[3];
    for (int a = 0; a < 3; a++)
        index[a] = (int)cfm_min(cfm_max(t[a] + 0.5, 0), signs->shape[a] - 1);
    return cfm_signs_row(signs, index[0], index[1])[index[2]] == CFM_SIGN_INSIDE;
}

bool cfm_level_set_contains(const cfm_level_set *level_set, const double point[3])
{
    if (level_set->field.traits.sampled) {
        double t[3];
        cfm_lattice_position(&level_set->field.lattice, point, t);
        for (int a = 0; a < 3; a++)
            if (t[a] < level_set->low[a] || t[a] > level_set->high[a])
                return false;
    }
    cfm_points points;
    cfm_values values;
    points.count = 1;
    for (int k = 0; k < 3; k++)
        points.x[k][0] = point[k];
    cfm_level_set_evaluate(level_set, &points, 0, &values);
    return isnan(values.value[0]) ? cfm_level_set_gap_is_inside(level_set, point)
                                  : values.value[0] <= 0;
}
