/* Interval arithmetic: what a formula can be within a box. */
#ifndef CFM_FIELDS_FORMULA_BOUNDS_H
#define CFM_FIELDS_FORMULA_BOUNDS_H

#include "core/fields/formula/program.h"

/* Every value that is a number lies in [low, high], rounding included. With no such value,
 * low > high. */
typedef struct {
    double low, high;
    bool has_gaps; /* some value may be NaN */
} cfm_bounds;

/* Of the result. Unless `each` is NULL, it gets those of every operation. */
cfm_bounds cfm_program_bound(const cfm_program *program, const cfm_extent *box, cfm_bounds *each);

#endif
