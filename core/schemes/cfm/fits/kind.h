/* A kind of fit, polynomial or hermite, is one table. */
#ifndef CFM_FITS_KIND_H
#define CFM_FITS_KIND_H

#include "core/schemes/cfm/fits/scratch.h"

struct cfm_fit_kind {
    double cost;  /* of a band node, in time and in memory, beside the polynomial kind's */
    bool couples; /* whether its pieces are as in piece.h, so that surfaces may be coupled */

    /* Places the sections and the patches, about the atlas's sites. */
    cfm_status (*lay)(cfm_work *work, cfm_atlas *atlas);

    /* How many numbers hold one polynomial. */
    size_t (*size)(const cfm_corrections *corrections);

    /* Fills the piece and the misfit of a patch on a surface that is not coupled. */
    void (*fit)(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch);

    /* D at a padded cloud about the patch's centre, times the cloud's weights. */
    void (*values)(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                   double *values);

    /* The patch that must serve a point, or CFM_NONE to take the nearest. May be NULL. */
    uint32_t (*own_patch)(const cfm_atlas *atlas, int surface, const double point[3]);

    /* The usual error in u, over the greatest misfit. */
    double error_per_misfit;
};

extern const cfm_fit_kind cfm_polynomial_fits, cfm_hermite_fits;

#endif
