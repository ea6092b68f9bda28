/* Whether flat facets would do justice to the surfaces in some boxes. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_SURVEY_H
#define CFM_SCHEMES_SIMPLEX_MESH_SURVEY_H

#include "core/schemes/simplex/mesh/feet.h"

/* Fills in each one's need, and what is worst there. */
void cfm_survey_boxes(cfm_pool *pool, const cfm_mesh *mesh, cfm_box *boxes, size_t count);

#endif
