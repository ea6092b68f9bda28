/* The flux balance of floating clusters.
 *
 * The level of a floating cluster of high beta is nearly a null vector of the coupled system, so
 * the fits' small errors, times the contrast, would shift it. But the flux that leaves a cluster is
 * known: it is the source within. Each cluster therefore gets a jump in slope on its boundary,
 *
 *   lambda = offset + sum of measure * (u or ghost),     ghost += sum of spread * lambda,
 *
 * that is in proportion to the flux it lacks, and sized to move that eigenvalue to 1. This is
 * Wielandt's deflation; it costs a pass over the boundary, however many clusters there are. */
#ifndef CFM_SYSTEM_BALANCE_H
#define CFM_SYSTEM_BALANCE_H

#include "core/linear/direct.h"
#include "core/schemes/cfm/system/clusters.h"
#include "core/schemes/cfm/system/right_side.h"
#include "core/support/list.h"

typedef struct {
    size_t count; /* of clusters */
    cfm_clusters clusters;
    double *gains;
    /* cfm_entry. A row is a cluster; a column is a node, or a ghost numbered after the nodes. */
    cfm_list measures;
    cfm_list spreads; /* cfm_entry: a ghost and a cluster */
} cfm_balance;

/* Release `balance` after failure too. */
cfm_status cfm_balance_build(cfm_work *work, const cfm_stencils *stencils, cfm_balance *balance);
void cfm_balance_release(cfm_balance *balance);

/* Each cluster's offset, for one right side. */
cfm_status cfm_balance_offsets(cfm_work *work, const cfm_balance *balance,
                               const cfm_corrections *corrections, const cfm_right_side *right_side,
                               double *offsets);

#endif
