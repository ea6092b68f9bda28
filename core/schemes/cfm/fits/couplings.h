/* On a coupled surface the ghosts depend on u:
 *
 *   ghost = constant + sum of weight * (u - u at a base node),
 *
 * and where they are extrapolated, also + level * (u at that base) - (u at the ghost's node). */
#ifndef CFM_FITS_COUPLINGS_H
#define CFM_FITS_COUPLINGS_H

#include "core/linear/stencil.h"
#include "core/schemes/cfm/fits/weights.h"

/* The weights of one patch. */
typedef struct {
    int count;       /* of nodes, a multiple of CFM_LANES; 0 if the patch is not coupled */
    bool owns_block; /* whether `weights` starts an allocation, which later patches share */
    uint32_t base;
    uint32_t *nodes; /* within the block of `weights` */
    void *weights;   /* a row for each ghost that the patch supplies, of doubles or floats */
} cfm_coupling;

typedef struct {
    cfm_response response;
    uint32_t node; /* in the grid; CFM_NONE if the ghost is not extrapolated */
} cfm_extrapolation;

typedef struct {
    const cfm_atlas *atlas;
    cfm_coupling *items;               /* by patch; NULL if no surface is coupled */
    cfm_extrapolation *extrapolations; /* by ghost; NULL if there are none */
    size_t unfit;                      /* the first patch that could not be fitted, or SIZE_MAX */
    bool single;                       /* whether the weights are floats */
    bool keeps_factors;
    cfm_fit_memo *memos; /* by patch */
    cfm_node_box box;    /* holds the band, and every node that is read */
    double weight_count; /* roughly */
} cfm_couplings;

/* From the geometry and the coefficients alone, unless `corrections` has data: then the points
 * where they have no value are left out. Release `couplings` after failure too. */
cfm_status cfm_couplings_build(cfm_work *work, const cfm_corrections *corrections,
                               cfm_couplings *couplings);
void cfm_couplings_release(cfm_couplings *couplings);

static inline double cfm_coupling_weight(const cfm_couplings *couplings, size_t patch,
                                         size_t number)
{
    const void *weights = couplings->items[patch].weights;
    return couplings->single ? ((const float *)weights)[number] : ((const double *)weights)[number];
}

/* The part of each ghost that depends on u. */
void cfm_couplings_apply(cfm_pool *pool, const cfm_couplings *couplings, const double *u,
                         double *out);

#endif
