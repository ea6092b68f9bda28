/* The flux balance of floating clusters.
 *
 * The level of a floating cluster of high beta is nearly a null vector of the coupled system, so
 * the fits' small errors, times the contrast, would shift it. But the flux that leaves a cluster is
 * known: it is the source within. Each cluster therefore gets a jump in slope on its boundary that
 * is in proportion to the flux it lacks, and sized to move that eigenvalue to 1. This is Wielandt's
 * deflation; it costs a pass over the boundary, however many clusters there are. */
#ifndef CFM_SYSTEM_BALANCE_H
#define CFM_SYSTEM_BALANCE_H

#include "core/schemes/cfm/system/clusters.h"
#include "core/schemes/cfm/system/feedback.h"
#include "core/schemes/cfm/system/right_side.h"

typedef struct {
    cfm_clusters clusters;
    cfm_feedback feedback; /* a lambda for each cluster, and then those of pockets.h */
    double *gains;         /* lambda = gain * (source - flux) */
    double (*drifts)[3];   /* what a unit mean gradient adds to the flux */
} cfm_balance;

/* Release `balance` after failure too. */
cfm_status cfm_balance_build(cfm_work *work, const cfm_stencils *stencils, cfm_balance *balance);
void cfm_balance_release(cfm_balance *balance);

/* Each cluster's offset, for one right side. */
cfm_status cfm_balance_offsets(cfm_work *work, const cfm_balance *balance,
                               const cfm_corrections *corrections, const cfm_right_side *right_side,
                               double *offsets);

#endif
