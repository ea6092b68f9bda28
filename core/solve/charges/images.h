/* A charge near a surface or a wall would leave data there that no grid resolves. Its images take
 * those away: wholly at a plane, and on a curved surface all but a logarithm. An image lies outside
 * the region that it is added to, so a poor one costs accuracy and never changes the problem. */
#ifndef CFM_SOLVE_CHARGES_IMAGES_H
#define CFM_SOLVE_CHARGES_IMAGES_H

#include "core/solve/charges/placement.h"

/* Adds them to the regions' sources, notes each charge's nearest surface, and warns of charges that
 * are too near one even so. */
cfm_status cfm_images_add(cfm_work *work, cfm_charges *charges, int order);

#endif
