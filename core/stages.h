/* One pass through the stages that lead to u, on one grid. */
#ifndef CFM_STAGES_H
#define CFM_STAGES_H

#include "core/schemes/cfm/system/system.h"

typedef struct {
    cfm_geometry geometry;
    cfm_corrections corrections;
    cfm_right_side right_side;
    cfm_solution solution;
    double geometry_seconds, correction_seconds, linear_seconds;
} cfm_stages;

/* Release `stages` after failure too. */
cfm_status cfm_stages_run(cfm_work *work, cfm_direct_cache *cache, cfm_stages *stages);
void cfm_stages_release(cfm_stages *stages);

/* Seconds since some fixed moment. */
double cfm_clock(void);

#endif
