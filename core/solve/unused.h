/* Data of a job that its solution does not depend on, which are most likely a mistake. */
#ifndef CFM_SOLVE_UNUSED_H
#define CFM_SOLVE_UNUSED_H

#include "core/geometry/zones.h"

/* Names the first of them. `zones` may be NULL for voxels. */
void cfm_warn_of_unused(const cfm_problem *job, const cfm_zones *zones, cfm_warnings *warnings);

#endif
