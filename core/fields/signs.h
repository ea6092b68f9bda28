/* The side of each point of a box, in C order. */
#ifndef CFM_FIELDS_SIGNS_H
#define CFM_FIELDS_SIGNS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bits, so that a mixed set of points has both. */
typedef uint8_t cfm_sign;
enum { CFM_SIGN_UNKNOWN = 0, CFM_SIGN_INSIDE = 1, CFM_SIGN_OUTSIDE = 2, CFM_SIGN_MIXED = 3 };

typedef struct {
    int shape[3];
    cfm_sign *of; /* the owner frees it */
} cfm_signs;

static inline cfm_sign cfm_sign_of(double phi)
{
    return (cfm_sign)((phi <= 0) | (phi > 0) << 1);
}

static inline cfm_sign *cfm_signs_row(const cfm_signs *signs, int i, int j)
{
    return signs->of + ((size_t)i * (size_t)signs->shape[1] + (size_t)j) * (size_t)signs->shape[2];
}

static inline size_t cfm_signs_count(const cfm_signs *signs)
{
    return (size_t)signs->shape[0] * (size_t)signs->shape[1] * (size_t)signs->shape[2];
}

/* The signs of `factor` times `count` values, `stride` apart. Returns whether any is unknown. */
bool cfm_signs_take(const double *values, ptrdiff_t stride, double factor, int count,
                    cfm_sign *signs);

/* The signs of the points from `low` to `high`, or of the nearest ones. */
cfm_sign cfm_signs_within(const cfm_signs *signs, const int low[3], const int high[3]);

typedef enum {
    CFM_GAPS_ENCLOSED, /* by values, or too thin to hold a whole cell */
    CFM_GAPS_OPEN,     /* one holds a cell at the edge of the box */
    CFM_GAPS_CROSSED   /* the sign had to change in a cell that has no value */
} cfm_gap_kind;

typedef struct {
    cfm_gap_kind kind;
    int cell[3]; /* the first such cell */
} cfm_gaps;

/* Gives each unknown the nearest sign along its row; a row with none copies the nearest row, and a
 * plane the nearest plane. Wherever a band parts the two sides, that is the sign around the gap.
 * False when memory runs out. */
bool cfm_signs_fill(const cfm_signs *signs, cfm_gaps *gaps);

#endif
