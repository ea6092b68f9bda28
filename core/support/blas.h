/* Shares OpenBLAS between the solves of a process, and with the program around them.
 *
 * Each call into OpenBLAS borrows one of a fixed number of buffers. It crashes when they run out,
 * and tries for ever when it cannot map one. So every thread that works for a solve holds a slot,
 * and there are only as many slots as there are buffers to be had. */
#ifndef CFM_SUPPORT_BLAS_H
#define CFM_SUPPORT_BLAS_H

#include "core/cfm.h"

/* Starts a solve: waits for the calling thread's slot, and keeps OpenBLAS's own threads idle. */
cfm_status cfm_blas_enter(cfm_error *error);

/* Ends one that did start. The last to end gives OpenBLAS its threads back. */
void cfm_blas_leave(void);

/* A slot for a helper thread, if one is free now. */
bool cfm_blas_take_slot(void);
void cfm_blas_return_slot(void);

/* C = A B, or with the transpose of A: C has `rows` and `columns`, and B has `depth` rows. Each
 * matrix is stored by rows, which lie its pitch apart. */
void cfm_multiply(bool transpose_a, int rows, int columns, int depth, const double *a, int a_pitch,
                  const double *b, int b_pitch, double *c, int c_pitch);

#endif
