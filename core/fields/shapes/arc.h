/* Circular arcs in space. */
#ifndef CFM_FIELDS_SHAPES_ARC_H
#define CFM_FIELDS_SHAPES_ARC_H

#include "core/fields/shapes/shape.h"

/* Its point at angle t is centre + radius (cos t across[0] + sin t across[1]). */
typedef struct {
    double centre[3], radius;
    double axis[3], across[2][3];
} cfm_circle;

/* At most a quarter of a circle. It may be a single point. */
typedef struct {
    double centre[3], radius, axis[3];
    double middle[3],
        cosine; /* the direction of its middle, and of the angle from there to an end */
    double ends[2][3];
} cfm_arc;

extern const cfm_item_type cfm_arc_type;

/* Appends the part of a circle between two angles, in as many arcs as that takes. */
void cfm_arcs_append(cfm_list *arcs, const cfm_circle *circle, double from, double to);

/* The derivatives of minus the distance from an arc. */
void cfm_arc_describe(const cfm_arc *arc, const double x[3], cfm_distance *details);

#endif
