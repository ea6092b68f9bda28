/* The linear stage: from the corrections to u. */
#ifndef CFM_SYSTEM_SYSTEM_H
#define CFM_SYSTEM_SYSTEM_H

#include "core/linear/direct.h"
#include "core/schemes/cfm/system/right_side.h"

typedef struct {
    double *u; /* at every node; the caller provides it */
    cfm_linear linear;
    int iterations;
    double residual;
    double defect;   /* what had to be taken from f / beta to make a singular system solvable */
    double range[2]; /* of u, roughly */
    bool floats;     /* whether the flux balance fixed the level of some body */
} cfm_nodal_solution;

/* Where beta jumps, also completes corrections->ghosts. */
cfm_status cfm_system_solve(cfm_work *work, cfm_direct_cache *cache, cfm_corrections *corrections,
                            const cfm_right_side *right_side, cfm_nodal_solution *solution);

#endif
