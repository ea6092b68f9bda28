/* The error against the exact solution, where one is given. */
#ifndef CFM_RESULTS_NORMS_H
#define CFM_RESULTS_NORMS_H

#include "core/geometry/geometry.h"

/* Sets the summary's norms, and gradient_linf unless `gradient` is NULL. Nodes at which the exact
 * solution has no value are left out, with a warning. */
cfm_status cfm_norms_measure(cfm_work *work, const cfm_geometry *geometry, const double *u,
                             const double *gradient, cfm_summary *summary);

/* False if u has a free constant. A face that lies wholly within bodies fixes nothing. */
bool cfm_level_is_fixed(const cfm_zones *zones, const cfm_problem *problem);

#endif
