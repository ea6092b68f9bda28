/* How a piece of the polynomial kind is stored. A polynomial is the coefficients of the harmonics
 * about the patch's centre, and then the rest, as monomials about its anchor. A piece holds D, and
 * on a coupled surface also u_inside. */
#ifndef CFM_FITS_PIECE_H
#define CFM_FITS_PIECE_H

#include "core/schemes/cfm/fits/correction.h"

size_t cfm_piece_harmonic_size(const cfm_corrections *corrections);
size_t cfm_piece_rest_size(const cfm_corrections *corrections);

/* Of one polynomial: the sum of those two. */
size_t cfm_piece_polynomial_size(const cfm_corrections *corrections);

/* Each of these adds to the values, and to the slopes if they are wanted, at a padded cloud about
 * the patch's centre, times the cloud's weights. */
void cfm_piece_add_rest(const cfm_corrections *corrections, size_t patch, const double *rest,
                        double factor, const cfm_cloud *cloud, cfm_columns out);
void cfm_piece_add_jump(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                        cfm_columns out);

/* One side's own u, on a coupled surface. */
void cfm_side_add(const cfm_corrections *corrections, size_t patch, int side,
                  const cfm_cloud *cloud, cfm_columns out);

#endif
