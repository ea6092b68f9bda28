/* Lagrange interpolation on equally spaced samples, at a vector of positions. */
#ifndef CFM_SUPPORT_LAGRANGE_H
#define CFM_SUPPORT_LAGRANGE_H

#include "core/support/simd.h"

enum { CFM_MAX_LAGRANGE = 7, CFM_MAX_WIDTH = CFM_MAX_LAGRANGE + 1 };

/* of[order][j][lane]: the weight of sample j in that derivative, at each lane's position. */
typedef struct {
    _Alignas(64) double of[3][CFM_MAX_WIDTH][CFM_LANES];
} cfm_lagrange;

/* Weights at positions s for samples at 0 ... width - 1. Sample j's is the product of (s - m) over
 * m < j and over m > j, divided by the same at s = j. */
CFM_INLINE void cfm_lagrange_weights(const double s[CFM_LANES], int width, int derivatives,
                                     cfm_lagrange *weights)
{
    static const double factorial[CFM_MAX_WIDTH] = {1, 1, 2, 6, 24, 120, 720, 5040};
    const cfm_vector at = *(const cfm_vector *)s;
    const cfm_vector zero = {0};
    cfm_vector below[CFM_MAX_WIDTH][3];
    below[0][0] = zero + 1;
    below[0][1] = below[0][2] = zero;
#pragma GCC unroll 8
    for (int j = 1; j < width; j++) {
        cfm_vector factor = at - (double)(j - 1);
        below[j][0] = below[j - 1][0] * factor;
        below[j][1] = below[j - 1][1] * factor + below[j - 1][0];
        below[j][2] = below[j - 1][2] * factor + 2 * below[j - 1][1];
    }
    cfm_vector above[3] = {zero + 1, zero, zero};
#pragma GCC unroll 8
    for (int m = 0; m < width; m++) {
        int j = width - 1 - m;
        const cfm_vector *b = below[j];
        double scale = (m % 2 ? -1 : 1) / (factorial[j] * factorial[m]);
        *(cfm_vector *)weights->of[0][j] = scale * b[0] * above[0];
        if (derivatives > 0)
            *(cfm_vector *)weights->of[1][j] = scale * (b[1] * above[0] + b[0] * above[1]);
        if (derivatives > 1)
            *(cfm_vector *)weights->of[2][j] =
                scale * (b[2] * above[0] + 2 * b[1] * above[1] + b[0] * above[2]);
        cfm_vector factor = at - (double)j;
        above[2] = above[2] * factor + 2 * above[1];
        above[1] = above[1] * factor + above[0];
        above[0] = above[0] * factor;
    }
}

#endif
