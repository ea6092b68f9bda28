/* Lagrange interpolation along one axis of the grid. */
#ifndef CFM_READOUT_STENCILS_H
#define CFM_READOUT_STENCILS_H

#include "core/support/grid.h"

enum { CFM_MAX_WINDOW = 8 };

typedef struct {
    int first, count; /* the nodes; they may lie across a periodic seam */
    double value[CFM_MAX_WINDOW], slope[CFM_MAX_WINDOW];
} cfm_axis_stencil;

/* The weights of up to `width` nodes about `position`, given in cells, shifted to fit the box. */
cfm_axis_stencil cfm_axis_stencil_at(const cfm_grid *grid, int axis, double position, int width);

#endif
