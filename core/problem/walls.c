/* Describing the faces of the box. */
#include "core/problem/problem.h"

#include "core/support/failure.h"

#include <math.h>
#include <stdlib.h>

static cfm_status check_face(const cfm_problem *problem, int axis, int side, cfm_error *error)
{
    if (axis < 0 || axis >= problem->grid.dim || side < 0 || side > 1)
        return cfm_fail(error, CFM_INVALID, "/boundary", "a %d-D box has no side %d of axis %d",
                        problem->grid.dim, side, axis);
    return CFM_OK;
}

void cfm_wall_clear(cfm_wall *wall)
{
    for (cfm_wall *part = wall->otherwise, *next = NULL; part; part = next) {
        next = part->otherwise;
        free(part);
    }
    *wall = (cfm_wall){0};
}

static void note_seam(cfm_problem *problem, int axis)
{
    const cfm_wall *faces = problem->walls[axis];
    problem->grid.periodic[axis] = !problem->voxels && faces[0].kind == CFM_WALL_PERIODIC &&
                                   faces[1].kind == CFM_WALL_PERIODIC;
}

cfm_status cfm_problem_set_wall(cfm_problem *problem, int axis, int side, cfm_wall_kind kind,
                                double alpha, const cfm_field *value, cfm_error *error)
{
    if (check_face(problem, axis, side, error))
        return CFM_INVALID;
    if (kind < CFM_WALL_DIRICHLET || kind > CFM_WALL_OPEN)
        return cfm_fail(error, CFM_INVALID, "/boundary", "%d is not a cfm_wall_kind", (int)kind);
    if (kind != CFM_WALL_PERIODIC && !value)
        return cfm_fail(error, CFM_INVALID, "/boundary", "this kind of wall needs a value");
    if (kind == CFM_WALL_ROBIN && !(alpha >= 0 && isfinite(alpha)))
        return cfm_fail(error, CFM_INVALID, cfm_field_place(value),
                        "this Robin wall has alpha = %g: make it zero or positive, with du/dn "
                        "taken outwards",
                        alpha);
    bool periodic = kind == CFM_WALL_PERIODIC;
    for (int s = 0; s < 2; s++) {
        if (s != side && !periodic)
            continue;
        cfm_wall_clear(&problem->walls[axis][s]);
        problem->walls[axis][s] =
            (cfm_wall){kind, kind == CFM_WALL_ROBIN ? alpha : 0, .value = periodic ? NULL : value};
    }
    note_seam(problem, axis);
    return CFM_OK;
}

cfm_status cfm_wall_make(cfm_wall_kind kind, const cfm_field *alpha, const cfm_field *value,
                         cfm_wall *wall, cfm_error *error)
{
    alpha = kind == CFM_WALL_ROBIN ? alpha : NULL;
    if (kind < CFM_WALL_DIRICHLET || kind > CFM_WALL_ROBIN || !value)
        return cfm_fail(error, CFM_INVALID, value ? cfm_field_place(value) : "/boundary",
                        "give a Dirichlet, Neumann or Robin condition here, with a value");
    if (cfm_field_check_sign(alpha, "alpha", error))
        return CFM_INVALID;
    bool varies = alpha && !cfm_field_get_traits(alpha)->constant;
    double number = alpha ? cfm_field_get_traits(alpha)->value : 0;
    *wall = (cfm_wall){kind, varies ? NAN : number, value, .alpha_field = varies ? alpha : NULL};
    return CFM_OK;
}

cfm_status cfm_problem_add_wall_part(cfm_problem *problem, int axis, int side,
                                     const cfm_field *where, cfm_wall_kind kind,
                                     const cfm_field *alpha, const cfm_field *value,
                                     cfm_error *error)
{
    cfm_wall part;
    if (check_face(problem, axis, side, error) || cfm_wall_make(kind, alpha, value, &part, error))
        return CFM_INVALID;
    part.where = where;
    cfm_wall *last = &problem->walls[axis][side];
    while (last->otherwise)
        last = last->otherwise;
    if (last->kind && !last->where)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(value),
                        "an earlier condition already holds on all the rest of this face: give "
                        "that one a \"where\", or remove this one");
    if (last->kind)
        last = last->otherwise = malloc(sizeof *last);
    if (!last)
        return cfm_fail_memory(error);
    *last = part;
    return CFM_OK;
}

static bool fixes_level(const cfm_wall *wall)
{
    for (const cfm_wall *part = wall; part; part = part->otherwise)
        if (part->kind == CFM_WALL_DIRICHLET || part->kind == CFM_WALL_OPEN || part->alpha != 0)
            return true;
    return false;
}

bool cfm_problem_is_anchored(const cfm_problem *problem, unsigned faces)
{
    bool anchored = false;
    for (int face = 0; face < 2 * problem->grid.dim; face++)
        anchored =
            anchored || (faces >> face & 1 && fixes_level(&problem->walls[face / 2][face % 2]));
    for (size_t k = 0; k < problem->interface_count; k++)
        anchored = anchored || (fixes_level(&problem->interfaces[k].condition) &&
                                !problem->interfaces[k].conductor);
    for (size_t region = 0; region < problem->region_count; region++)
        anchored = anchored || !cfm_field_is_zero(problem->media[region].material.reaction);
    return anchored;
}

bool cfm_problem_is_only_a_sample(const cfm_problem *problem)
{
    bool bare =
        problem->conductivity_axes && !problem->report_capacitance && !problem->charge_count;
    for (int face = 0; face < 2 * problem->grid.dim; face++) {
        cfm_wall_kind kind = problem->walls[face / 2][face % 2].kind;
        bare = bare && (!kind || kind == CFM_WALL_PERIODIC);
    }
    return bare;
}
