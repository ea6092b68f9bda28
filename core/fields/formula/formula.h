/* Constants and formulas as fields and as level sets. */
#ifndef CFM_FIELDS_FORMULA_FORMULA_H
#define CFM_FIELDS_FORMULA_FORMULA_H

#include "core/fields/field_kind.h"
#include "core/fields/formula/program.h"

typedef struct {
    cfm_field field;
    cfm_program *program;
} cfm_formula;

bool cfm_field_is_formula(const cfm_field *field);

static inline const cfm_program *cfm_formula_program(const cfm_field *field)
{
    return ((const cfm_formula *)field)->program;
}

cfm_status cfm_formula_create_level_set(cfm_work *work, const cfm_level_set *common,
                                        cfm_level_set **level_set);

cfm_interface_measure cfm_formula_measure(const cfm_field *field, const cfm_grid *grid,
                                          double seconds);

#endif
