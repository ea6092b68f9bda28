/* The names that a formula may use, and what they stand for. */
#ifndef CFM_FIELDS_FORMULA_VOCABULARY_H
#define CFM_FIELDS_FORMULA_VOCABULARY_H

#include "core/fields/formula/expression.h"

typedef enum {
    CFM_WORD_CONSTANT,
    CFM_WORD_VARIABLE,
    /* Functions of one argument. */
    CFM_WORD_UNARY,
    CFM_WORD_RECIPROCAL,    /* 1 / op(a) */
    CFM_WORD_OF_RECIPROCAL, /* op(1 / a) */
    CFM_WORD_LOGARITHM,     /* to the base `value` */
    CFM_WORD_CEIL,
    CFM_WORD_ROUND,
    CFM_WORD_STEP,
    CFM_WORD_NOT,
    /* Of two; log also takes one. */
    CFM_WORD_BINARY,
    CFM_WORD_LOG,
    CFM_WORD_MOD,
    CFM_WORD_UNEQUAL,
    /* Of three. */
    CFM_WORD_IF,
    CFM_WORD_CLIP,
    /* Of any number, taken in one at a time. */
    CFM_WORD_FOLD,
    CFM_WORD_HYPOT,
    CFM_WORD_AND,
    CFM_WORD_OR,
    CFM_WORD_PIECEWISE
} cfm_word_kind;

typedef struct {
    const char *name;
    cfm_word_kind kind;
    int code; /* a cfm_op, or the number of a variable */
    double value;
} cfm_word;

/* NULL if there is no such word. */
const cfm_word *cfm_word_find(const char *name, size_t length);

/* The word that `name` most likely misspells, or NULL. */
const cfm_word *cfm_word_nearest(const char *name, size_t length);

/* The number of arguments of a function, or 0 for any. */
int cfm_word_arity(const cfm_word *word);

/* Applies a function to `count` arguments. One of any arity takes the result so far and the next
 * argument, and cfm_word_finish turns the last such result into its value. */
int cfm_word_apply(cfm_expression *expression, const cfm_word *word, const int *arguments,
                   int count);
int cfm_word_finish(cfm_expression *expression, const cfm_word *word, int result);

#endif
