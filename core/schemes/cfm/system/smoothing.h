/* The source as the compact stencil needs it. With d_k the undivided second difference, that is
 *
 *   f + sum d_k f / 12   at order 4,
 *   and at order 6 also   - sum d_k^2 f / 240 + sum_{k<l} d_k d_l f / 90,
 *
 * taken on each node's own zone's extension of f. */
#ifndef CFM_SYSTEM_SMOOTHING_H
#define CFM_SYSTEM_SMOOTHING_H

#include "core/schemes/cfm/system/stencils.h"

/* `sources` is g at the nodes. */
void cfm_smooth_sources(cfm_pool *pool, const cfm_stencils *stencils,
                        const cfm_corrections *corrections, const double *sources, double *out);

#endif
