/* A formula as a list of operations, each on the results of earlier ones. */
#ifndef CFM_FIELDS_FORMULA_EXPRESSION_H
#define CFM_FIELDS_FORMULA_EXPRESSION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* x, y and z are variables 0 to 2, and nx, ny and nz follow. */
enum { CFM_VARIABLE_NORMAL = 3, CFM_VARIABLE_KAPPA = 6, CFM_VARIABLES = 7 };

typedef struct {
    uint8_t op;
    uint8_t variables; /* a bit for each variable that the result depends on */
    uint16_t slot;     /* where a compiled program keeps the result */
    int operand[3];
    double constant;
} cfm_operation;

static inline int cfm_op_arity(cfm_op op)
{
    return (op >= CFM_OP_NEGATE) + (op >= CFM_OP_POW) + (op >= CFM_OP_IF);
}

/* Builds operations, folding constants on the way. Results are named by their index. Once memory
 * has run out, `failed` is set and the indices mean nothing. */
typedef struct {
    cfm_operation *items;
    size_t count, capacity;
    int *table; /* a hash table of 1 + index, to find an operation that exists already */
    size_t table_size;
    bool shares; /* whether a repeated subexpression is computed once */
    bool failed;
} cfm_expression;

void cfm_expression_release(cfm_expression *expression);
int cfm_expression_constant(cfm_expression *expression, double value);
int cfm_expression_variable(cfm_expression *expression, int variable);
int cfm_expression_unary(cfm_expression *expression, cfm_op op, int a);
int cfm_expression_binary(cfm_expression *expression, cfm_op op, int a, int b);
int cfm_expression_if(cfm_expression *expression, int condition, int then, int otherwise);

#endif
