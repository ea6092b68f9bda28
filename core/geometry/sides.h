/* A surface has two sides, CFM_OUTSIDE and CFM_INSIDE, and carries two linear conditions on their
 * values u and their fluxes F = n.(beta grad u), where n points outside:
 *
 *   sum over the sides s of  value[s] u_s + flux[s] F_s  =  datum.
 *
 *                          first                            second
 *   both sides solved      u_out - u_in - R F_out = jump    F_out - F_in = flux_jump
 *   a body inside          a u_out - b F_out / beta = g     0 = 0
 *   an insulator inside    F_out = flux_jump                0 = 0
 *
 * A body outside mirrors this. Around a conductor the first is u = 0, to which a scheme adds the
 * body's unknown potential. Everything here may run on many threads at once. */
#ifndef CFM_GEOMETRY_SIDES_H
#define CFM_GEOMETRY_SIDES_H

#include "core/fields/level_set.h"
#include "core/problem/problem.h"

typedef struct {
    int interface;
    const cfm_level_set *level_set;
    int region[2];
    const cfm_material *material[2]; /* with all that they inherit */
} cfm_sides;

typedef struct {
    double value[2], flux[2];
} cfm_condition;

/* The one side that is solved; -1 if both are, or neither. */
static inline int cfm_sides_only_solved(const cfm_sides *sides)
{
    bool inside = cfm_material_is_solved(sides->material[CFM_INSIDE]);
    return inside == cfm_material_is_solved(sides->material[CFM_OUTSIDE]) ? -1 : inside;
}

/* The left sides, which do not depend on the problem's data. `points` lie on the surface, with unit
 * normals; their kappa is filled here if it is needed. */
void cfm_sides_read_conditions(const cfm_problem *problem, const cfm_sides *sides,
                               cfm_points *points, cfm_condition (*conditions)[2]);

/* The right sides, less what the regions' known parts contribute. Where a field has no value,
 * neither has the datum. Returns whether gaps in some samples lowered their degree. */
bool cfm_sides_read_data(const cfm_problem *problem, const cfm_sides *sides, cfm_points *points,
                         double (*data)[2]);

/* Whether both right sides are certainly 0 everywhere. */
bool cfm_sides_have_no_data(const cfm_problem *problem, const cfm_sides *sides);

/* Refuses a datum or coefficient that has no value at one point, or a negative resistance or
 * alpha, naming its field. Call it where the functions above gave something amiss. */
cfm_status cfm_sides_check_at(const cfm_problem *problem, const cfm_sides *sides,
                              const double point[3], const double normal[3], cfm_error *error);

#endif
