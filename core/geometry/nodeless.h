/* Interfaces that have every node on one side. */
#ifndef CFM_GEOMETRY_NODELESS_H
#define CFM_GEOMETRY_NODELESS_H

#include "core/geometry/zones.h"

/* Places the zones that painting left out. An interface that may lie between the nodes nests in
 * what is around it there, and one that certainly does not draws a warning. */
cfm_status cfm_zones_place_nodeless(cfm_work *work, cfm_level_set *const *level_sets,
                                    cfm_zones *zones);

void cfm_warn_of_no_interface(cfm_work *work, int interface);

#endif
