/* Whether flat facets would do justice to the surfaces in a box: a cell, or a part of one. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_SURVEY_H
#define CFM_SCHEMES_SIMPLEX_MESH_SURVEY_H

#include "core/schemes/simplex/mesh/mesh.h"

typedef struct {
    cfm_flaw flaw; /* where it is, and after a survey what is worst there */
    uint32_t cell; /* among the touched ones */
    double scale;  /* the width of the least speck found around it, or the grid's spacing */
    double need;   /* above 1, it should be halved */
    bool unclear;  /* a level set may vanish in it, though no surface was found */
} cfm_box;

void cfm_survey_boxes(cfm_pool *pool, const cfm_mesh *mesh, cfm_box *boxes, size_t count);

#endif
