/* What each operation of a formula computes, on one number or on rows of them. */
#ifndef CFM_FIELDS_FORMULA_OPERATIONS_H
#define CFM_FIELDS_FORMULA_OPERATIONS_H

#include "core/fields/formula/expression.h"
#include "core/support/simd.h"

/* Number `lane` of vector v is data[v * step + lane]. A step of 0 repeats one vector. */
typedef struct {
    const double *data;
    size_t step;
} cfm_row;

static inline cfm_row cfm_row_of(const double *data)
{
    return (cfm_row){data, CFM_LANES};
}

/* Runs `statement` for each number of `vectors` vectors. It reads a row with CFM_AT, and writes to
 * index CFM_HERE of an array that no row overlaps. */
#define CFM_EACH_LANE(vectors, statement)                                                          \
    for (size_t vector = 0; vector < (vectors); vector++) {                                        \
        _Pragma("omp simd") for (size_t lane = 0; lane < CFM_LANES; lane++)(statement);            \
    }
#define CFM_AT(row) ((row).data[vector * (row).step + lane])
#define CFM_HERE (vector * CFM_LANES + lane)

double cfm_op_scalar(cfm_op op, const double operands[3]);

/* `out` overlaps no operand. Each operation rounds on its own, as it would in NumPy. */
void cfm_op_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out);

/* Does the same with the C library's vector functions, or returns false if it has none for `op`. */
bool cfm_vector_math_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out);

#endif
