/* The left side of each node's row: the compact stencil, and the weights of its ghosts. */
#ifndef CFM_SYSTEM_ROWS_H
#define CFM_SYSTEM_ROWS_H

#include "core/linear/stencil.h"
#include "core/schemes/cfm/atlas/atlas.h"

typedef struct {
    const cfm_atlas *atlas;
    cfm_laplacian laplacian;
    double *link_weights; /* the stencil's; 0 at a node that is not an unknown */
} cfm_stencils;

/* Release `stencils` after failure too. */
cfm_status cfm_stencils_build(cfm_work *work, const cfm_atlas *atlas, cfm_stencils *stencils);
void cfm_stencils_release(cfm_stencils *stencils);

#endif
