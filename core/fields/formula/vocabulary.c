#include "core/fields/formula/vocabulary.h"

#include <math.h>
#include <string.h>

// clang-format off
#define UNARY(name, op) {name, CFM_WORD_UNARY, CFM_OP_##op, 0}
#define WORD(name, kind, op) {name, CFM_WORD_##kind, CFM_OP_##op, 0}
#define PLAIN(name, kind, value) {name, CFM_WORD_##kind, 0, value}
#define VARIABLE(name, number) {name, CFM_WORD_VARIABLE, number, 0}

/* Spellings from C, NumPy and SymPy. */
static const cfm_word words[] = {
    VARIABLE("x", 0), VARIABLE("y", 1), VARIABLE("z", 2),
    VARIABLE("nx", 3), VARIABLE("ny", 4), VARIABLE("nz", 5), VARIABLE("kappa", 6),
    PLAIN("pi", CONSTANT, M_PI), PLAIN("Pi", CONSTANT, M_PI), PLAIN("PI", CONSTANT, M_PI),
    PLAIN("e", CONSTANT, M_E), PLAIN("E", CONSTANT, M_E),
    PLAIN("true", CONSTANT, 1), PLAIN("True", CONSTANT, 1),
    PLAIN("false", CONSTANT, 0), PLAIN("False", CONSTANT, 0),

    UNARY("sqrt", SQRT), UNARY("cbrt", CBRT), UNARY("exp", EXP), UNARY("expm1", EXPM1),
    PLAIN("log", LOG, 0), UNARY("ln", LOG), UNARY("log1p", LOG1P),
    PLAIN("log10", LOGARITHM, 10), PLAIN("log2", LOGARITHM, 2),
    WORD("pow", BINARY, POW), WORD("power", BINARY, POW), PLAIN("hypot", HYPOT, 0),
    UNARY("erf", ERF), UNARY("erfc", ERFC),

    UNARY("sin", SIN), UNARY("cos", COS), UNARY("tan", TAN),
    UNARY("sinh", SINH), UNARY("cosh", COSH), UNARY("tanh", TANH),
    UNARY("asin", ASIN), UNARY("acos", ACOS), UNARY("atan", ATAN),
    UNARY("arcsin", ASIN), UNARY("arccos", ACOS), UNARY("arctan", ATAN),
    UNARY("asinh", ASINH), UNARY("acosh", ACOSH), UNARY("atanh", ATANH),
    UNARY("arcsinh", ASINH), UNARY("arccosh", ACOSH), UNARY("arctanh", ATANH),
    WORD("atan2", BINARY, ATAN2), WORD("arctan2", BINARY, ATAN2),
    WORD("csc", RECIPROCAL, SIN), WORD("sec", RECIPROCAL, COS), WORD("cot", RECIPROCAL, TAN),
    WORD("csch", RECIPROCAL, SINH), WORD("sech", RECIPROCAL, COSH), WORD("coth", RECIPROCAL, TANH),
    WORD("acsc", OF_RECIPROCAL, ASIN), WORD("asec", OF_RECIPROCAL, ACOS),
    WORD("acot", OF_RECIPROCAL, ATAN), WORD("acoth", OF_RECIPROCAL, ATANH),

    UNARY("abs", ABS), UNARY("Abs", ABS), UNARY("fabs", ABS), UNARY("sign", SIGN),
    UNARY("floor", FLOOR), PLAIN("ceil", CEIL, 0), PLAIN("ceiling", CEIL, 0),
    PLAIN("round", ROUND, 0), PLAIN("mod", MOD, 0), PLAIN("Mod", MOD, 0),
    PLAIN("heaviside", STEP, 0), PLAIN("Heaviside", STEP, 0),
    WORD("min", FOLD, MIN), WORD("Min", FOLD, MIN), WORD("minimum", FOLD, MIN),
    WORD("max", FOLD, MAX), WORD("Max", FOLD, MAX), WORD("maximum", FOLD, MAX),
    PLAIN("clip", CLIP, 0), PLAIN("clamp", CLIP, 0),

    PLAIN("if", IF, 0), PLAIN("where", IF, 0), PLAIN("Piecewise", PIECEWISE, 0),
    WORD("Eq", BINARY, EQUAL), PLAIN("Ne", UNEQUAL, 0),
    PLAIN("And", AND, 0), PLAIN("Or", OR, 0), PLAIN("Not", NOT, 0),
};
// clang-format on

enum { WORDS = sizeof words / sizeof *words, LONGEST_COMPARED = 16 };

const cfm_word *cfm_word_find(const char *name, size_t length)
{
    for (int i = 0; i < WORDS; i++)
        if (words[i].name[0] == name[0] && strncmp(words[i].name, name, length) == 0 &&
            words[i].name[length] == '\0')
            return &words[i];
    return NULL;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return (a | ' ') == (b | ' ');
}

/* Letters added, dropped, changed or swapped, whatever their case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b)
{
    size_t b_length = strlen(b);
    size_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {0};
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            cost[i][j] = i + j;
            if (i == 0 || j == 0)
                continue;
            cost[i][j] = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1,
                                 cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[a_length][b_length];
}

const cfm_word *cfm_word_nearest(const char *name, size_t length)
{
    const cfm_word *nearest = NULL;
    size_t least = smaller(length / 3, 2) + 1;
    for (int i = 0; i < WORDS && length <= LONGEST_COMPARED; i++) {
        size_t distance = edit_distance(name, length, words[i].name);
        if (distance < least) {
            least = distance;
            nearest = &words[i];
        }
    }
    return nearest;
}

int cfm_word_arity(const cfm_word *word)
{
    if (word->kind >= CFM_WORD_FOLD)
        return 0;
    return 1 + (word->kind >= CFM_WORD_BINARY) + (word->kind >= CFM_WORD_IF);
}

static int with_constant(cfm_expression *e, cfm_op op, int a, double b)
{
    return cfm_expression_binary(e, op, a, cfm_expression_constant(e, b));
}

static int reciprocal(cfm_expression *e, int a)
{
    return cfm_expression_binary(e, CFM_OP_DIVIDE, cfm_expression_constant(e, 1), a);
}

static int negation(cfm_expression *e, int a)
{
    return with_constant(e, CFM_OP_EQUAL, a, 0);
}

static int apply_to_one(cfm_expression *e, const cfm_word *word, int a)
{
    switch (word->kind) {
    case CFM_WORD_UNARY:
        return cfm_expression_unary(e, word->code, a);
    case CFM_WORD_RECIPROCAL:
        return reciprocal(e, cfm_expression_unary(e, word->code, a));
    case CFM_WORD_OF_RECIPROCAL:
        return cfm_expression_unary(e, word->code, reciprocal(e, a));
    case CFM_WORD_LOG:
        return cfm_expression_unary(e, CFM_OP_LOG, a);
    case CFM_WORD_LOGARITHM:
        a = cfm_expression_unary(e, CFM_OP_LOG, a);
        return with_constant(e, CFM_OP_DIVIDE, a, log(word->value));
    case CFM_WORD_CEIL:
        a = cfm_expression_unary(e, CFM_OP_FLOOR, cfm_expression_unary(e, CFM_OP_NEGATE, a));
        return cfm_expression_unary(e, CFM_OP_NEGATE, a);
    case CFM_WORD_ROUND:
        return cfm_expression_unary(e, CFM_OP_FLOOR, with_constant(e, CFM_OP_ADD, a, 0.5));
    case CFM_WORD_STEP:
        a = with_constant(e, CFM_OP_ADD, cfm_expression_unary(e, CFM_OP_SIGN, a), 1);
        return with_constant(e, CFM_OP_MULTIPLY, a, 0.5);
    case CFM_WORD_NOT:
        return negation(e, a);
    case CFM_WORD_HYPOT:
        return cfm_expression_unary(e, CFM_OP_SQUARE, a);
    case CFM_WORD_AND:
    case CFM_WORD_OR:
        return negation(e, negation(e, a));
    default:
        return a;
    }
}

static int apply_to_two(cfm_expression *e, const cfm_word *word, int a, int b)
{
    int whole = 0;
    switch (word->kind) {
    case CFM_WORD_LOG:
        a = apply_to_one(e, word, a);
        return cfm_expression_binary(e, CFM_OP_DIVIDE, a, apply_to_one(e, word, b));
    case CFM_WORD_MOD:
        whole =
            cfm_expression_unary(e, CFM_OP_FLOOR, cfm_expression_binary(e, CFM_OP_DIVIDE, a, b));
        whole = cfm_expression_binary(e, CFM_OP_MULTIPLY, whole, b);
        return cfm_expression_binary(e, CFM_OP_SUBTRACT, a, whole);
    case CFM_WORD_UNEQUAL:
        return negation(e, cfm_expression_binary(e, CFM_OP_EQUAL, a, b));
    case CFM_WORD_HYPOT:
        return cfm_expression_binary(e, CFM_OP_ADD, a, apply_to_one(e, word, b));
    case CFM_WORD_AND:
        return cfm_expression_if(e, a, apply_to_one(e, word, b), cfm_expression_constant(e, 0));
    case CFM_WORD_OR:
        b = apply_to_one(e, word, b);
        return cfm_expression_if(e, a, cfm_expression_constant(e, 1), b);
    default:
        return cfm_expression_binary(e, word->code, a, b);
    }
}

int cfm_word_apply(cfm_expression *expression, const cfm_word *word, const int *arguments,
                   int count)
{
    if (count == 1)
        return apply_to_one(expression, word, arguments[0]);
    if (count == 2)
        return apply_to_two(expression, word, arguments[0], arguments[1]);
    if (word->kind == CFM_WORD_IF)
        return cfm_expression_if(expression, arguments[0], arguments[1], arguments[2]);
    int raised = cfm_expression_binary(expression, CFM_OP_MAX, arguments[0], arguments[1]);
    return cfm_expression_binary(expression, CFM_OP_MIN, raised, arguments[2]);
}

int cfm_word_finish(cfm_expression *expression, const cfm_word *word, int result)
{
    if (word->kind == CFM_WORD_HYPOT)
        return cfm_expression_unary(expression, CFM_OP_SQRT, result);
    return result;
}
