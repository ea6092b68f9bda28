/* A reaction confines what a surface or a wall does to u to a layer, in which u + f/c falls like
 * exp(-kappa d), with kappa^2 = c / beta. Lumped masses alone would make one that is thinner than a
 * cell too thick. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_LAYERS_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_LAYERS_H

#include "core/schemes/simplex/stiffness/stiffness.h"

/* A place near a boundary whose layer is thin. */
typedef struct {
    uint32_t place;
    bool fitted;
    float depth;    /* from the boundary, in cells */
    float thinness; /* kappa times the reach of its links across the layer */
    double factor;  /* of its reaction and its source */
} cfm_layer_place;

/* Lists stiffness->layers, and scales the absorption there. */
cfm_status cfm_fit_layers(cfm_work *work, cfm_stiffness *stiffness);

#endif
