/* From triangles as a file lists them to closed shells. */
#ifndef CFM_FIELDS_SHAPES_MESH_H
#define CFM_FIELDS_SHAPES_MESH_H

#include "core/fields/shapes/facet.h"

typedef struct {
    size_t shells;    /* which are numbered from 0 */
    bool is_manifold; /* every edge parts two faces that agree */
} cfm_mesh_topology;

/* Appends a cfm_facet for each triangle that has three different vertices after welding. Faces are
 * turned to agree with most of those that they are joined to, and each hole is filled with a fan.
 * False when memory runs out. */
bool cfm_mesh_close(const double *corners, size_t triangles, cfm_list *facets,
                    cfm_mesh_topology *topology);

#endif
