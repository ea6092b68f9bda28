/* The gradient at every node, by differences of its own zone's extension of u. */
#ifndef CFM_READOUT_GRADIENT_H
#define CFM_READOUT_GRADIENT_H

#include "core/schemes/cfm/fits/correction.h"

/* `gradient` has a component for each axis at each node. */
cfm_status cfm_gradient_find(cfm_work *work, const cfm_corrections *corrections, const double *u,
                             double *gradient);

#endif
