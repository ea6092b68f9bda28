/* On a coupled surface the ghosts depend on u: ghost = constant + sum of weight * u. */
#ifndef CFM_FITS_COUPLINGS_H
#define CFM_FITS_COUPLINGS_H

#include "core/schemes/cfm/fits/correction.h"

/* The weights of one patch. */
typedef struct {
    int count;       /* of nodes, a multiple of CFM_LANES; 0 if the patch is not coupled */
    bool owns_block; /* whether `weights` starts an allocation, which later patches share */
    uint32_t *nodes; /* within the block of `weights` */
    double *weights; /* a row for each ghost that the patch supplies */
} cfm_coupling;

typedef struct {
    const cfm_atlas *atlas;
    cfm_coupling *items; /* by patch; NULL if no surface is coupled */
    size_t unfit;        /* the first patch that could not be fitted, or SIZE_MAX */
    double bytes;        /* roughly */
} cfm_couplings;

/* From the geometry and the coefficients alone, unless `corrections` has data: then the points
 * where they have no value are left out. Release `couplings` after failure too. */
cfm_status cfm_couplings_build(cfm_work *work, const cfm_corrections *corrections,
                               cfm_couplings *couplings);
void cfm_couplings_release(cfm_couplings *couplings);

/* out[g] = sum of weight * u for each ghost; 0 for one that does not depend on u. */
void cfm_couplings_apply(cfm_pool *pool, const cfm_couplings *couplings, const double *u,
                         double *out);

#endif
