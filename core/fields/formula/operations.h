/* What each operation of a formula computes, on one number or on rows of them. */
#ifndef CFM_FIELDS_FORMULA_OPERATIONS_H
#define CFM_FIELDS_FORMULA_OPERATIONS_H

#include "core/support/simd.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

typedef enum {
    CFM_OP_CONSTANT,
    CFM_OP_VARIABLE,
    /* One operand. */
    CFM_OP_NEGATE,
    CFM_OP_SQUARE,
    CFM_OP_SQRT,
    CFM_OP_ABS,
    CFM_OP_SIGN,
    CFM_OP_FLOOR,
    /* One operand, from the maths library. */
    CFM_OP_EXP,
    CFM_OP_LOG,
    CFM_OP_SIN,
    CFM_OP_COS,
    CFM_OP_TAN,
    CFM_OP_ASIN,
    CFM_OP_ACOS,
    CFM_OP_ATAN,
    CFM_OP_SINH,
    CFM_OP_COSH,
    CFM_OP_TANH,
    CFM_OP_ASINH,
    CFM_OP_ACOSH,
    CFM_OP_ATANH,
    CFM_OP_ERF,
    CFM_OP_ERFC,
    CFM_OP_CBRT,
    CFM_OP_EXPM1,
    CFM_OP_LOG1P,
    /* Two operands, from the maths library. */
    CFM_OP_POW,
    CFM_OP_ATAN2,
    /* Two operands. A comparison yields 0 or 1. */
    CFM_OP_ADD,
    CFM_OP_SUBTRACT,
    CFM_OP_MULTIPLY,
    CFM_OP_DIVIDE,
    CFM_OP_MIN,
    CFM_OP_MAX,
    CFM_OP_LESS,
    CFM_OP_LESS_EQUAL,
    CFM_OP_EQUAL,
    /* Three operands: the second where the first is not 0, else the third. */
    CFM_OP_IF
} cfm_op;

static inline int cfm_op_arity(cfm_op op)
{
    return (op >= CFM_OP_NEGATE) + (op >= CFM_OP_POW) + (op >= CFM_OP_IF);
}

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

static inline bool cfm_op_from_library(cfm_op op)
{
    return op >= CFM_OP_EXP && op <= CFM_OP_ATAN2;
}

/* For the others. min, max, sign and a condition all pass NaN on. */
CFM_INLINE double cfm_op_arithmetic(cfm_op op, double a, double b, double c)
{
    switch (op) {
    case CFM_OP_NEGATE:
        return -a;
    case CFM_OP_SQUARE:
        return a * a;
    case CFM_OP_SQRT:
        return sqrt(a);
    case CFM_OP_ABS:
        return fabs(a);
    case CFM_OP_SIGN:
        return fabs(a) > 0 ? copysign(1, a) : a;
    case CFM_OP_FLOOR:
        return floor(a);
    case CFM_OP_ADD:
        return a + b;
    case CFM_OP_SUBTRACT:
        return a - b;
    case CFM_OP_MULTIPLY:
        return a * b;
    case CFM_OP_DIVIDE:
        return a / b;
    case CFM_OP_MIN:
        return a <= b || isnan(a) ? a : b;
    case CFM_OP_MAX:
        return a >= b || isnan(a) ? a : b;
    case CFM_OP_LESS:
        return a < b ? 1 : 0;
    case CFM_OP_LESS_EQUAL:
        return a <= b ? 1 : 0;
    case CFM_OP_EQUAL:
        return a == b ? 1 : 0;
    default:
        return isnan(a) ? a : (a != 0 ? b : c);
    }
}

double cfm_op_scalar(cfm_op op, const double operands[3]);

/* `out` overlaps no operand. Each operation rounds on its own, as it would in NumPy. */
void cfm_op_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out);

/* Does the same with the C library's vector functions, or returns false if it has none for `op`. */
bool cfm_vector_math_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out);

#endif
