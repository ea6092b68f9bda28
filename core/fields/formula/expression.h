/* A formula as a list of operations, each on the results of earlier ones. */
#ifndef CFM_FIELDS_FORMULA_EXPRESSION_H
#define CFM_FIELDS_FORMULA_EXPRESSION_H

#include "core/fields/formula/operations.h"

#include <stdint.h>

/* x, y and z are variables 0 to 2, and nx, ny and nz follow. */
enum { CFM_VARIABLE_NORMAL = 3, CFM_VARIABLE_KAPPA = 6, CFM_VARIABLES = 7 };

typedef struct {
    uint8_t op;
    uint8_t variables; /* a bit for each variable that the result depends on */
    uint16_t slot;     /* where a compiled program keeps the result */
    int operand[3];
    double constant;
} cfm_operation;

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
