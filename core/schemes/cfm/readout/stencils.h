/* Lagrange interpolation along one axis of the grid. */
#ifndef CFM_READOUT_STENCILS_H
#define CFM_READOUT_STENCILS_H

#include "core/support/grid.h"

enum { CFM_MAX_WINDOW = 8 };

typedef struct {
    int first, count; /* they may lie across a periodic seam */
} cfm_node_range;

/* Up to `width` nodes about `position`, given in cells, shifted to fit the box. */
cfm_node_range cfm_nodes_about(const cfm_grid *grid, int axis, double position, int width);

/* The weights of the value, and of the slope over a cell. Those past the last node are 0. */
typedef struct {
    double value[CFM_MAX_WINDOW], slope[CFM_MAX_WINDOW];
} cfm_axis_stencil;

cfm_axis_stencil cfm_axis_stencil_at(cfm_node_range nodes, double position);

#endif
