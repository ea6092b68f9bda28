/* Reading a formula. */
#ifndef CFM_FIELDS_FORMULA_PARSER_H
#define CFM_FIELDS_FORMULA_PARSER_H

#include "core/fields/formula/program.h"

enum { CFM_MAX_FORMULA_LENGTH = 1000000 };

/* `parameters` holds cfm_parameter, and may be NULL. The caller frees *program. */
cfm_status cfm_parse_formula(const char *text, int dim, const cfm_list *parameters,
                             const char *place, cfm_program **program, cfm_error *error);

#endif
