#include "core/fields/formula/formula.h"

#include "core/fields/formula/bounds.h"
#include "core/fields/formula/operations.h"
#include "core/fields/formula/parser.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Measured, for one operation on one point of a batch. */
#define ARITHMETIC_SECONDS 4e-10
#define LIBRARY_SECONDS 3e-9

static void evaluate(const cfm_field *field, const cfm_points *points, int degree, int derivatives,
                     cfm_values *values)
{
    (void)degree;
    cfm_program_evaluate(cfm_formula_program(field), points, derivatives, values);
}

static void evaluate_line(const cfm_field *field, const cfm_grid *grid, const int first[3],
                          int axis, int count, int degree, double *values)
{
    (void)degree;
    cfm_program_evaluate_line(cfm_formula_program(field), grid, first, axis, count, values);
}

static bool same_program(const cfm_field *first, const cfm_field *second)
{
    const cfm_program *a = cfm_formula_program(first);
    const cfm_program *b = cfm_formula_program(second);
    bool same = a->count == b->count;
    for (int i = 0; same && i < a->count; i++) {
        const cfm_operation *p = &a->code[i];
        const cfm_operation *q = &b->code[i];
        same = p->op == q->op && p->variables == q->variables &&
               (p->constant == q->constant || (isnan(p->constant) && isnan(q->constant))) &&
               memcmp(p->operand, q->operand, sizeof p->operand) == 0;
    }
    return same;
}

static cfm_cost cost(const cfm_field *field)
{
    const cfm_program *program = cfm_formula_program(field);
    cfm_cost total = {(double)program->count * sizeof(cfm_operation), 0};
    for (const cfm_operation *item = program->code; item < program->code + program->count; item++)
        total.seconds += cfm_op_from_library(item->op) ? LIBRARY_SECONDS : ARITHMETIC_SECONDS;
    return total;
}

static void release(cfm_field *field)
{
    free(((cfm_formula *)field)->program);
}

static const cfm_field_kind formula_kind = {.evaluate = evaluate,
                                            .evaluate_line = evaluate_line,
                                            .same = same_program,
                                            .create_level_set = cfm_formula_create_level_set,
                                            .cost = cost,
                                            .measure = cfm_formula_measure,
                                            .release = release};

/* Whether a result can have a slope. Each slot's entry follows the operation that last wrote it. */
static bool has_slope(const cfm_program *program)
{
    bool sloped[CFM_MAX_SLOTS + 1] = {0};
    bool last = false;
    for (const cfm_operation *item = program->code; item < program->code + program->count; item++) {
        cfm_op op = item->op;
        bool steps =
            op == CFM_OP_SIGN || op == CFM_OP_FLOOR || (op >= CFM_OP_LESS && op <= CFM_OP_EQUAL);
        last = op == CFM_OP_VARIABLE;
        for (int k = op == CFM_OP_IF; k < cfm_op_arity(op) && !steps; k++) {
            const cfm_operation *operand = &program->code[item->operand[k]];
            last = last || (operand->op != CFM_OP_CONSTANT && sloped[operand->slot]);
        }
        if (op != CFM_OP_CONSTANT)
            sloped[item->slot] = last;
    }
    return last;
}

/* A comparison, or the choice between one and 0 or 1 that "and" and "or" become. */
static bool is_condition(const cfm_program *program, const cfm_operation *item, int depth)
{
    if (item->op == CFM_OP_CONSTANT)
        return item->constant == 0 || item->constant == 1;
    if (item->op == CFM_OP_IF)
        return depth > 0 && is_condition(program, &program->code[item->operand[1]], depth - 1) &&
               is_condition(program, &program->code[item->operand[2]], depth - 1);
    return item->op >= CFM_OP_LESS && item->op <= CFM_OP_EQUAL;
}

static cfm_field_traits formula_traits(const cfm_program *program)
{
    const cfm_operation *result = cfm_program_result(program);
    cfm_field_traits traits = {
        .constant = result->op == CFM_OP_CONSTANT,
        .uses_normal = result->variables >> CFM_VARIABLE_NORMAL & 7U,
        .uses_kappa = result->variables >> CFM_VARIABLE_KAPPA & 1U,
        .stepwise = result->op != CFM_OP_CONSTANT && !has_slope(program),
        .is_condition = result->op != CFM_OP_CONSTANT && is_condition(program, result, 1),
        .has_values = true,
        .value = result->constant,
    };
    for (int i = 0; i < program->count; i++) {
        cfm_op op = program->code[i].op;
        traits.branches |= op >= CFM_OP_MIN || (op >= CFM_OP_ABS && op <= CFM_OP_FLOOR);
    }
    return traits;
}

/* Takes over `program`, which may be NULL for lack of memory. */
static cfm_status adopt_program(cfm_program *program, const char *place, cfm_field **field,
                                cfm_error *error)
{
    if (program && !isfinite(cfm_program_result(program)->constant)) {
        double value = cfm_program_result(program)->constant;
        free(program);
        return cfm_fail(error, CFM_INVALID, place, "this is %s everywhere: give a finite value",
                        isnan(value) ? "not a number" : "infinite");
    }
    cfm_formula *made = program ? cfm_field_allocate(&formula_kind, sizeof *made, place) : NULL;
    if (!made) {
        free(program);
        return cfm_fail_memory(error);
    }
    made->program = program;
    made->field.traits = formula_traits(program);
    *field = &made->field;
    return CFM_OK;
}

cfm_status cfm_field_create_constant(const cfm_grid *box, const char *place, double value,
                                     cfm_field **field, cfm_error *error)
{
    (void)box;
    *field = NULL;
    cfm_operation constant = {.op = CFM_OP_CONSTANT, .constant = value};
    return adopt_program(cfm_program_compile(&constant, 0), place, field, error);
}

cfm_status cfm_field_create_formula(const cfm_grid *box, const char *place, const char *text,
                                    const cfm_list *parameters, cfm_field **field, cfm_error *error)
{
    *field = NULL;
    cfm_program *program = NULL;
    cfm_status status =
        cfm_parse_formula(text ? text : "", box->dim, parameters, place, &program, error);
    return status == CFM_OK ? adopt_program(program, place, field, error) : status;
}

bool cfm_field_is_formula(const cfm_field *field)
{
    return field->kind == &formula_kind;
}

bool cfm_field_bound(const cfm_field *field, const cfm_extent *box, double range[2])
{
    if (!cfm_field_is_formula(field))
        return false;
    cfm_bounds bounds = cfm_program_bound(cfm_formula_program(field), box, NULL);
    range[0] = bounds.low;
    range[1] = bounds.high;
    return true;
}
