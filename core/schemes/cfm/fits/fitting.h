/* Fitting every patch to one right side. */
#ifndef CFM_FITS_FITTING_H
#define CFM_FITS_FITTING_H

#include "core/schemes/cfm/fits/couplings.h"

/* Corrections with no data or media yet. */
cfm_corrections cfm_corrections_start(const cfm_atlas *atlas, const cfm_fit_kind *kind);

/* Reads the data, and finds the ghosts as if u were 0. `sources` is g at the nodes, or NULL
 * for none. Release `corrections` after failure too. */
cfm_status cfm_corrections_fit(cfm_work *work, const cfm_couplings *couplings,
                               cfm_corrections *corrections, const double *sources);

/* Fits the coupled patches, which can be known only once u is. */
cfm_status cfm_corrections_finish(cfm_work *work, cfm_corrections *corrections, const double *u);
void cfm_corrections_release(cfm_corrections *corrections);

#endif
