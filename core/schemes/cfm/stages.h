/* What the scheme's stages make. */
#ifndef CFM_SCHEMES_CFM_STAGES_H
#define CFM_SCHEMES_CFM_STAGES_H

#include "core/schemes/cfm/readout/second.h"
#include "core/schemes/cfm/system/system.h"

typedef struct {
    cfm_prepared base;
    cfm_atlas atlas;
    cfm_media media;
    cfm_corrections blank; /* with no data: each solution starts from a copy */
    cfm_couplings couplings;
    cfm_conductors conductors;
} cfm_corrected_prepared;

typedef struct {
    cfm_system base;
    cfm_operator left;
} cfm_corrected_system;

typedef struct {
    cfm_solution base;
    cfm_corrections corrections;
    const cfm_corrections *earlier; /* to start from, or NULL; only while it is solved */
    cfm_readout readout;
    cfm_second *second;
} cfm_corrected_solution;

#endif
