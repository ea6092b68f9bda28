/* The names that a job gives to numbers. */
#ifndef CFM_FIELDS_FORMULA_PARAMETERS_H
#define CFM_FIELDS_FORMULA_PARAMETERS_H

#include "core/fields/field.h"

/* NULL if there is none of that name, or no list. */
const cfm_parameter *cfm_parameter_find(const cfm_list *parameters, const char *name,
                                        size_t length);

#endif
