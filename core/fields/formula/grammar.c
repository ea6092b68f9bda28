/* Recursive descent, from the loosest binding to the tightest:
 *     or | ||,  and & &&,  not,  comparisons,  + -,  * / %,  signs ! ~,  ^ ** (to the right). */
#include "core/fields/formula/grammar.h"

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/fields/formula/parameters.h"
#include "core/fields/formula/spelling.h"
#include "core/fields/formula/vocabulary.h"
#include "core/support/failure.h"

enum { LONGEST_QUOTE = 24 };

typedef struct {
    const char *at;  /* in the text as it is spelt plainly */
    bool open_ended; /* the last factor ends in an exponent or a root with no brackets */
    int dim, depth;
    const cfm_list *parameters;
    locale_t c_locale;
    cfm_expression *expression;
    const char *fault_at; /* NULL until the first fault, after which no token is accepted */
    char fault[320];
} parser;

__attribute__((format(printf, 3, 4))) static int fault(parser *p, const char *at,
                                                       const char *format, ...)
{
    if (!p->fault_at) {
        p->fault_at = at;
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(p->fault, sizeof p->fault, format, arguments);
        va_end(arguments);
    }
    p->at = "";
    return cfm_expression_constant(p->expression, 0);
}

/* ---- Tokens ---- */

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static char peek(parser *p)
{
    while (*p->at == ' ' || (*p->at >= '\t' && *p->at <= '\r'))
        p->at++;
    return *p->at;
}

static bool accept(parser *p, const char *token)
{
    if (peek(p) != token[0])
        return false;
    size_t length = strlen(token);
    if (strncmp(p->at, token, length) != 0 ||
        (cfm_letter_length(token) && cfm_name_length(p->at) != length))
        return false;
    p->at += length;
    return true;
}

static int unexpected(parser *p, const char *wanted)
{
    char c = peek(p);
    if (c == '\0')
        return fault(p, p->at, "the text ends where %s should follow", wanted);
    if (cfm_letter_length(p->at) || is_digit(c) || c == '(')
        return fault(p, p->at, "an operator is missing before '%.*s': write a product as 2*x",
                     (int)cfm_letter_length(p->at) == 2 ? 2 : 1, p->at);
    if (c < ' ' || c > '~')
        return fault(p, p->at, "this character has no meaning here: write it in plain ASCII");
    if (c == '\\')
        return fault(p, p->at,
                     "this looks like LaTeX: write pi, sqrt(x) and (a)/(b) without the '\\'");
    if (c == ',' && p->depth == 0)
        return fault(p, p->at, "',' only parts the arguments of a function: write decimals as 0.5");
    if (c == '=')
        return fault(p, p->at, "'=' is no operator: give only the right side, or compare with ==");
    return fault(p, p->at, "found '%c' where %s should be", c, wanted);
}

static void expect(parser *p, const char *token, const char *wanted)
{
    if (!accept(p, token))
        unexpected(p, wanted);
}

static int call(parser *p, const char *name, int a, int b)
{
    const cfm_word *word = cfm_word_find(name, strlen(name));
    if (cfm_word_arity(word) == 0)
        a = cfm_word_apply(p->expression, word, &a, 1);
    return cfm_word_apply(p->expression, word, (int[]){a, b}, cfm_word_arity(word) == 1 ? 1 : 2);
}

/* ---- Operands ---- */

// NOLINTBEGIN(misc-no-recursion): `descend` bounds the depth

static int parse_or(parser *p);
static int parse_sum(parser *p);
static int parse_signed(parser *p);

static int descend(parser *p, int (*rule)(parser *))
{
    if (p->depth == CFM_MAX_FORMULA_DEPTH)
        return fault(p, p->at,
                     "it is nested more than %d deep: min, max and hypot take any number of "
                     "arguments, and sums need no brackets",
                     CFM_MAX_FORMULA_DEPTH);
    p->depth++;
    int result = rule(p);
    p->depth--;
    return result;
}

static int parse_number(parser *p)
{
    const char *start = p->at;
    char *end = NULL;
    double value = strtod_l(start, &end, p->c_locale);
    if (isinf(value))
        return fault(p, start, "this number is too large: keep it below 1e308");
    p->at = end;
    return cfm_expression_constant(p->expression, value);
}

/* SymPy's Piecewise((value, condition), ...): the first true condition wins, or else NaN. */
static int parse_pieces(parser *p)
{
    cfm_expression *e = p->expression;
    int result = cfm_expression_constant(e, NAN);
    int settled = cfm_expression_constant(e, 0);
    do {
        expect(p, "(", "a pair (value, condition)");
        int value = descend(p, parse_or);
        expect(p, ",", "',' and a condition");
        int condition = descend(p, parse_or);
        expect(p, ")", "')'");
        value = cfm_expression_if(e, condition, value, cfm_expression_constant(e, NAN));
        result = cfm_expression_if(e, settled, result, value);
        settled = call(p, "Or", settled, condition);
    } while (accept(p, ","));
    return result;
}

static int parse_arguments(parser *p, const cfm_word *word, const char *start)
{
    int arity = cfm_word_arity(word);
    int arguments[3] = {0};
    int count = 0;
    do {
        int argument = descend(p, parse_or);
        if (count < 3)
            arguments[count] = argument;
        count++;
        if (arity == 0) {
            arguments[0] = cfm_word_apply(p->expression, word, arguments, count);
            count = 1;
        }
    } while (accept(p, ","));
    if (arity == 0 || peek(p) != ')')
        return cfm_word_finish(p->expression, word, arguments[0]);
    if (count != arity && !(word->kind == CFM_WORD_LOG && count == 1))
        return fault(p, start, "%s takes %d argument%s, not %d", word->name, arity,
                     arity == 1 ? "" : "s", count);
    return cfm_word_apply(p->expression, word, arguments, count);
}

static int unknown_name(parser *p, const char *start, size_t length)
{
    const cfm_word *nearest = cfm_word_nearest(start, length);
    int shown = length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE;
    shown -= (size_t)shown < length && !cfm_name_length(start + shown); /* half a Greek letter */
    if (nearest)
        return fault(p, start, "unknown name '%.*s': did you mean '%s'?", shown, start,
                     nearest->name);
    if (peek(p) == '(')
        return fault(p, start,
                     "unknown function '%.*s': use if, abs, min, max, pow, sqrt, hypot, exp, log, "
                     "erf, or a trigonometric or hyperbolic one",
                     shown, start);
    return fault(p, start, "unknown name '%.*s': give its value in \"parameters\", or write it out",
                 shown, start);
}

/* A parameter hides a constant of its name, such as E, but not a call of a function. */
static int parse_name(parser *p)
{
    static const char *const modules[] = {"np.", "numpy.", "math.", "Math."};
    for (size_t i = 0; i < sizeof modules / sizeof *modules; i++)
        if (strncmp(p->at, modules[i], strlen(modules[i])) == 0)
            p->at += strlen(modules[i]);
    const char *start = p->at;
    size_t length = cfm_name_length(start);
    const cfm_word *word = cfm_word_find(start, length);
    p->at += length;
    const cfm_parameter *parameter = cfm_parameter_find(p->parameters, start, length);
    if (parameter && !(word && peek(p) == '('))
        return cfm_expression_constant(p->expression, parameter->value);
    if (!word)
        return unknown_name(p, start, length);
    if (word->kind == CFM_WORD_CONSTANT)
        return cfm_expression_constant(p->expression, word->value);
    if (word->kind == CFM_WORD_VARIABLE && p->dim == 2 && word->code % 3 == 2)
        return fault(p, start, "a 2-D problem has no %s: remove it, or give the grid a third axis",
                     word->name);
    if (word->kind == CFM_WORD_VARIABLE)
        return cfm_expression_variable(p->expression, word->code);
    if (!accept(p, "("))
        return fault(p, start, "%s is a function: write %s(...)", word->name, word->name);
    int result =
        word->kind == CFM_WORD_PIECEWISE ? parse_pieces(p) : parse_arguments(p, word, start);
    expect(p, ")", "',' or ')'");
    return result;
}

static int parse_operand(parser *p)
{
    char c = peek(p);
    if (is_digit(c) || (c == '.' && is_digit(p->at[1])))
        return parse_number(p);
    if (cfm_letter_length(p->at))
        return parse_name(p);
    if (accept(p, "|")) {
        int within = descend(p, parse_sum);
        expect(p, "|", "'|'");
        return cfm_expression_unary(p->expression, CFM_OP_ABS, within);
    }
    const char *closing = accept(p, "(")   ? "')'"
                          : accept(p, "[") ? "']'"
                          : accept(p, "{") ? "'}'"
                                           : NULL;
    if (!closing)
        return unexpected(p, "a number, a name or '('");
    int result = descend(p, parse_or);
    expect(p, (char[]){closing[1], '\0'}, closing);
    return result;
}

/* ---- Operators. MATLAB's .^, .* and ./ mean the plain ones. ---- */

/* What follows '^' or a root sign. */
static int parse_bare_operand(parser *p)
{
    bool in_brackets = peek(p) && strchr("([{", *p->at);
    int result = descend(p, parse_signed);
    p->open_ended = !in_brackets;
    return result;
}

static int parse_signed(parser *p)
{
    if (accept(p, "-"))
        return cfm_expression_unary(p->expression, CFM_OP_NEGATE, descend(p, parse_signed));
    if (accept(p, "+"))
        return descend(p, parse_signed);
    if (accept(p, "!") || accept(p, "~"))
        return call(p, "Not", descend(p, parse_signed), 0);
    if (accept(p, CFM_ROOT_SIGN))
        return cfm_expression_unary(p->expression, CFM_OP_SQRT, parse_bare_operand(p));
    int base = parse_operand(p);
    p->open_ended = false;
    if (accept(p, "^") || accept(p, "**") || accept(p, ".^"))
        return cfm_expression_binary(p->expression, CFM_OP_POW, base, parse_bare_operand(p));
    return base;
}

/* In 1/2π and e^2π, authors differ on how far the product reaches. */
static int parse_product(parser *p)
{
    bool divided = false;
    for (int left = parse_signed(p);;) {
        bool implied = accept(p, CFM_IMPLIED_PRODUCT);
        if (implied && (divided || p->open_ended))
            return fault(p, p->at,
                         "this product could be read in two ways: add brackets, as in 1/(2*pi)");
        divided = false;
        if (implied || accept(p, "*") || accept(p, ".*")) {
            left = cfm_expression_binary(p->expression, CFM_OP_MULTIPLY, left, parse_signed(p));
        } else if (accept(p, "/") || accept(p, "./")) {
            left = cfm_expression_binary(p->expression, CFM_OP_DIVIDE, left, parse_signed(p));
            divided = true;
        } else if (accept(p, "%")) {
            left = call(p, "mod", left, parse_signed(p));
            divided = true;
        } else {
            return left;
        }
    }
}

static int parse_sum(parser *p)
{
    for (int left = parse_product(p);;) {
        if (accept(p, "+"))
            left = cfm_expression_binary(p->expression, CFM_OP_ADD, left, parse_product(p));
        else if (accept(p, "-"))
            left = cfm_expression_binary(p->expression, CFM_OP_SUBTRACT, left, parse_product(p));
        else
            return left;
    }
}

typedef struct {
    const char *token;
    cfm_op op;
    bool swapped, negated;
} comparison;

static const comparison *accept_comparison(parser *p)
{
    static const comparison comparisons[] = {
        {"<=", CFM_OP_LESS_EQUAL, false, false}, {">=", CFM_OP_LESS_EQUAL, true, false},
        {"<", CFM_OP_LESS, false, false},        {">", CFM_OP_LESS, true, false},
        {"==", CFM_OP_EQUAL, false, false},      {"!=", CFM_OP_EQUAL, false, true},
        {"~=", CFM_OP_EQUAL, false, true},
    };
    for (size_t i = 0; i < sizeof comparisons / sizeof *comparisons; i++)
        if (accept(p, comparisons[i].token))
            return &comparisons[i];
    return NULL;
}

/* a < b < c means a < b and b < c. */
static int parse_comparison(parser *p)
{
    if (accept(p, "not"))
        return call(p, "Not", descend(p, parse_comparison), 0);
    int left = parse_sum(p);
    int all = -1;
    for (const comparison *c = accept_comparison(p); c; c = accept_comparison(p)) {
        int right = parse_sum(p);
        int holds = cfm_expression_binary(p->expression, c->op, c->swapped ? right : left,
                                          c->swapped ? left : right);
        holds = c->negated ? call(p, "Not", holds, 0) : holds;
        all = all < 0 ? holds : call(p, "And", all, holds);
        left = right;
    }
    return all < 0 ? left : all;
}

static int parse_and(parser *p)
{
    int left = parse_comparison(p);
    while (accept(p, "&&") || accept(p, "&") || accept(p, "and"))
        left = call(p, "And", left, parse_comparison(p));
    return left;
}

static int parse_or(parser *p)
{
    int left = parse_and(p);
    while (accept(p, "||") || accept(p, "|") || accept(p, "or"))
        left = call(p, "Or", left, parse_and(p));
    return left;
}

// NOLINTEND(misc-no-recursion)

static int parse_whole(parser *p)
{
    int result = parse_or(p);
    if (peek(p) == ')')
        fault(p, p->at, "this ')' closes nothing: remove it, or add its '('");
    else if (peek(p) != '\0')
        unexpected(p, "an operator");
    return result;
}

cfm_status cfm_grammar_read(const char *text, int dim, const cfm_list *parameters,
                            const char *place, cfm_expression *expression, int *result,
                            cfm_error *error)
{
    char *plain = cfm_spell_plainly(text);
    parser p = {.at = plain,
                .dim = dim,
                .parameters = parameters,
                .c_locale = newlocale(LC_ALL_MASK, "C", 0),
                .expression = expression};
    bool ready = plain && p.c_locale;
    *result = ready ? parse_whole(&p) : 0;
    cfm_status status = CFM_OK;
    if (p.fault_at)
        status = cfm_fail(error, CFM_INVALID, place, "at character %zu of the formula, %s",
                          cfm_spelling_position(text, (size_t)(p.fault_at - plain)), p.fault);
    else if (!ready || expression->failed)
        status = cfm_fail_memory(error);
    if (p.c_locale)
        freelocale(p.c_locale);
    free(plain);
    return status;
}
