/* One zone's extension of u at a block of nodes, as cfm_view_read gives it but many times faster:
 * the nodes across one sheet of a surface share a patch. */
#ifndef CFM_READOUT_BLOCK_H
#define CFM_READOUT_BLOCK_H

#include "core/schemes/cfm/readout/readout.h"
#include "core/schemes/cfm/readout/stencils.h"

/* In 2-D the block is one layer: the grid's axes are its last two. Rows are padded with zeros. */
typedef struct {
    const cfm_grid *grid;
    cfm_node_range along[3];
    _Alignas(64) double values[CFM_MAX_WINDOW][CFM_MAX_WINDOW][CFM_MAX_WINDOW];
} cfm_block;

/* Given its grid and its nodes, as seen from a point in their midst. */
void cfm_block_fill(cfm_block *block, const cfm_readout *readout, int zone, const double from[3]);

#endif
