/* The parts of a network that have no ground. */
#ifndef CFM_LINEAR_MULTIGRID_FLOATING_H
#define CFM_LINEAR_MULTIGRID_FLOATING_H

#include "core/linear/multigrid/level.h"

typedef struct {
    uint32_t *rows; /* ascending; the owner frees it */
    size_t count;
} cfm_pins;

/* Grounds each floating part at its row of largest diagonal. That only sets the part's level, and
 * drains what rounding leaves of its load where this does least harm. */
cfm_status cfm_level_pin(cfm_work *work, cfm_level *level, cfm_pins *pins);

/* As cfm_network_find_floating, for the level as it was before it had these pins. */
size_t cfm_level_find_floating(const cfm_level *level, const cfm_pins *pins, uint32_t *parts);

#endif
