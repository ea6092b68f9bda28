/* An estimate of the largest error, for a problem with no exact solution. */
#ifndef CFM_SOLVE_ESTIMATE_H
#define CFM_SOLVE_ESTIMATE_H

#include "core/stages.h"

/* Leaves *estimate alone, and warns, where none can be trusted. */
cfm_status cfm_estimate_error(cfm_work *work, cfm_direct_cache *cache, const cfm_stages *fine,
                              double *estimate);

#endif
