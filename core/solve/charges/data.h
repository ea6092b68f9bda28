/* Turns placed charges into a problem's data. */
#ifndef CFM_SOLVE_CHARGES_DATA_H
#define CFM_SOLVE_CHARGES_DATA_H

#include "core/solve/charges/placement.h"

/* Sets the regions' known parts, takes them out of the sources and the walls' values, and adds the
 * charges that are spread. */
cfm_status cfm_charges_rewrite(cfm_work *work, cfm_charges *charges, cfm_problem *problem);

#endif
