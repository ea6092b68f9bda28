/* The medium beyond open walls, which is that on them. */
#ifndef CFM_SOLVE_OPEN_MEDIUM_H
#define CFM_SOLVE_OPEN_MEDIUM_H

#include "core/geometry/geometry.h"
#include "core/solve/open/exterior.h"

/* Refuses walls that lie in more than one. *zone is theirs. */
cfm_status cfm_open_medium_find(cfm_work *work, const cfm_geometry *geometry,
                                cfm_open_medium *medium, int *zone);

#endif
