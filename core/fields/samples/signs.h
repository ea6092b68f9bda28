/* The side of each point of a box, in C order. */
#ifndef CFM_FIELDS_SAMPLES_SIGNS_H
#define CFM_FIELDS_SAMPLES_SIGNS_H

#include "core/fields/samples/lattice.h"
#include "core/support/pool.h"

/* Bits, so that a mixed set of points has both. */
enum { CFM_SIGN_UNKNOWN = 0, CFM_SIGN_INSIDE = 1, CFM_SIGN_OUTSIDE = 2, CFM_SIGN_MIXED = 3 };

typedef struct {
    int shape[3];
    uint8_t *of; /* the owner frees it */
} cfm_signs;

static inline uint8_t cfm_sign_of(double phi)
{
    return (uint8_t)((phi <= 0) | (phi > 0) << 1);
}

static inline uint8_t *cfm_signs_row(const cfm_signs *signs, int i, int j)
{
    return signs->of + ((size_t)i * (size_t)signs->shape[1] + (size_t)j) * (size_t)signs->shape[2];
}

static inline size_t cfm_signs_count(const cfm_signs *signs)
{
    return (size_t)signs->shape[0] * (size_t)signs->shape[1] * (size_t)signs->shape[2];
}

/* The signs of `factor` times the samples. False when memory runs out. */
bool cfm_signs_read(cfm_signs *signs, const cfm_lattice *lattice, double factor, cfm_pool *pool);

/* Gives each unknown the nearest sign along its row; a row with none copies the nearest row, and a
 * plane the nearest plane. Wherever a band parts the two sides, that is the sign around the gap. */
void cfm_signs_fill(const cfm_signs *signs);

/* Each point of `out` gets the signs of the 4 x 4 x 4 points around the cell that starts there. */
bool cfm_signs_spread(const cfm_signs *signs, cfm_signs *out, cfm_pool *pool);

#endif
