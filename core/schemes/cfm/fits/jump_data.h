/* The user's jumps, read at points of a surface. */
#ifndef CFM_FITS_JUMP_DATA_H
#define CFM_FITS_JUMP_DATA_H

#include "core/schemes/cfm/fits/correction.h"

/* For at most CFM_BATCH points. Where a field has no value, neither has the datum.
 * Returns whether gaps in some samples lowered the degree. */
bool cfm_jump_data_read(const cfm_problem *problem, const cfm_atlas *atlas, int surface,
                        const cfm_surface_point *const *points, int count, cfm_jump_data *data);

/* Reads them at every point of the sections. A point beyond a wall may have no value, and is then
 * left out of the fits; within the box that is an error. The caller frees *data. */
cfm_status cfm_jump_data_sample(cfm_work *work, const cfm_atlas *atlas, cfm_jump_data **data);

/* Whether some point was left out for that reason. */
bool cfm_jump_data_have_gaps(const cfm_corrections *corrections);

#endif
