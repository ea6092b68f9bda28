/* From a formula's text to its operations. */
#ifndef CFM_FIELDS_FORMULA_GRAMMAR_H
#define CFM_FIELDS_FORMULA_GRAMMAR_H

#include "core/cfm.h"
#include "core/fields/formula/expression.h"
#include "core/support/list.h"

/* Brackets, signs and exponents that are open at once. */
enum { CFM_MAX_FORMULA_DEPTH = 200 };

/* Adds them to `expression`, and sets the index of the formula's value. */
cfm_status cfm_grammar_read(const char *text, int dim, const cfm_list *parameters,
                            const char *place, cfm_expression *expression, int *result,
                            cfm_error *error);

#endif
