/* The measurements that trust.c judges by. */
#ifndef CFM_SCHEMES_CFM_SYMPTOMS_H
#define CFM_SCHEMES_CFM_SYMPTOMS_H

#include "core/schemes/cfm/fits/media.h"

/* The first node at which a coefficient's fourth difference along an axis, within one zone, is
 * above `limit` times its size there, which is at least `floor`; or SIZE_MAX. */
size_t cfm_find_rough_node(const cfm_zones *zones, const double *values, double limit,
                           double floor);

/* The first band node with a link across several surfaces, of which one is coupled; or SIZE_MAX. A
 * diagonal link counts only if that one's ghosts are extrapolated, and so cannot be summed. */
size_t cfm_find_stacked_link(const cfm_corrections *corrections, int *surface);

/* Where a surface with one beta folds within a link's length, a link may cross both sheets and see
 * neither. It then lacks the difference of their two D, which this adds to the misfits. */
void cfm_add_unseen_jumps(cfm_corrections *corrections);

/* The greatest second difference of u along an axis, within one zone, over the band. */
double cfm_band_second_difference(const cfm_corrections *corrections, const double *u);

#endif
