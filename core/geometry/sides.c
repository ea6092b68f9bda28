#include "core/geometry/sides.h"

#include "core/problem/coefficients.h"
#include "core/support/failure.h"
#include "core/support/space.h"

#include <string.h>

/* Over a cell. A surface that bends more is far from resolved. */
#define TIGHTEST_BEND 8.0

enum { MOST_FIELDS = 5 };

/* The interface that holds a surface's conditions: its own, or that of the body beside it. */
static const cfm_interface *holder(const cfm_problem *problem, const cfm_sides *sides)
{
    int solved = cfm_sides_only_solved(sides);
    return &problem->interfaces[solved < 0 ? sides->interface : sides->material[!solved]->body];
}

/* The fields that they read, which may be NULL. */
static void list_fields(const cfm_interface *interface, const cfm_field *fields[MOST_FIELDS])
{
    bool body = interface->condition.kind;
    fields[0] = body ? interface->condition.alpha_field : interface->resistance;
    fields[1] = body ? interface->condition.value : interface->jump;
    for (int k = 0; k < 3; k++)
        fields[2 + k] = interface->flux[k];
}

static bool uses_kappa(const cfm_field *const *fields, int count)
{
    bool found = false;
    for (int f = 0; f < count; f++)
        found = found || (fields[f] && cfm_field_get_traits(fields[f])->uses_kappa);
    return found;
}

/* kappa = div n = (trace H - n.Hn) / |grad phi|, which has no bound where the slope vanishes. A
 * surface of revolution also bends around its axis. */
static void find_curvature(const cfm_problem *problem, const cfm_sides *sides, cfm_points *points)
{
    double spacing = cfm_grid_largest_spacing(&problem->grid);
    double limit = TIGHTEST_BEND / spacing;
    cfm_values values;
    cfm_level_set_evaluate(sides->level_set, points, 2, &values);
    for (int i = 0; i < points->count; i++) {
        double n[3] = {values.gradient[0][i], values.gradient[1][i], values.gradient[2][i]};
        double slope = cfm_normalise(n);
        double sum = -2 * (values.hessian[3][i] * n[0] * n[1] + values.hessian[4][i] * n[0] * n[2] +
                           values.hessian[5][i] * n[1] * n[2]);
        for (int k = 0; k < 3; k++)
            sum += values.hessian[k][i] * (1 - n[k] * n[k]);
        if (problem->axisymmetric)
            sum += points->x[0][i] > 1e-6 * spacing ? slope * n[0] / points->x[0][i] : sum;
        /* A level set without a slope is rough, and has been reported as such. */
        points->kappa[i] = isnan(slope) ? 0 : cfm_max(cfm_min(sum / slope, limit), -limit);
    }
}

static void normal_of(const cfm_points *points, int slot, double normal[3])
{
    for (int k = 0; k < 3; k++)
        normal[k] = points->normal[k][slot];
}

static void read_body_conditions(const cfm_problem *problem, const cfm_sides *sides,
                                 const cfm_points *points, cfm_condition (*conditions)[2])
{
    int side = cfm_sides_only_solved(sides);
    double outwards = side == CFM_INSIDE ? 1 : -1;
    cfm_wall wall = holder(problem, sides)->condition;
    if (!wall.kind) {
        for (int i = 0; i < points->count; i++)
            conditions[i][0].flux[side] = -outwards;
        return;
    }
    cfm_wall_condition read[CFM_BATCH];
    double beta[6][CFM_BATCH];
    wall.value = NULL;
    cfm_wall_read(problem, &wall, points, read);
    cfm_material_read_beta(problem, sides->material[side], points, beta);
    for (int i = 0; i < points->count; i++) {
        double normal[3];
        double conormal[3];
        normal_of(points, i, normal);
        cfm_beta_apply(beta, i, normal, conormal);
        conditions[i][0].value[side] = read[i].value;
        conditions[i][0].flux[side] = outwards * read[i].slope / cfm_dot(normal, conormal);
    }
}

void cfm_sides_read_conditions(const cfm_problem *problem, const cfm_sides *sides,
                               cfm_points *points, cfm_condition (*conditions)[2])
{
    const cfm_field *fields[MOST_FIELDS];
    list_fields(holder(problem, sides), fields);
    if (uses_kappa(fields, 1))
        find_curvature(problem, sides, points);
    memset(conditions, 0, (size_t)points->count * sizeof *conditions);
    if (cfm_sides_only_solved(sides) >= 0) {
        read_body_conditions(problem, sides, points, conditions);
    } else if (cfm_material_is_solved(sides->material[CFM_INSIDE])) {
        double resistance[CFM_BATCH];
        cfm_problem_read_field(problem, fields[0], points, resistance);
        for (int i = 0; i < points->count; i++) {
            conditions[i][0] = (cfm_condition){{1, -1}, {-resistance[i], 0}};
            conditions[i][1] = (cfm_condition){{0, 0}, {1, -1}};
        }
    }
}

/* Adds a field, times `factors` if given, to one of the data. Returns whether gaps in its samples
 * lowered the degree. */
static bool add_field(const cfm_problem *problem, const cfm_field *field, const cfm_points *points,
                      const double *factors, int row, double (*data)[2])
{
    if (!field)
        return false;
    cfm_values values;
    int degree = cfm_problem_degree(problem);
    cfm_field_evaluate(field, points, degree, 0, &values);
    const cfm_frame *frame = cfm_field_frame(field);
    for (int k = 0; frame && k < frame->local.dim; k++)
        degree = cfm_clamp(frame->local.shape[k] - 1, 0, degree);
    bool lowered = false;
    for (int i = 0; i < points->count; i++) {
        data[i][row] += values.value[i] * (factors ? factors[i] : 1);
        lowered = lowered || (values.degree[i] < degree && isfinite(values.value[i]));
    }
    return lowered;
}

static void remove_known(const cfm_problem *problem, const cfm_sides *sides, int side,
                         cfm_points *points, double (*data)[2])
{
    const cfm_field *known = problem->media[sides->region[side]].known;
    if (!known || !cfm_material_is_solved(sides->material[side]))
        return;
    cfm_condition conditions[CFM_BATCH][2];
    cfm_values values;
    double beta[6][CFM_BATCH];
    cfm_sides_read_conditions(problem, sides, points, conditions);
    cfm_field_evaluate(known, points, cfm_problem_degree(problem), 1, &values);
    cfm_material_read_beta(problem, sides->material[side], points, beta);
    for (int i = 0; i < points->count; i++) {
        double normal[3];
        double flux[3];
        normal_of(points, i, normal);
        cfm_beta_apply(
            beta, i,
            (double[3]){values.gradient[0][i], values.gradient[1][i], values.gradient[2][i]}, flux);
        for (int row = 0; row < 2; row++)
            data[i][row] -= conditions[i][row].value[side] * values.value[i] +
                            conditions[i][row].flux[side] * cfm_dot(normal, flux);
    }
}

bool cfm_sides_read_data(const cfm_problem *problem, const cfm_sides *sides, cfm_points *points,
                         double (*data)[2])
{
    const cfm_interface *interface = holder(problem, sides);
    const cfm_field *fields[MOST_FIELDS];
    list_fields(interface, fields);
    memset(data, 0, (size_t)points->count * sizeof *data);
    bool one_sided = cfm_sides_only_solved(sides) >= 0;
    if (!one_sided && !cfm_material_is_solved(sides->material[CFM_INSIDE]))
        return false;
    if (uses_kappa(fields + 1, MOST_FIELDS - 1))
        find_curvature(problem, sides, points);
    bool insulator = one_sided && !interface->condition.kind;
    bool lowered = !insulator && add_field(problem, fields[1], points, NULL, 0, data);
    for (int k = 0; k < 3; k++)
        lowered |=
            add_field(problem, interface->flux[k], points,
                      interface->flux_is_vector ? points->normal[k] : NULL, !insulator, data);
    for (int side = 0; side < 2; side++)
        remove_known(problem, sides, side, points, data);
    return lowered;
}

bool cfm_sides_have_no_data(const cfm_problem *problem, const cfm_sides *sides)
{
    const cfm_field *fields[MOST_FIELDS];
    list_fields(holder(problem, sides), fields);
    bool none = !problem->media[sides->region[0]].known && !problem->media[sides->region[1]].known;
    for (int f = 1; f < MOST_FIELDS; f++)
        none = none && cfm_field_is_zero(fields[f]);
    return none;
}

cfm_status cfm_sides_check_at(const cfm_problem *problem, const cfm_sides *sides,
                              const double point[3], const double normal[3], cfm_error *error)
{
    cfm_points points = {.count = 1};
    for (int k = 0; k < 3; k++) {
        points.x[k][0] = cfm_grid_wrap_coordinate(&problem->grid, k, point[k]);
        points.normal[k][0] = normal[k];
    }
    const cfm_field *fields[MOST_FIELDS];
    list_fields(holder(problem, sides), fields);
    find_curvature(problem, sides, &points);
    for (int f = 0; f < MOST_FIELDS; f++) {
        double value[CFM_BATCH];
        cfm_problem_read_field(problem, fields[f], &points, value);
        if (!isfinite(value[0]))
            return cfm_problem_fail_missing(problem, fields[f], point, "on the interface", error);
        if (f == 0 && value[0] < 0)
            return cfm_fail(error, CFM_INVALID, cfm_field_place(fields[f]),
                            "this is %g at %s, on the interface: make it zero or positive",
                            value[0], cfm_format_point(problem->grid.dim, point).text);
    }
    cfm_status status = CFM_OK;
    for (int side = 0; side < 2 && !status; side++)
        if (cfm_material_is_solved(sides->material[side]))
            status = cfm_material_check_at(problem, sides->material[side], point, error);
    return status;
}
