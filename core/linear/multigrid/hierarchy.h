/* What a network's solver holds: levels down to a last that is never visited, or one level and its
 * factors. */
#ifndef CFM_LINEAR_MULTIGRID_HIERARCHY_H
#define CFM_LINEAR_MULTIGRID_HIERARCHY_H

#include "core/linear/multigrid/aggregation.h"
#include "core/linear/multigrid/direct.h"
#include "core/linear/multigrid/floating.h"

/* Each usually has a sixth of the rows of the one before, and seldom over 0.6. */
enum { CFM_MOST_LEVELS = 48 };

typedef struct {
    cfm_level level;
    cfm_aggregates aggregates;
    double boost; /* multiplies the correction from the level below */
    int steps;    /* of conjugate gradients, on each visit from the level above */
} cfm_tier;

struct cfm_network_solver {
    cfm_tier *tiers[CFM_MOST_LEVELS];
    int tier_count;
    cfm_pins pins;
    cfm_factors *factors; /* NULL for multigrid */
};

#endif
