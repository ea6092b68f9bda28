#include "core/fields/formula/operations.h"

#include <math.h>

static double (*const library[])(double) = {
    [CFM_OP_EXP] = exp,     [CFM_OP_LOG] = log,     [CFM_OP_SIN] = sin,     [CFM_OP_COS] = cos,
    [CFM_OP_TAN] = tan,     [CFM_OP_ASIN] = asin,   [CFM_OP_ACOS] = acos,   [CFM_OP_ATAN] = atan,
    [CFM_OP_SINH] = sinh,   [CFM_OP_COSH] = cosh,   [CFM_OP_TANH] = tanh,   [CFM_OP_ASINH] = asinh,
    [CFM_OP_ACOSH] = acosh, [CFM_OP_ATANH] = atanh, [CFM_OP_ERF] = erf,     [CFM_OP_ERFC] = erfc,
    [CFM_OP_CBRT] = cbrt,   [CFM_OP_EXPM1] = expm1, [CFM_OP_LOG1P] = log1p,
};

static double call_library(cfm_op op, double a, double b)
{
    if (op == CFM_OP_POW)
        return pow(a, b);
    return op == CFM_OP_ATAN2 ? atan2(a, b) : library[op](a);
}

double cfm_op_scalar(cfm_op op, const double operands[3])
{
    if (cfm_op_from_library(op))
        return call_library(op, operands[0], operands[1]);
    return cfm_op_arithmetic(op, operands[0], operands[1], operands[2]);
}

CFM_INLINE void loop(cfm_op op, size_t vectors, const cfm_row *operands, double *restrict out)
{
    int arity = cfm_op_arity(op);
    cfm_row a = operands[0];
    cfm_row b = operands[arity > 1 ? 1 : 0];
    cfm_row c = operands[arity - 1];
    CFM_EACH_LANE(vectors, out[CFM_HERE] = cfm_op_arithmetic(op, CFM_AT(a), CFM_AT(b), CFM_AT(c)))
}

/* A constant operation turns each loop into straight vector code. */
#define LOOP_FOR(op)                                                                               \
    case op:                                                                                       \
        loop(op, vectors, operands, out);                                                          \
        break

CFM_KERNEL static void apply_arithmetic(cfm_op op, size_t vectors, const cfm_row *operands,
                                        double *restrict out)
{
    switch (op) {
        LOOP_FOR(CFM_OP_NEGATE);
        LOOP_FOR(CFM_OP_SQUARE);
        LOOP_FOR(CFM_OP_SQRT);
        LOOP_FOR(CFM_OP_ABS);
        LOOP_FOR(CFM_OP_SIGN);
        LOOP_FOR(CFM_OP_FLOOR);
        LOOP_FOR(CFM_OP_ADD);
        LOOP_FOR(CFM_OP_SUBTRACT);
        LOOP_FOR(CFM_OP_MULTIPLY);
        LOOP_FOR(CFM_OP_DIVIDE);
        LOOP_FOR(CFM_OP_MIN);
        LOOP_FOR(CFM_OP_MAX);
        LOOP_FOR(CFM_OP_LESS);
        LOOP_FOR(CFM_OP_LESS_EQUAL);
        LOOP_FOR(CFM_OP_EQUAL);
        LOOP_FOR(CFM_OP_IF);
    default:
        break;
    }
}

void cfm_op_apply(cfm_op op, size_t vectors, const cfm_row operands[3], double *out)
{
    if (!cfm_op_from_library(op)) {
        apply_arithmetic(op, vectors, operands, out);
    } else if (!cfm_vector_math_apply(op, vectors, operands, out)) {
        cfm_row a = operands[0];
        cfm_row b = operands[cfm_op_arity(op) - 1];
        CFM_EACH_LANE(vectors, out[CFM_HERE] = call_library(op, CFM_AT(a), CFM_AT(b)))
    }
}
