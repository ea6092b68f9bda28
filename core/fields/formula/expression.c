#include "core/fields/formula/expression.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/support/memory.h"

/* Products up to this power lose less than pow's few ulp times the power's own condition. */
enum { LARGEST_EXPANDED_POWER = 64 };

void cfm_expression_release(cfm_expression *expression)
{
    free(expression->items);
    free(expression->table);
}

static uint64_t constant_bits(const cfm_operation *item)
{
    uint64_t bits = 0;
    memcpy(&bits, &item->constant, sizeof bits);
    return bits;
}

static size_t hash(const cfm_operation *item)
{
    const uint64_t golden = 0x9e3779b97f4a7c15U;
    uint64_t mixed = constant_bits(item) + (uint64_t)item->op * 256 + item->variables;
    for (int k = 0; k < 3; k++)
        mixed = ((mixed ^ (mixed >> 32)) + (uint64_t)item->operand[k]) * golden;
    return (size_t)(mixed >> 32);
}

static bool equal(const cfm_operation *a, const cfm_operation *b)
{
    return a->op == b->op && a->variables == b->variables && constant_bits(a) == constant_bits(b) &&
           memcmp(a->operand, b->operand, sizeof a->operand) == 0;
}

/* The table entry that holds `item`, or the empty one where it belongs. */
static int *find(const cfm_expression *expression, const cfm_operation *item)
{
    for (size_t at = hash(item);; at++) {
        int *entry = &expression->table[at & (expression->table_size - 1)];
        if (*entry == 0 || equal(&expression->items[*entry - 1], item))
            return entry;
    }
}

static bool make_room(cfm_expression *expression)
{
    size_t needed = expression->count + 1;
    if (!cfm_reserve(&expression->items, &expression->capacity, needed, sizeof(cfm_operation)))
        return false;
    if (2 * needed <= expression->table_size)
        return true;
    free(expression->table);
    expression->table_size = expression->table_size ? 4 * expression->table_size : 64;
    expression->table = cfm_allocate_zeros(expression->table_size, sizeof(int));
    for (size_t i = 0; expression->table && i < expression->count; i++)
        *find(expression, &expression->items[i]) = (int)i + 1;
    return expression->table != NULL;
}

static int append(cfm_expression *expression, cfm_operation item)
{
    expression->failed = expression->failed || !make_room(expression);
    if (expression->failed)
        return 0;
    int *entry = find(expression, &item);
    if (*entry == 0 || (!expression->shares && cfm_op_arity(item.op) > 0)) {
        expression->items[expression->count++] = item;
        *entry = (int)expression->count;
    }
    return *entry - 1;
}

int cfm_expression_constant(cfm_expression *expression, double value)
{
    return append(expression, (cfm_operation){.op = CFM_OP_CONSTANT, .constant = value});
}

int cfm_expression_variable(cfm_expression *expression, int variable)
{
    return append(expression, (cfm_operation){.op = CFM_OP_VARIABLE, .variables = 1U << variable});
}

static int combine(cfm_expression *expression, cfm_op op, int a, int b, int c)
{
    if (expression->failed)
        return 0;
    cfm_operation item = {.op = op, .operand = {a, b, c}};
    double constants[3] = {0};
    for (int k = 0; k < cfm_op_arity(op); k++) {
        item.variables |= expression->items[item.operand[k]].variables;
        constants[k] = expression->items[item.operand[k]].constant;
    }
    if (item.variables)
        return append(expression, item);
    return cfm_expression_constant(expression, cfm_op_scalar(op, constants));
}

/* NaN unless the result is a constant. */
static double constant_of(const cfm_expression *expression, int index)
{
    bool known = !expression->failed && expression->items[index].op == CFM_OP_CONSTANT;
    return known ? expression->items[index].constant : NAN;
}

int cfm_expression_unary(cfm_expression *expression, cfm_op op, int a)
{
    return combine(expression, op, a, 0, 0);
}

/* base^(halves / 2) for halves > 0, by repeated squaring. */
static int expand_power(cfm_expression *expression, int base, int halves)
{
    int product = halves % 2 ? cfm_expression_unary(expression, CFM_OP_SQRT, base) : -1;
    for (int rest = halves / 2; rest > 0; rest /= 2) {
        if (rest % 2)
            product = product < 0 ? base : combine(expression, CFM_OP_MULTIPLY, product, base, 0);
        if (rest > 1)
            base = cfm_expression_unary(expression, CFM_OP_SQUARE, base);
    }
    return product;
}

static int power(cfm_expression *expression, int base, int exponent)
{
    double halves = 2 * constant_of(expression, exponent);
    if (constant_of(expression, base) == M_E)
        return cfm_expression_unary(expression, CFM_OP_EXP, exponent);
    if (halves == 0)
        return cfm_expression_constant(expression, 1);
    bool expands = fabs(halves) <= 2 * LARGEST_EXPANDED_POWER && halves == floor(halves);
    if (!expands || !isnan(constant_of(expression, base)))
        return combine(expression, CFM_OP_POW, base, exponent, 0);
    int product = expand_power(expression, base, (int)fabs(halves));
    if (halves > 0)
        return product;
    return combine(expression, CFM_OP_DIVIDE, cfm_expression_constant(expression, 1), product, 0);
}

int cfm_expression_binary(cfm_expression *expression, cfm_op op, int a, int b)
{
    bool sum = op == CFM_OP_ADD || op == CFM_OP_SUBTRACT;
    bool product = op == CFM_OP_MULTIPLY || op == CFM_OP_DIVIDE;
    double neutral = sum ? 0 : 1;
    if (op == CFM_OP_POW)
        return power(expression, a, b);
    if (op == CFM_OP_MULTIPLY && a == b)
        return cfm_expression_unary(expression, CFM_OP_SQUARE, a);
    if ((sum || product) && constant_of(expression, b) == neutral)
        return a;
    if ((op == CFM_OP_ADD || op == CFM_OP_MULTIPLY) && constant_of(expression, a) == neutral)
        return b;
    return combine(expression, op, a, b, 0);
}

int cfm_expression_if(cfm_expression *expression, int condition, int then, int otherwise)
{
    double known = constant_of(expression, condition);
    if (!isnan(known))
        return known != 0 ? then : otherwise;
    return combine(expression, CFM_OP_IF, condition, then, otherwise);
}
