/* A compiled formula: only the operations that its result needs, each with a slot to work in. */
#ifndef CFM_FIELDS_FORMULA_PROGRAM_H
#define CFM_FIELDS_FORMULA_PROGRAM_H

#include "core/fields/formula/expression.h"
#include "core/fields/jet.h"

/* The most results that a program may hold at once, which bounds its stack workspace. */
enum { CFM_MAX_SLOTS = 256 };

typedef struct {
    int count;
    int slots;
    cfm_operation code[]; /* the last one gives the result */
} cfm_program;

/* The program for items[result]; the caller frees it, and must not run it if it has too many
 * slots. NULL when memory runs out. */
cfm_program *cfm_program_compile(const cfm_operation *items, int result);

static inline const cfm_operation *cfm_program_result(const cfm_program *program)
{
    return &program->code[program->count - 1];
}

void cfm_program_evaluate(const cfm_program *program, const cfm_points *points, int derivatives,
                          cfm_values *values);

/* What does not depend on `axis` is computed once for many nodes. */
void cfm_program_evaluate_line(const cfm_program *program, const cfm_grid *grid, const int first[3],
                               int axis, int count, double *values);

#endif
