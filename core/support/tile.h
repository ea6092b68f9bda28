/* The inner loop of every small matrix product: a tile of sums that stays in registers. */
#ifndef CFM_SUPPORT_TILE_H
#define CFM_SUPPORT_TILE_H

#include "core/support/simd.h"

#include <stddef.h>

enum { CFM_TILE_ROWS = 4 };

typedef struct {
    cfm_quad row[CFM_TILE_ROWS][2]; /* of CFM_LANES numbers */
} cfm_tile;

/* Row i is the sum over k < count of factors[i * across + k * along] times the CFM_LANES numbers at
 * rows + k * pitch. */
CFM_INLINE cfm_tile cfm_tile_product(const double *factors, ptrdiff_t across, ptrdiff_t along,
                                     const double *rows, ptrdiff_t pitch, ptrdiff_t count)
{
    cfm_tile sums = {0};
#pragma GCC unroll 2
    for (ptrdiff_t k = 0; k < count; k++, factors += along, rows += pitch) {
        const cfm_quad *row = (const cfm_quad *)rows;
#pragma GCC unroll 4
        for (ptrdiff_t i = 0; i < CFM_TILE_ROWS; i++) {
            sums.row[i][0] += factors[i * across] * row[0];
            sums.row[i][1] += factors[i * across] * row[1];
        }
    }
    return sums;
}

#endif
