/* The right sides of the surfaces' conditions, at the points of the sections. */
#ifndef CFM_FITS_JUMP_DATA_H
#define CFM_FITS_JUMP_DATA_H

#include "core/schemes/cfm/fits/correction.h"

/* Sets corrections->data. A point beyond a wall may have no value, and is then left out of the
 * fits; within the box that is an error. */
cfm_status cfm_jump_data_sample(cfm_work *work, cfm_corrections *corrections);

/* Whether some point was left out for that reason. */
bool cfm_jump_data_have_gaps(const cfm_corrections *corrections);

/* For each surface, its first datum if that is one number and the second is 0; else NaN. */
void cfm_jump_data_find_constants(const cfm_corrections *corrections, double *constants);

/* Adds each conductor's potential, by interface, to the data around it. */
void cfm_jump_data_add_potentials(cfm_corrections *corrections, const double *potentials);

#endif
