/* Nodes that lie on a surface. Data that jump there, such as "if(y < 0.5, 1, 2)" or samples of it,
 * may have taken the other side than the level set did. */
#ifndef CFM_GEOMETRY_TIES_H
#define CFM_GEOMETRY_TIES_H

#include "core/geometry/geometry.h"

/* Only where geometry->tied is set. */
bool cfm_node_is_tied(const cfm_geometry *geometry, const int index[3]);

/* Mends `values`, read from `field` at `count` nodes from `first` along `axis`: a tied node whose
 * value does not continue those of its own zone gets their extrapolation. `wall_axis` is the axis
 * across the wall that the field serves, or -1. */
void cfm_ties_settle(const cfm_geometry *geometry, const cfm_problem *problem,
                     const cfm_field *field, const int first[3], int axis, int count, int wall_axis,
                     double *values);

#endif
