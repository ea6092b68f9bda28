/* How a linear function of a coupled fit's polynomials, such as a ghost, depends on u. */
#ifndef CFM_FITS_WEIGHTS_H
#define CFM_FITS_WEIGHTS_H

#include "core/schemes/cfm/fits/coupled.h"

/* What such a function is when u is 1 at every node, and when the first datum is 1. */
typedef struct {
    double level, datum;
} cfm_response;

typedef struct {
    const cfm_coupled_fit *fit;
    int count;     /* of the nodes, padded */
    uint32_t base; /* a node of the strong side */
    /* The fit's solutions for those two cases; set only where ghosts are extrapolated. */
    double level[CFM_MAX_UNKNOWNS], datum[CFM_MAX_UNKNOWNS];
} cfm_weigher;

/* Lists the nodes, side after side. Overwrites the data in the fit's scratch. */
void cfm_weigher_start(const cfm_coupled_fit *fit, uint32_t *nodes, cfm_weigher *weigher);

/* For up to CFM_LANES ghosts of the patch, from its `first` on: a row of weights, and a response if
 * they are extrapolated. Returns how many. */
int cfm_weigh_ghosts(const cfm_weigher *weigher, uint32_t first, double *weights,
                     cfm_response *responses);

/* Adds the sum of the slopes at a padded cloud to `target`, for a fit with one side. */
void cfm_target_add_slopes(const cfm_coupled_fit *fit, const cfm_cloud *cloud, double *target);

/* For the function that is the product of `target` with the fit's unknowns. */
cfm_response cfm_weigh_target(const cfm_weigher *weigher, const double *target, double *weights);

#endif
