/* What can be said of a problem before solving it: its faults and its cost. */
#include "core/linear/direct.h"
#include "core/schemes/cfm/system/discretisation.h"
#include "core/support/failure.h"

#include <math.h>
#include <stdio.h>

static const char *side_name(int side)
{
    return side ? "max" : "min";
}

static cfm_status check_faces(const cfm_problem *problem, cfm_error *error)
{
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        int axis = face / 2;
        cfm_wall_kind kind = problem->walls[axis][face % 2].kind;
        if (!kind || (kind == CFM_WALL_PERIODIC && !problem->grid.periodic[axis]))
            return cfm_fail(error, CFM_INVALID, "/boundary",
                            "the face %c_%s has no condition: give it one, or give one for all "
                            "faces, such as \"dirichlet\": 0",
                            cfm_axis_name(axis), side_name(face % 2));
    }
    return CFM_OK;
}

static cfm_status check_sixth_order(const cfm_problem *problem, cfm_error *error)
{
    const cfm_grid *grid = &problem->grid;
    if (problem->correction == CFM_CORRECTION_HERMITE)
        return cfm_fail(error, CFM_UNSUPPORTED, "/solver/correction",
                        "the hermite correction is of order 4: use polynomial with order 6");
    for (int k = 0; k < grid->dim; k++) {
        if (fabs(grid->spacing[k] / grid->spacing[0] - 1) > 1e-10)
            return cfm_fail(error, CFM_UNSUPPORTED, "/solver/order",
                            "order 6 needs equal spacing, but it is %.12g along x and %.12g along "
                            "%c: change the grid's shape, or use order 4",
                            grid->spacing[0], grid->spacing[k], cfm_axis_name(k));
        for (int side = 0; side < 2; side++) {
            cfm_wall_kind kind = problem->walls[k][side].kind;
            if (kind == CFM_WALL_NEUMANN || kind == CFM_WALL_ROBIN)
                return cfm_fail(error, CFM_UNSUPPORTED, "/solver/order",
                                "order 6 does not combine with the %s wall %c_%s: use order 4",
                                kind == CFM_WALL_ROBIN ? "Robin" : "Neumann", cfm_axis_name(k),
                                side_name(side));
        }
    }
    return CFM_OK;
}

static cfm_status check_options(const cfm_problem *problem, cfm_error *error)
{
    if (problem->correction == CFM_CORRECTION_HERMITE && cfm_problem_beta_jumps(problem))
        return cfm_fail(error, CFM_UNSUPPORTED, "/solver/correction",
                        "the hermite correction does not combine with a jump in beta: use "
                        "polynomial");
    return problem->order == 6 ? check_sixth_order(problem, error) : CFM_OK;
}

/* The first of `count` fields, which may be NULL, that needs an interface's normal or curvature. */
static const cfm_field *needs_surface(const cfm_field *const *fields, int count)
{
    for (int i = 0; i < count; i++) {
        const cfm_field_traits *traits = fields[i] ? cfm_field_get_traits(fields[i]) : NULL;
        if (traits && (traits->uses_normal || traits->uses_kappa))
            return fields[i];
    }
    return NULL;
}

static cfm_status check_variables(const cfm_problem *problem, cfm_error *error)
{
    const cfm_field *common[8] = {problem->outside.source, problem->outside.exact};
    for (int face = 0; face < 6; face++)
        common[2 + face] = problem->walls[face / 2][face % 2].value;
    const cfm_field *wrong = needs_surface(common, 8);
    for (size_t i = 0; i < problem->interface_count && !wrong; i++) {
        const cfm_interface *interface = &problem->interfaces[i];
        const cfm_field *own[] = {interface->level_set, interface->inside.source,
                                  interface->inside.exact};
        wrong = needs_surface(own, 3);
    }
    if (wrong)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(wrong),
                        "nx, ny, nz and kappa exist on an interface only: use them in jump and "
                        "flux_jump, and x, y and z here");
    return CFM_OK;
}

static cfm_linear resolve(cfm_linear linear)
{
    return linear == CFM_LINEAR_AUTO ? CFM_LINEAR_TRANSFORM : linear;
}

cfm_status cfm_problem_check(const cfm_problem *problem, cfm_error *error)
{
    cfm_status status = check_faces(problem, error);
    if (!status)
        status = check_options(problem, error);
    if (!status)
        status = check_variables(problem, error);
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    return status ? status : cfm_direct_check(&laplacian, resolve(problem->linear), error);
}

/* Nodes beside interfaces whose area is that of the walls. */
static double typical_band_nodes(const cfm_problem *problem)
{
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double band = 0;
    for (int k = 0; k < problem->grid.dim && problem->interface_count; k++)
        band += 4 * nodes / problem->grid.shape[k];
    return fmin(band, nodes);
}

static bool has_source(const cfm_problem *problem)
{
    bool found = !cfm_field_is_zero(problem->outside.source);
    for (size_t i = 0; i < problem->interface_count; i++)
        found = found || !cfm_field_is_zero(problem->interfaces[i].inside.source);
    return found;
}

/* How much more a band node costs than in the plainest case, in time and in memory alike. */
static double band_factor(const cfm_problem *problem)
{
    double coupled = cfm_problem_beta_jumps(problem) ? (problem->grid.dim == 3 ? 6 : 3) : 1;
    double hermite = problem->correction == CFM_CORRECTION_HERMITE ? 4 : 1;
    return coupled * hermite * (problem->order == 6 ? 2 : 1);
}

/* The rows that tie the band to the nodes fill SuperLU's factors further. */
static double fill_factor(const cfm_problem *problem, cfm_linear linear)
{
    return linear == CFM_LINEAR_SUPERLU && cfm_problem_beta_jumps(problem) ? 2 : 1;
}

double cfm_problem_estimate_bytes(const cfm_problem *problem, cfm_linear linear)
{
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    double node_bytes = 10 + (has_source(problem) ? 8 : 0);
    double solve =
        node_bytes * (double)cfm_grid_nodes(&problem->grid) +
        300 * band_factor(problem) * typical_band_nodes(problem) +
        fill_factor(problem, linear) * cfm_direct_estimate_bytes(&laplacian, resolve(linear));
    double gradient = problem->keep_gradient ? 8.0 * problem->grid.dim : 0;
    return solve * (problem->estimate_error ? 1.6 : 1) +
           gradient * (double)cfm_grid_nodes(&problem->grid) +
           (double)(problem->probe_count * sizeof(cfm_probe)) + 4e6;
}

double cfm_problem_estimate_seconds(const cfm_problem *problem, cfm_linear linear)
{
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    double fill = fill_factor(problem, linear);
    double solves = cfm_problem_beta_jumps(problem) && fill == 1 ? 22 : fill * fill;
    double seconds = 4e-9 * (double)cfm_grid_nodes(&problem->grid) +
                     5e-7 * band_factor(problem) * typical_band_nodes(problem) +
                     solves * cfm_direct_estimate_seconds(&laplacian, resolve(linear));
    return seconds * (problem->estimate_error ? 2.5 : 1);
}
