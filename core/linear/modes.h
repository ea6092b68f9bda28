/* The eigenvectors of the second difference along one axis, as a product that is quick to apply.
 *
 * But for Robin walls they are sines or cosines of pi j k / D. Mirroring j, or k, changes only
 * their sign, so sums and differences of mirrored rows split the matrix into two of half the size,
 * again and again. The dense blocks that remain go to dgemm, and hold as little as 1/9 of the
 * entries. */
#ifndef CFM_LINEAR_MODES_H
#define CFM_LINEAR_MODES_H

#include "core/linear/panel.h"
#include "core/linear/stencil.h"

/* Rows first, first + step, ... of a panel. */
typedef struct {
    int first, step, count;
} cfm_rows;

enum { CFM_MAX_BLOCKS = 256 };

typedef struct {
    int count;
    double *eigenvalues; /* by row */

    int fold_count[2], block_count;
    cfm_rows folds[2][CFM_MAX_BLOCKS]; /* of the nodes, and of the modes */
    struct {
        cfm_rows rows[2];
        size_t offset; /* of its entries, by mode then by node */
    } blocks[CFM_MAX_BLOCKS];
    size_t entry_count;
    double *entries;
    double *node_weights, *mode_weights;
} cfm_modes;

/* The multiplications that one line takes. */
double cfm_modes_cost(const cfm_laplacian *laplacian, int axis);

/* Release `modes` after failure too. */
cfm_status cfm_modes_build(const cfm_laplacian *laplacian, int axis, cfm_modes *modes,
                           cfm_error *error);
void cfm_modes_release(cfm_modes *modes);

/* From nodes to modes, or back; either exchanges the panel's buffers. Going to modes, the caller
 * multiplies by node_weights before and by mode_weights after. */
void cfm_modes_apply(const cfm_modes *modes, bool back, cfm_panel *panel);

/* Replaces each mirrored pair of rows (a, b) by (a + b, a - b). */
void cfm_fold_rows(cfm_rows rows, const cfm_panel *panel);

#endif
