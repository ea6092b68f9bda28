/* The map of nodes, made from the level sets. */
#ifndef CFM_GEOMETRY_PAINTING_H
#define CFM_GEOMETRY_PAINTING_H

#include "core/geometry/zones.h"

/* Fills zones that were only started: works out the nesting, and refuses interfaces that cross
 * without `covers`, or that do not repeat across a periodic seam. */
cfm_status cfm_zones_paint(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones);

#endif
