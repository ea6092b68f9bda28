/* The polynomial scheme: D is a particular solution for the sources' jump plus a harmonic
 * polynomial, so the equation holds exactly and only the jump conditions are fitted. A piece holds
 * the harmonic coefficients, then the particular solution's monomials. On a coupled surface
 * u_inside follows D, in the same form. */
#ifndef CFM_FITS_POLYNOMIAL_H
#define CFM_FITS_POLYNOMIAL_H

#include "core/schemes/cfm/fits/gather.h"
#include "core/support/tuning.h"

/* The degree where the data or the shape cannot bear the full one. */
enum { CFM_ROUGH_DEGREE = 2 };

/* The points of the surface for a fit of this degree, within `stretch` times the usual radius. */
cfm_surroundings cfm_polynomial_gather(const cfm_corrections *corrections, size_t patch, int degree,
                                       double stretch, cfm_scratch *scratch);

/* Clears a piece, and sets its particular solution. */
void cfm_polynomial_start_piece(const cfm_corrections *corrections, size_t patch);

/* Adds `factor` times a particular solution of the patch at a padded cloud. */
void cfm_particular_add(const cfm_corrections *corrections, size_t patch, const double *particular,
                        double factor, const cfm_cloud *cloud, cfm_columns out);

/* Adds one side's own u, and its slopes if they are wanted, at a padded cloud about the centre of a
 * coupled patch, times the cloud's weights. */
void cfm_side_add(const cfm_corrections *corrections, size_t patch, int side,
                  const cfm_cloud *cloud, cfm_columns out);

#endif
