#include "core/geometry/ties.h"

/* The nodes that a value is extrapolated from: enough for the highest degree that a scheme reads.
 */
enum { MAX_RUN = 8 };

/* A value continues its zone's if it is within this many times the extrapolation's last term, which
 * is about its error, or within the rounding that so many differences leave. */
#define LAST_TERMS 10.0
#define ROUNDING 1e-11

bool cfm_node_is_tied(const cfm_geometry *geometry, const int index[3])
{
    int wrapped[3];
    cfm_grid_locate(&geometry->zones.grid, index, wrapped);
    uint32_t number = cfm_band_number(&geometry->band, &geometry->zones.grid, wrapped);
    return number != CFM_NONE && geometry->tied[number];
}

static bool step_from(const cfm_grid *grid, const int index[3], int neighbour, int steps,
                      int out[3])
{
    int moved[3];
    for (int k = 0; k < 3; k++)
        moved[k] = index[k] + steps * cfm_neighbour_step(neighbour, k);
    return cfm_grid_locate(grid, moved, out);
}

/* How many nodes, from the next one in a direction on, are clearly in the same zone. */
static int clear_run(const cfm_geometry *geometry, const int index[3], int neighbour)
{
    int length = 0;
    int other[3];
    while (length < MAX_RUN &&
           step_from(&geometry->zones.grid, index, neighbour, length + 1, other) &&
           cfm_zone_at(&geometry->zones, other) == cfm_zone_at(&geometry->zones, index) &&
           !cfm_node_is_tied(geometry, other))
        length++;
    return length;
}

/* Newton's backward series from the run's values; `last_term` says how far it can be trusted. */
static double extrapolate(const cfm_geometry *geometry, const cfm_field *field, const int index[3],
                          int neighbour, int length, double *last_term)
{
    const cfm_grid *grid = &geometry->zones.grid;
    double differences[MAX_RUN];
    for (int i = 0; i < length; i++) {
        int other[3];
        step_from(grid, index, neighbour, i + 1, other);
        cfm_field_evaluate_line(field, grid, other, 0, 1, cfm_problem_degree(geometry->problem),
                                &differences[i]);
    }
    double sum = 0;
    for (int order = 0; order < length; order++) {
        sum += differences[0];
        *last_term = order ? fabs(differences[0]) : 0;
        for (int i = 0; i + 1 < length - order; i++)
            differences[i] -= differences[i + 1];
    }
    return sum;
}

/* Whether a step stays where the field holds data: for a wall's, on any wall that it serves. */
static bool stays_on_data(const cfm_problem *problem, const cfm_field *field, const int index[3],
                          int wall_axis, int neighbour)
{
    const cfm_grid *grid = &problem->grid;
    for (int k = 0; k < grid->dim && wall_axis >= 0; k++)
        if (!cfm_neighbour_step(neighbour, k) &&
            (index[k] == 0 || index[k] == grid->shape[k] - 1) &&
            problem->walls[k][index[k] > 0].value == field)
            return true;
    return wall_axis < 0;
}

static double settle(const cfm_geometry *geometry, const cfm_problem *problem,
                     const cfm_field *field, const int index[3], int wall_axis, double value)
{
    int best = CFM_SELF;
    int longest = 0;
    for (int axes = 1; axes <= 3; axes++) /* the shortest steps first */
        for (int n = 0; n < CFM_NEIGHBOURS && longest < MAX_RUN; n++) {
            int moves = !!cfm_neighbour_step(n, 0) + !!cfm_neighbour_step(n, 1) +
                        !!cfm_neighbour_step(n, 2);
            bool allowed = moves == axes && stays_on_data(problem, field, index, wall_axis, n);
            int length = allowed ? clear_run(geometry, index, n) : 0;
            best = length > longest ? n : best;
            longest = length > longest ? length : longest;
        }
    if (longest < 2)
        return value;
    double doubt = 0;
    double continued = extrapolate(geometry, field, index, best, longest, &doubt);
    bool agrees = fabs(value - continued) <= LAST_TERMS * doubt + ROUNDING * fabs(continued);
    return agrees || !isfinite(continued) ? value : continued;
}

void cfm_ties_settle(const cfm_geometry *geometry, const cfm_problem *problem,
                     const cfm_field *field, const int first[3], int axis, int count, int wall_axis,
                     double *values)
{
    if (!geometry->tied || !cfm_field_may_jump(field))
        return;
    const cfm_grid *grid = &geometry->zones.grid;
    int index[3];
    cfm_grid_locate(grid, first, index);
    const uint32_t *line = geometry->band.table.line_start + cfm_grid_line_of(grid, index);
    if (axis != grid->dim - 1) {
        for (int i = 0; i < count; i++) {
            index[axis] = first[axis] + i;
            if (cfm_node_is_tied(geometry, index))
                values[i] = settle(geometry, problem, field, index, wall_axis, values[i]);
        }
        return;
    }
    for (uint32_t b = line[0]; b < line[1]; b++) {
        const int *node = geometry->band.nodes[b].index;
        if (!geometry->tied[b])
            continue;
        bool repeats = grid->periodic[axis] && node[axis] == 0;
        for (int image = 0; image <= (int)repeats; image++) {
            int i = node[axis] + image * (grid->shape[axis] - 1) - first[axis];
            if (i >= 0 && i < count)
                values[i] = settle(geometry, problem, field, node, wall_axis, values[i]);
        }
    }
}
