#include "core/fields/formula/parser.h"

#include "core/fields/formula/grammar.h"
#include "core/support/failure.h"

#include <stdlib.h>
#include <string.h>

cfm_status cfm_parse_formula(const char *text, int dim, const cfm_list *parameters,
                             const char *place, cfm_program **program, cfm_error *error)
{
    *program = NULL;
    if (strnlen(text, CFM_MAX_FORMULA_LENGTH + 1) > CFM_MAX_FORMULA_LENGTH)
        return cfm_fail(error, CFM_INVALID, place,
                        "the formula is longer than %d characters: shorten it, or give samples",
                        CFM_MAX_FORMULA_LENGTH);
    /* Shared subexpressions hold their slots for long, so a formula with too many goes without. */
    for (int shares = 1; shares >= 0; shares--) {
        cfm_expression expression = {.shares = shares};
        int result = 0;
        cfm_status status =
            cfm_grammar_read(text, dim, parameters, place, &expression, &result, error);
        *program = status ? NULL : cfm_program_compile(expression.items, result);
        cfm_expression_release(&expression);
        if (!*program)
            return status ? status : cfm_fail_memory(error);
        if ((*program)->slots <= CFM_MAX_SLOTS)
            return CFM_OK;
        free(*program);
        *program = NULL;
    }
    return cfm_fail(error, CFM_INVALID, place,
                    "the formula is nested so deeply that it holds more than %d results at once: "
                    "multiply out some brackets, or give samples",
                    CFM_MAX_SLOTS);
}
