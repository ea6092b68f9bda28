/* The connected bodies of all level sets, in an order in which none encloses an earlier one. */
#ifndef CFM_GEOMETRY_BODIES_H
#define CFM_GEOMETRY_BODIES_H

#include "core/fields/level_set.h"
#include "core/problem/problem.h"
#include "core/support/list.h"
#include "core/support/work.h"

typedef struct {
    int interface;
    size_t first_run, run_count;
    size_t nodes;
    double depth; /* of its first node, which orders bodies that hold the same nodes */
} cfm_body;

typedef struct {
    cfm_list items; /* cfm_body */
    cfm_list runs;  /* cfm_run, body after body */
} cfm_bodies;

/* Release `bodies` after failure too. */
cfm_status cfm_bodies_find(cfm_work *work, cfm_level_set *const *level_sets, cfm_bodies *bodies);
void cfm_bodies_release(cfm_bodies *bodies);

#endif
