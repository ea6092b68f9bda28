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

/* Fills both, which start as zeros, and claims their memory. `bound` is on the quality mu of
 * aggregation.c. `coarse` may be left with no rows. The caller frees aggregates->of_row and
 * releases `coarse`, after failure too. */
cfm_status cfm_level_coarsen(cfm_work *work, const cfm_level *fine, double bound,
                             cfm_aggregates *aggregates, cfm_level *coarse);

#endif
