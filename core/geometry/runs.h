/* Passes over the nodes, a batch from one zone at a time. */
#ifndef CFM_GEOMETRY_RUNS_H
#define CFM_GEOMETRY_RUNS_H

#include "core/geometry/zones.h"

/* `points` are consecutive nodes of one zone, from `node` on. */
typedef void (*cfm_run_visitor)(void *shared, int zone, size_t node, const cfm_points *points);

/* Visits every node of the zones that are `wanted`, or of all if that is NULL, on many threads. */
void cfm_zones_visit(cfm_pool *pool, const cfm_zones *zones, const bool *wanted,
                     cfm_run_visitor visit, void *shared);

/* Turns a gradient at every node into the flux. */
void cfm_zones_multiply_by_beta(cfm_work *work, const cfm_zones *zones, double *vectors);

#endif
