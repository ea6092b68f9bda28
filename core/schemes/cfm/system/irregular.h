/* The excess of uneven.h, term by term, at the nodes that have links or lie at an edge of the box.
 */
#ifndef CFM_SYSTEM_IRREGULAR_H
#define CFM_SYSTEM_IRREGULAR_H

#include "core/schemes/cfm/system/stencils.h"

typedef struct {
    uint32_t row, column;
    double value;
} cfm_row_term;

typedef struct {
    double *bends; /* t, at every node of an uneven zone */
    /* cfm_row_term, by row. The columns are the nodes, then the ghosts, then the mean gradient. */
    cfm_list terms;
    size_t first_ghost, first_slope;
    /* cfm_row_term: the excess is a source, so on a Neumann or Robin wall a row gains these shares
     * of that at other nodes. */
    cfm_list wall_terms;
} cfm_irregular_rows;

/* Release `rows` after failure too. */
cfm_status cfm_irregular_rows_build(cfm_work *work, const cfm_corrections *corrections,
                                    const cfm_stencils *stencils, cfm_irregular_rows *rows);
void cfm_irregular_rows_release(cfm_irregular_rows *rows);

/* On a wall or a seam. */
static inline bool cfm_node_is_at_edge(const cfm_grid *grid, const int index[3])
{
    bool found = false;
    for (int k = 0; k < 3; k++)
        found = found || (k < grid->dim && (index[k] == 0 || index[k] == grid->shape[k] - 1));
    return found;
}

#endif
