#include "core/schemes/cfm/readout/traces.h"

#include "core/problem/coefficients.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/piece.h"

#include <string.h>

/* A patch's misfit is about this many times below the highest difference of a window there. */
#define DIFFERENCE_OVER_MISFIT 100.0

void cfm_surface_window_open(cfm_surface_window *window, const cfm_readout *readout, int surface,
                             const double centre[3], unsigned sides)
{
    const cfm_atlas *atlas = readout->corrections->atlas;
    bool superseded = true; /* a second solution has a better gradient on every side */
    bool beta_may_jump = false;
    for (int side = 0; side < 2; side++) {
        int zone = cfm_zone_beside(&atlas->zones, surface, side);
        if (cfm_readout_solves(readout, zone))
            superseded = superseded && cfm_readout_of_gradient(readout, zone) != readout;
        beta_may_jump |= cfm_field_may_jump(atlas->zones.items[zone].material.beta_fields[0]);
    }
    sides = superseded || !cfm_surface_is_coupled(atlas, surface) ? CFM_BOTH_WINDOWS : sides;
    uint32_t site = sides != CFM_BOTH_WINDOWS || beta_may_jump
                        ? cfm_sites_nearest(&atlas->sites, surface, centre)
                        : CFM_NONE;
    window->readout = readout;
    window->surface = surface;
    window->patch = site == CFM_NONE ? CFM_NONE : atlas->sites.items[site].patch;
    window->open = site == CFM_NONE ? CFM_BOTH_WINDOWS : sides;
    for (int side = 0; side < 2; side++) {
        int zone = cfm_zone_beside(&atlas->zones, surface, side);
        if ((window->open >> side & 1) && cfm_readout_solves(readout, zone))
            cfm_window_open(&window->windows[side], readout, zone, centre, CFM_EVERY_AXIS);
    }
}

void cfm_zone_read_beta(const cfm_readout *readout, int zone, const cfm_points *points,
                        double *beta)
{
    const cfm_material *material = &cfm_readout_geometry(readout)->zones.items[zone].material;
    if (isnan(material->beta))
        cfm_problem_read_field(readout->solution->problem, material->beta_fields[0], points, beta);
    for (int i = 0; !isnan(material->beta) && i < points->count; i++)
        beta[i] = material->beta;
}

void cfm_surface_window_beta(const cfm_surface_window *window, int side, const cfm_points *wrapped,
                             double *beta)
{
    const cfm_corrections *corrections = window->readout->corrections;
    if (window->patch != CFM_NONE)
        cfm_side_beta(corrections, window->patch, side, wrapped, beta);
    else
        cfm_zone_read_beta(window->readout,
                           cfm_zone_beside(&corrections->atlas->zones, window->surface, side),
                           wrapped, beta);
}

static void wrap_points(const cfm_grid *grid, const cfm_points *points, cfm_points *wrapped)
{
    wrapped->count = points->count;
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < points->count; i++) {
            wrapped->x[k][i] = cfm_grid_wrap_coordinate(grid, k, points->x[k][i]);
            wrapped->normal[k][i] = points->normal[k][i];
        }
}

/* These two read u and du/dn on one side, and return a measure of the error in u. */
static double read_window(const cfm_window *window, const cfm_points *points, double *values,
                          double *slopes)
{
    for (int i = 0; i < points->count; i++) {
        double x[3] = {points->x[0][i], points->x[1][i], points->x[2][i]};
        double normal[3] = {points->normal[0][i], points->normal[1][i], points->normal[2][i]};
        double gradient[3];
        values[i] = cfm_window_read(window, x, gradient);
        slopes[i] = cfm_dot(normal, gradient);
    }
    return cfm_window_roughness(window);
}

/* Its polynomials leave out a mean gradient. */
static double read_patch(const cfm_surface_window *window, int side, const cfm_points *points,
                         double *values, double *slopes)
{
    const cfm_corrections *corrections = window->readout->corrections;
    const double *mean_gradient = corrections->problem->mean_gradient;
    cfm_cloud cloud;
    cloud.count = 0;
    memset(values, 0, (size_t)cfm_padded(points->count) * sizeof *values);
    memset(slopes, 0, (size_t)cfm_padded(points->count) * sizeof *slopes);
    for (int i = 0; i < points->count; i++) {
        double x[3] = {points->x[0][i], points->x[1][i], points->x[2][i]};
        cfm_cloud_add(&cloud, corrections, window->patch, x);
        values[i] = cfm_dot(mean_gradient, x);
        for (int k = 0; k < 3; k++) {
            cloud.direction[k][i] = points->normal[k][i] / corrections->scale;
            slopes[i] += mean_gradient[k] * points->normal[k][i];
        }
    }
    cfm_cloud_pad(&cloud);
    cfm_side_add(corrections, window->patch, side, &cloud, (cfm_columns){values, slopes, 0});
    return DIFFERENCE_OVER_MISFIT * corrections->misfits[window->patch];
}

/* Also sets each point's beta / h, and returns that measure. */
static double read_side(const cfm_surface_window *window, int side, const cfm_points *points,
                        const cfm_points *wrapped, cfm_trace *traces, double (*stiffness)[2])
{
    const cfm_problem *problem = window->readout->solution->problem;
    double beta[CFM_BATCH] = {0};
    double values[CFM_BATCH];
    double slopes[CFM_BATCH];
    double roughness = window->open >> side & 1
                           ? read_window(&window->windows[side], points, values, slopes)
                           : read_patch(window, side, points, values, slopes);
    cfm_surface_window_beta(window, side, wrapped, beta);
    for (int i = 0; i < points->count; i++) {
        traces[i].value[side] = values[i];
        traces[i].flux[side] = traces[i].read_flux[side] = beta[i] * slopes[i];
        stiffness[i][side] = beta[i] / cfm_grid_largest_spacing(&problem->grid);
    }
    return roughness;
}

/* A condition as a row on the changes of u and of flux / stiffness, with what it lacks last. */
static void make_row(const cfm_condition *condition, double datum, const double stiffness[2],
                     const cfm_trace *trace, double row[5])
{
    row[4] = datum;
    for (int side = 0; side < 2; side++) {
        row[side] = condition->value[side];
        row[2 + side] = condition->flux[side] * stiffness[side];
        row[4] -=
            condition->value[side] * trace->value[side] + condition->flux[side] * trace->flux[side];
    }
}

static double row_product(const double a[5], const double b[5])
{
    return cfm_dot(a, b) + a[3] * b[3];
}

/* The least change that meets both conditions, by Gram and Schmidt's method. */
static void meet_conditions(const cfm_condition conditions[2], const double data[2],
                            const double stiffness[2], cfm_trace *trace)
{
    double rows[2][5];
    for (int r = 0; r < 2; r++)
        make_row(&conditions[r], data[r], stiffness, trace, rows[r]);
    double second = row_product(rows[1], rows[1]);
    double overlap = second > 0 ? row_product(rows[0], rows[1]) / second : 0;
    for (int j = 0; j < 5; j++)
        rows[0][j] -= overlap * rows[1][j];
    for (int r = 0; r < 2; r++) {
        double step = rows[r][4] / row_product(rows[r], rows[r]);
        for (int side = 0; side < 2 && isfinite(step); side++) {
            trace->value[side] += step * rows[r][side];
            trace->flux[side] += step * rows[r][2 + side] * stiffness[side];
        }
    }
}

/* What an error of 1 in u leaves in the flux, once the first condition is met. */
static double flux_gain(const cfm_condition *first, const double stiffness[2], int side)
{
    double value = first->value[0] * first->value[0] + first->value[1] * first->value[1];
    double flux = (first->flux[0] + first->flux[1]) * stiffness[side];
    return stiffness[side] * sqrt(value / (value + flux * flux));
}

/* What the first condition leaves out around a conductor. */
static double conductor_potential(const cfm_solution *solution, const cfm_sides *sides)
{
    int solved = cfm_sides_only_solved(sides);
    if (solved < 0)
        return 0;
    int body = sides->material[!solved]->body;
    return solution->problem->interfaces[body].conductor ? solution->potentials[body] : 0;
}

void cfm_surface_window_read(const cfm_surface_window *window, const cfm_points *points,
                             cfm_trace *traces)
{
    const cfm_solution *solution = window->readout->solution;
    cfm_sides sides = cfm_surface_sides(solution->prepared->geometry, window->surface);
    cfm_points wrapped;
    double stiffness[CFM_BATCH][2];
    double roughness[2] = {0};
    wrap_points(&solution->problem->grid, points, &wrapped);
    for (int i = 0; i < points->count; i++) {
        traces[i] = (cfm_trace){0};
        stiffness[i][0] = stiffness[i][1] = 0;
    }
    for (int side = 0; side < 2; side++)
        if (cfm_material_is_solved(sides.material[side]))
            roughness[side] = read_side(window, side, points, &wrapped, traces, stiffness);
    if (stiffness[0][0] == 0 && stiffness[0][1] == 0)
        return;
    cfm_condition conditions[CFM_BATCH][2];
    double data[CFM_BATCH][2];
    int solved = cfm_sides_only_solved(&sides);
    cfm_sides_read_conditions(solution->problem, &sides, &wrapped, conditions);
    cfm_sides_read_data(solution->problem, &sides, &wrapped, data);
    for (int i = 0; i < points->count; i++) {
        data[i][0] += conductor_potential(solution, &sides);
        meet_conditions(conditions[i], data[i], stiffness[i], &traces[i]);
        int weak = solved >= 0 ? solved : stiffness[i][CFM_INSIDE] < stiffness[i][CFM_OUTSIDE];
        traces[i].doubt = roughness[weak] * flux_gain(conditions[i], stiffness[i], weak);
    }
}

cfm_trace cfm_trace_at(const cfm_surface_window *window, const double point[3],
                       const double normal[3])
{
    cfm_points points;
    cfm_trace trace;
    points.count = 1;
    for (int k = 0; k < 3; k++) {
        points.x[k][0] = point[k];
        points.normal[k][0] = normal[k];
    }
    cfm_surface_window_read(window, &points, &trace);
    return trace;
}

double cfm_zone_known_flux(const cfm_problem *problem, const cfm_zone *zone, const double x[3],
                           const double normal[3])
{
    const cfm_field *known = problem->media[zone->region].known;
    if (!known)
        return 0;
    cfm_points points;
    cfm_values values;
    points.count = 1;
    cfm_points_set(&points, &problem->grid, 0, x);
    cfm_field_evaluate(known, &points, cfm_problem_degree(problem), 1, &values);
    const double gradient[3] = {values.gradient[0][0], values.gradient[1][0],
                                values.gradient[2][0]};
    return cfm_material_flux_at(problem, &zone->material,
                                (double[3]){points.x[0][0], points.x[1][0], points.x[2][0]},
                                gradient, normal);
}
