/* The faults in how a problem's parts fit together. */
#include "core/problem/problem.h"

#include "core/support/failure.h"

#include <math.h>
#include <stdio.h>

static const char *side_name(int side)
{
    return side ? "max" : "min";
}

static bool is_axis(const cfm_problem *problem, int face)
{
    return problem->axisymmetric && face == 0 && cfm_problem_face(problem, 0, 0) == 0;
}

static cfm_status check_faces(const cfm_problem *problem, cfm_error *error)
{
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        int axis = face / 2;
        cfm_wall_kind kind = problem->walls[axis][face % 2].kind;
        const cfm_wall *last = &problem->walls[axis][face % 2];
        while (last->otherwise)
            last = last->otherwise;
        if (last->where)
            return cfm_fail(
                error, CFM_INVALID, cfm_field_place(last->where),
                "the face %c_%s has no condition where this is false: end its list with "
                "one that has no \"where\"",
                cfm_axis_name(axis), side_name(face % 2));
        if (!kind && (cfm_problem_is_only_a_sample(problem) || is_axis(problem, face)))
            continue;
        if (!kind || (kind == CFM_WALL_PERIODIC && problem->walls[axis][!(face % 2)].kind != kind))
            return cfm_fail(error, CFM_INVALID, "/boundary",
                            "the face %c_%s has no condition: give it one, or give one for all "
                            "faces, such as \"dirichlet\": 0%s",
                            cfm_axis_name(axis), side_name(face % 2),
                            problem->conductivity_axes
                                ? ". The conductivity needs none only in a job with no other "
                                  "walls, no charges and no capacitance"
                                : "");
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
    if (problem->correction == CFM_CORRECTION_HERMITE && problem->order > 2 &&
        cfm_problem_beta_jumps(problem))
        return cfm_fail(error, CFM_UNSUPPORTED, "/solver/correction",
                        "the hermite correction does not combine with a jump in beta: use "
                        "polynomial");
    return problem->order == 6 && !problem->voxels ? check_sixth_order(problem, error) : CFM_OK;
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

static const cfm_field *medium_needs_surface(const cfm_medium *medium)
{
    const cfm_field *fields[] = {medium->source, medium->exact, medium->material.reaction};
    const cfm_field *wrong = needs_surface(fields, 3);
    return wrong ? wrong : needs_surface(medium->material.beta_fields, 6);
}

static cfm_status check_variables(const cfm_problem *problem, cfm_error *error)
{
    const cfm_field *wrong = NULL;
    for (size_t region = 0; region < problem->region_count && !wrong; region++)
        wrong = medium_needs_surface(&problem->media[region]);
    for (int face = 0; face < 6; face++)
        for (const cfm_wall *part = &problem->walls[face / 2][face % 2]; part && !wrong;
             part = part->otherwise)
            wrong = needs_surface(
                (const cfm_field *[]){part->value, part->alpha_field, part->where}, 3);
    for (size_t i = 0; i < problem->interface_count && !wrong; i++)
        wrong = needs_surface(&problem->interfaces[i].level_set, 1);
    if (wrong)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(wrong),
                        "nx, ny, nz and kappa exist on an interface only: use them in jump and "
                        "flux_jump, and x, y and z here");
    return CFM_OK;
}

/* Jumps need two sides. An insulator's flux_jump is the flux outside it. */
static cfm_status check_bodies(const cfm_problem *problem, cfm_error *error)
{
    bool electrodes = false;
    for (size_t k = 0; k < problem->interface_count; k++) {
        const cfm_interface *interface = &problem->interfaces[k];
        const cfm_field *fields[] = {interface->jump, interface->resistance, interface->flux[0],
                                     interface->flux[1], interface->flux[2]};
        electrodes = electrodes || cfm_interface_is_electrode(interface);
        if (cfm_material_is_solved(&problem->media[k + 1].material))
            continue;
        for (int f = 0; f < (interface->condition.kind ? 5 : 2); f++)
            if (!cfm_field_is_zero(fields[f]))
                return cfm_fail(error, CFM_INVALID, cfm_field_place(fields[f]),
                                "the inside of %s is not solved, so nothing can jump across it: "
                                "remove this, or give the inside a positive beta and no condition",
                                cfm_problem_name_interface(problem, (int)k).text);
    }
    if (problem->report_capacitance && !electrodes)
        return cfm_fail(error, CFM_INVALID, "/report/capacitance",
                        "there is no electrode: give an interface \"dirichlet\": 1");
    return CFM_OK;
}

static cfm_status check_axisymmetry(const cfm_problem *problem, cfm_error *error)
{
    const cfm_wall *axis = &problem->walls[0][0];
    if (problem->grid.dim != 2)
        return cfm_fail(error, CFM_INVALID, "/grid/axisymmetric",
                        "only a 2-D grid can be axisymmetric: give it a radius x and an axis y");
    if (cfm_problem_face(problem, 0, 0) < 0)
        return cfm_fail(error, CFM_INVALID, "/grid/min", "x is the radius: start it at 0 or above");
    if (axis->kind == CFM_WALL_PERIODIC)
        return cfm_fail(error, CFM_INVALID, "/boundary/periodic",
                        "x is the radius, which cannot be periodic: name y alone");
    if (problem->conductivity_axes == 1)
        return cfm_fail(error, CFM_INVALID, "/report/conductivity",
                        "x is the radius: ask for the conductivity along y");
    return CFM_OK;
}

/* Open space is one medium all around the box. */
static cfm_status check_open_walls(const cfm_problem *problem, cfm_error *error)
{
    int open = 0;
    int other = -1;
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        bool is_open = problem->walls[face / 2][face % 2].kind == CFM_WALL_OPEN;
        open += is_open;
        other = is_open || is_axis(problem, face) ? other : face;
    }
    if (open && other >= 0)
        return cfm_fail(error, CFM_UNSUPPORTED, "/boundary",
                        "open space lies on every side, but %c_%s has another condition: remove "
                        "it, and for a plane of symmetry add the mirror image of the bodies",
                        cfm_axis_name(other / 2), side_name(other % 2));
    return CFM_OK;
}

cfm_status cfm_problem_validate(const cfm_problem *problem, cfm_error *error)
{
    cfm_status status = problem->axisymmetric ? check_axisymmetry(problem, error) : CFM_OK;
    if (!status)
        status = check_faces(problem, error);
    if (!status)
        status = check_open_walls(problem, error);
    if (!status)
        status = check_options(problem, error);
    if (!status)
        status = check_variables(problem, error);
    return status ? status : check_bodies(problem, error);
}
