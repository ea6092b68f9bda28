/* u and its gradient between the nodes, by Lagrange interpolation of one zone's extension. */
#ifndef CFM_READOUT_WINDOW_H
#define CFM_READOUT_WINDOW_H

#include "core/schemes/cfm/readout/block.h"

enum { CFM_EVERY_AXIS = -1 };

typedef struct {
    cfm_block of_value, of_gradient;
    bool refined; /* whether there is a second block, from the readout's `second` */
} cfm_window;

/* For points within a cell or so of `centre`. With an `axis`, the centre is a node, and only the
 * derivative along that axis is found there. */
void cfm_window_open(cfm_window *window, const cfm_readout *readout, int zone,
                     const double centre[3], int axis);

/* The point is not wrapped into the box, but lies near the centre. */
double cfm_window_read(const cfm_window *window, const double point[3], double gradient[3]);
double cfm_block_read(const cfm_block *block, const double point[3], double gradient[3]);

/* The greatest of the highest differences along the lines through the middle. It is tiny where u is
 * smooth, and the gradient's error times the spacing is in proportion to it. */
double cfm_window_roughness(const cfm_window *window);

#endif
