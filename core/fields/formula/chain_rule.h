/* Forward automatic differentiation of one operation, on rows of numbers. */
#ifndef CFM_FIELDS_FORMULA_CHAIN_RULE_H
#define CFM_FIELDS_FORMULA_CHAIN_RULE_H

#include "core/fields/formula/operations.h"
#include "core/fields/jet.h"

/* Part p of the jets starts at value.data + p * pitch, and is 0 unless bit p of `parts` is set. */
typedef struct {
    cfm_row value;
    unsigned parts;
} cfm_jets;

typedef struct {
    size_t vectors; /* at most CFM_BATCH numbers */
    size_t pitch;
    int derivatives;
} cfm_jet_layout;

/* Adds the derivatives to `out`, whose values are already there. Returns the parts it wrote. */
unsigned cfm_chain_rule(cfm_op op, const cfm_jet_layout *layout, const cfm_jets operands[3],
                        double *out);

#endif
