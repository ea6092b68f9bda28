/* The eigenvectors of the second difference along one axis, as a product that is quick to apply.
 *
 * But for Robin walls they are sines or cosines of pi j k / D. Mirroring j, or k, changes only
 * their sign, so sums and differences of mirrored rows split the matrix into two of half the size.
 * Where both j and k are odd, a rotation of mirrored rows does the same. This repeats while the
 * sizes are even, and the dense blocks that remain go to dgemm. */
#ifndef CFM_LINEAR_MODES_H
#define CFM_LINEAR_MODES_H

#include "core/linear/panel.h"
#include "core/linear/stencil.h"

/* Rows first, first + step, ... of a panel. */
typedef struct {
    int first, step, count;
} cfm_rows;

/* A pass over pairs of rows. */
typedef struct {
    enum {
        CFM_FOLD,      /* mirrored rows (a, b) become (a + b, a - b) */
        CFM_ROTATE,    /* or (c a + s b, s a - c b), with c and s exchanged for a block of sines */
        CFM_RECOMBINE, /* rows 2q - 1 and 2q become (a + b, b - a), or (a - b, a + b) for sines */
    } kind;
    bool sine;
    cfm_rows rows;
    size_t offset; /* of a rotation's pairs (c, s) among the entries */
} cfm_pass;

enum { CFM_NODES = 0, CFM_MODES = 1, CFM_MAX_BLOCKS = 256 };

typedef struct {
    int count;
    double *eigenvalues; /* by row */

    int pass_count[2], block_count;
    cfm_pass passes[2][CFM_MAX_BLOCKS]; /* of the nodes, and of the modes */
    struct {
        cfm_rows rows[2];
        size_t offset; /* of its entries, by mode then by node */
    } blocks[CFM_MAX_BLOCKS];
    size_t entry_count;
    double *entries;
    double *node_weights, *mode_weights;
} cfm_modes;

static inline bool cfm_has_wide_vectors(void)
{
#ifdef __x86_64__
    return __builtin_cpu_supports("avx512f");
#else
    return false;
#endif
}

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
