/* Whether the grid resolves a job's sources and wall data, whatever the scheme. */
#ifndef CFM_SOLVE_RESOLUTION_H
#define CFM_SOLVE_RESOLUTION_H

#include "core/geometry/geometry.h"

/* Warns of those of work->problem that could put u off by a noticeable share of `range`. *unseen
 * bounds the error from their steps and noise, which coarser grids do not show reliably; it is
 * infinite if a peak lies between the nodes. */
cfm_status cfm_resolution_check(cfm_work *work, const cfm_geometry *geometry, double range,
                                double *unseen);

#endif
