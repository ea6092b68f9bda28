/* The gradient at the nodes, by differences of their own zone's extension of u. */
#ifndef CFM_READOUT_GRADIENT_H
#define CFM_READOUT_GRADIENT_H

#include "core/schemes/cfm/readout/readout.h"

/* At `count` nodes of one zone along a line, from `first` on, by differences of `width` nodes. It
 * is 0 in a body. */
void cfm_gradient_of_run(const cfm_readout *readout, const int first[3], int count, int width,
                         double gradient[3][CFM_BATCH]);

#endif
