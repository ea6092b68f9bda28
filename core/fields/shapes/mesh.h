/* From triangles as a file lists them to closed shells. */
#ifndef CFM_FIELDS_SHAPES_MESH_H
#define CFM_FIELDS_SHAPES_MESH_H

#include "core/fields/shapes/facet.h"

/* Appends a cfm_facet for each triangle that has three different vertices after welding. Faces are
 * turned to agree with most of those that they are joined to, and each hole is filled with a fan.
 * Shells are numbered from 0, up to *shells. False when memory runs out. */
bool cfm_mesh_close(const double *corners, size_t triangles, cfm_list *facets, size_t *shells);

#endif
