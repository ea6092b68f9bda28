/* One value of u for each connected part of some zones. */
#ifndef CFM_READOUT_LEVELS_H
#define CFM_READOUT_LEVELS_H

#include "core/geometry/zones.h"

typedef struct {
    const cfm_zones *zones;
    const bool *chosen; /* by zone */
    cfm_list runs;      /* cfm_run, of the nodes in those zones */
    double *of_run;
    bool touches[3][2]; /* whether some of them lie on a face */
} cfm_levels;

/* Parts connect across periodic seams. False when memory runs out; release `levels` then too. */
bool cfm_levels_find(cfm_pool *pool, const cfm_zones *zones, const bool *chosen, const double *u,
                     cfm_levels *levels);
void cfm_levels_release(cfm_levels *levels);

/* The level at the nearest such node within a cell or so of a point, and that node's zone. If there
 * is none they are 0 and -1. */
double cfm_level_near(const cfm_levels *levels, const double point[3], int *zone);

#endif
