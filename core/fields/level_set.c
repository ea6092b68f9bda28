#include "core/fields/level_set_parts.h"

#include "core/support/failure.h"
#include "core/support/memory.h"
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
            level_set->stops_short = level_set->stops_short || gaps[side] > slack;
            lattice->reach = fmax(lattice->reach, fmax(gaps[side] + 1.5 * cell, 1 + slack));
        }
    }
}

static void sample_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_level_set *level_set = shared;
    const cfm_grid *grid = &level_set->grid;
    for (size_t line = begin; line < end; line++) {
        int first[3];
        cfm_grid_line_index(grid, line, 0, first);
        cfm_program_evaluate_line(level_set->field.program, grid, first, grid->dim - 1,
                                  cfm_grid_line_length(grid),
                                  level_set->steps + cfm_grid_node(grid, first));
    }
}

/* A formula such as "x^2 + y^2 < 1" is a mask, and is read as its samples would be. */
static bool sample_steps(cfm_level_set *level_set, cfm_pool *pool)
{
    const cfm_grid *grid = &level_set->grid;
    level_set->steps = cfm_allocate(cfm_grid_nodes(grid), sizeof(double));
    if (!level_set->steps)
        return false;
    cfm_pool_run(pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), sample_lines, level_set);
    cfm_field *field = &level_set->field;
    field->traits.sampled = true;
    field->frame = level_set->grid_frame;
    cfm_lattice_init(&field->lattice, &field->frame, level_set->steps,
                     (ptrdiff_t[3]){(ptrdiff_t)grid->shape[1] * grid->shape[2], grid->shape[2], 1});
    return true;
}

cfm_status cfm_level_set_create(const cfm_field *field, bool positive_inside, const cfm_grid *grid,
                                int degree, cfm_pool *pool, cfm_level_set **level_set,
                                cfm_error *error)
{
    cfm_level_set *made = *level_set = malloc(sizeof *made);
    if (!made)
        return cfm_fail_memory(error);
    *made = (cfm_level_set){*field,
                            *grid,
                            degree,
                            positive_inside ? -1 : 1,
                            .suspects = CFM_LIST(double[3]),
                            .grid_frame = {*grid, .directions = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
    if (field->traits.stepwise && !sample_steps(made, pool))
        return cfm_fail_memory(error);
    if (!made->field.traits.sampled)
        return cfm_tiles_build(&made->tiles, field->program, made->sign, grid)
                   ? CFM_OK
                   : cfm_fail_memory(error);
    cfm_status status = cfm_level_set_condition(made, pool, error);
    made->field.lattice.bridges_gaps = true;
    reach_walls(made);
    return status;
}

void cfm_level_set_destroy(cfm_level_set *level_set)
{
    cfm_tiles_release(&level_set->tiles);
    free(level_set->conditioned);
    free(level_set->steps);
    cfm_field_destroy(level_set->wrapped);
    free(level_set->suspects.items);
    free(level_set->signs.of);
    free(level_set);
}

cfm_level_shape cfm_level_set_shape(const cfm_level_set *level_set)
{
    return level_set->shape;
}

bool cfm_level_set_is_one_signed(const cfm_level_set *level_set)
{
    return level_set->one_signed;
}

const cfm_list *cfm_level_set_suspects(const cfm_level_set *level_set)
{
    return &level_set->suspects;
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

double cfm_level_set_read(const cfm_level_set *level_set, const double point[3], int derivatives,
                          cfm_values *values)
{
    cfm_points points;
    points.count = 1;
    for (int k = 0; k < 3; k++)
        points.x[k][0] = cfm_grid_wrap_coordinate(&level_set->grid, k, point[k]);
    cfm_level_set_evaluate(level_set, &points, derivatives, values);
    return values->value[0];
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
    cfm_values values;
    double phi = cfm_level_set_read(level_set, point, 0, &values);
    return isnan(phi) ? cfm_level_set_gap_is_inside(level_set, point) : phi <= 0;
}
