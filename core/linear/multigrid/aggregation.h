/* Coarsening: unknowns merge into aggregates, which become the unknowns of a smaller network. */
#ifndef CFM_LINEAR_MULTIGRID_AGGREGATION_H
#define CFM_LINEAR_MULTIGRID_AGGREGATION_H

#include "core/linear/multigrid/level.h"

typedef struct {
    /* Each row's aggregate, or the number of them for a row that the sweeps settle by themselves.
     */
    uint32_t *of_row;
    size_t starts[CFM_MOST_BLOCKS + 1]; /* those of each block of rows */
} cfm_aggregates;

/* A pair merges if an estimate of its quality mu, which aggregation.c defines, is below `bound`. A
 * weight of 2.5 on the detours gives 4 and 8 rows in a line 3.3 and 10, where the truth is 3.4 and
 * 13. */
typedef struct {
    double bound, detour_weight;
} cfm_merging_rule;

/* Fills both, which start as zeros, and claims their memory. `coarse` may be left with no rows.
 * The caller frees aggregates->of_row and releases `coarse`, after failure too. */
cfm_status cfm_level_coarsen(cfm_work *work, const cfm_level *fine, cfm_merging_rule rule,
                             cfm_aggregates *aggregates, cfm_level *coarse);

#endif
