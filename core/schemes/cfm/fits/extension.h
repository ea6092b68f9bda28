/* Smooth extensions of one zone's u or source to the nodes of others nearby. */
#ifndef CFM_FITS_EXTENSION_H
#define CFM_FITS_EXTENSION_H

#include "core/schemes/cfm/fits/correction.h"

typedef enum { CFM_EXTEND_SOLUTION, CFM_EXTEND_SOURCE } cfm_extended;

/* A zone as seen from a point in it, which tells apart the sheets of a folded surface. For the
 * source that point is a node. */
typedef struct {
    const cfm_corrections *corrections;
    cfm_extended what;
    int zone;
    double from[3];
    int node[3]; /* that node */
} cfm_view;

cfm_view cfm_view_from_node(const cfm_corrections *corrections, cfm_extended what,
                            const int index[3]);

/* The viewed zone's extension of `values` at a node. The index may lie across a periodic seam, but
 * not beyond a wall. */
double cfm_view_read(const cfm_view *view, const double *values, const int index[3]);

/* A difference formula. */
enum { CFM_MAX_TAPS = 48 };

typedef struct {
    int count;
    int offset[CFM_MAX_TAPS][3];
    double weight[CFM_MAX_TAPS];
} cfm_taps;

/* Applies one to each node's own zone's extension of `values`, at `count` nodes of a line from
 * `first` on. No tap may pass a wall, or wrap for only some of the nodes. */
void cfm_apply_taps(const cfm_corrections *corrections, cfm_extended what, const double *values,
                    const cfm_taps *taps, const int first[3], int count, double *out);

/* How many nodes from `position` on have the same taps, for a formula that reaches `margin` nodes
 * along the line and changes at its ends. */
static inline int cfm_stretch_length(const cfm_grid *grid, int margin, int position)
{
    int stop = cfm_grid_line_length(grid) - margin - grid->periodic[grid->dim - 1];
    return position >= margin && position < stop ? stop - position : 1;
}

#endif
