/* The check of a solution against its rows. */
#ifndef CFM_SYSTEM_RESIDUAL_H
#define CFM_SYSTEM_RESIDUAL_H

#include "core/schemes/cfm/system/right_side.h"

/* Finds max |L u - (rhs - defect)| over the unknowns that are solved, beside the largest terms of
 * that sum, and raises *residual to it. Fails if it is large. Sets the least and greatest u there.
 */
cfm_status cfm_residual_check(cfm_work *work, const cfm_right_side *right_side, cfm_parts parts,
                              const double *u, double defect, double range[2], double *residual);

#endif
