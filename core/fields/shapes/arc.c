#include "core/fields/shapes/arc.h"

#include <string.h>

static void direction_at(const cfm_circle *circle, double angle, double direction[3])
{
    double cosine = cos(angle);
    double sine = sin(angle);
    for (int k = 0; k < 3; k++)
        direction[k] = cosine * circle->across[0][k] + sine * circle->across[1][k];
}

void cfm_arcs_append(cfm_list *arcs, const cfm_circle *circle, double from, double to)
{
    int pieces = 1 + (int)((to - from) / M_PI_2);
    double angle = (to - from) / pieces;
    for (int piece = 0; piece < pieces; piece++) {
        cfm_arc arc = {.radius = circle->radius, .cosine = cos(angle / 2)};
        memcpy(arc.centre, circle->centre, sizeof arc.centre);
        memcpy(arc.axis, circle->axis, sizeof arc.axis);
        direction_at(circle, from + (piece + 0.5) * angle, arc.middle);
        for (int end = 0; end < 2; end++) {
            direction_at(circle, from + (piece + end) * angle, arc.ends[end]);
            for (int k = 0; k < 3; k++)
                arc.ends[end][k] = arc.centre[k] + arc.radius * arc.ends[end][k];
        }
        cfm_list_append(arcs, &arc);
    }
}

/* An arc lies in the triangle of its ends and the point where their tangents meet. */
static void bound(const void *item, cfm_extent *box)
{
    const cfm_arc *arc = item;
    for (int k = 0; k < 3; k++)
        box->min[k] = box->max[k] = arc->centre[k] + arc->radius / arc->cosine * arc->middle[k];
    cfm_extent_include(box, arc->ends[0]);
    cfm_extent_include(box, arc->ends[1]);
}

/* A point in the cylindrical coordinates of an arc's circle. */
typedef struct {
    double height, outwards[3], radius;
    bool faces_arc; /* otherwise an end is nearest */
} cylindrical;

static inline cylindrical place(const cfm_arc *arc, const double x[3])
{
    cylindrical c;
    cfm_subtract(x, arc->centre, c.outwards);
    c.height = cfm_dot(c.outwards, arc->axis);
    for (int k = 0; k < 3; k++)
        c.outwards[k] -= c.height * arc->axis[k];
    c.radius = sqrt(cfm_dot(c.outwards, c.outwards));
    c.faces_arc = arc->cosine < 1 && cfm_dot(c.outwards, arc->middle) > arc->cosine * c.radius;
    return c;
}

static double distance(const void *item, const double x[3])
{
    const cfm_arc *arc = item;
    cylindrical c = place(arc, x);
    double beside = c.radius - arc->radius;
    double to_end =
        cfm_min(cfm_squared_distance(x, arc->ends[0]), cfm_squared_distance(x, arc->ends[1]));
    return sqrt(c.faces_arc ? c.height * c.height + beside * beside : to_end);
}

const cfm_item_type cfm_arc_type = {bound, distance};

/* The level surfaces are tori around the arc, and spheres around its ends. */
void cfm_arc_describe(const cfm_arc *arc, const double x[3], cfm_distance *details)
{
    cylindrical c = place(arc, x);
    bool second = cfm_squared_distance(x, arc->ends[1]) < cfm_squared_distance(x, arc->ends[0]);
    for (int k = 0; k < 3; k++)
        details->normal[k] = (c.faces_arc ? arc->centre[k] + arc->radius / c.radius * c.outwards[k]
                                          : arc->ends[second][k]) -
                             x[k];
    details->bend = -1 / cfm_normalise(details->normal);
    if (c.faces_arc) {
        cfm_cross(arc->axis, c.outwards, details->tangent);
        cfm_normalise(details->tangent);
        details->flatness = arc->radius / c.radius;
    }
}
