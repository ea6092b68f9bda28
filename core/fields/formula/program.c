#include "core/fields/formula/program.h"

#include <stdlib.h>
#include <string.h>

#include "core/fields/formula/chain_rule.h"

enum {
    WORKSPACE = CFM_MAX_SLOTS * CFM_JET * CFM_LANES,
    LINE_BLOCK = 520, /* a few slots of this length stay in the first cache; 513 nodes fit */
    UNUSED = -1
};

/* ---- Compiling ---- */

/* Finds the last operation that reads each one, and returns how many the result needs. */
static int find_last_uses(const cfm_operation *items, int result, int *last_use)
{
    for (int i = 0; i < result; i++)
        last_use[i] = UNUSED;
    last_use[result] = result;
    int count = 0;
    for (int i = result; i >= 0; i--) {
        if (last_use[i] == UNUSED)
            continue;
        count++;
        for (int k = 0; k < cfm_op_arity(items[i].op); k++)
            if (last_use[items[i].operand[k]] == UNUSED)
                last_use[items[i].operand[k]] = i;
    }
    return count;
}

/* A result never shares a slot with its operands, and constants need none. */
static void emit(const cfm_operation *items, int result, int *last_use, int *moved_to,
                 cfm_program *program)
{
    uint16_t spare[CFM_MAX_SLOTS];
    int spares = 0;
    for (int i = 0; i <= result && program->slots <= CFM_MAX_SLOTS; i++) {
        if (last_use[i] == UNUSED)
            continue;
        cfm_operation item = items[i];
        if (item.op != CFM_OP_CONSTANT)
            item.slot = spares ? spare[--spares] : (uint16_t)program->slots++;
        for (int k = 0; k < cfm_op_arity(item.op); k++) {
            int source = item.operand[k];
            item.operand[k] = moved_to[source];
            if (last_use[source] == i && items[source].op != CFM_OP_CONSTANT) {
                spare[spares++] = program->code[moved_to[source]].slot;
                last_use[source] = UNUSED;
            }
        }
        moved_to[i] = program->count;
        program->code[program->count++] = item;
    }
}

cfm_program *cfm_program_compile(const cfm_operation *items, int result)
{
    int *last_use = calloc(2 * ((size_t)result + 1), sizeof(int));
    if (!last_use)
        return NULL;
    size_t count = (size_t)find_last_uses(items, result, last_use);
    cfm_program *program = calloc(1, sizeof *program + count * sizeof(cfm_operation));
    if (program)
        emit(items, result, last_use, last_use + result + 1, program);
    free(last_use);
    return program;
}

/* ---- Running, one block of points at a time ---- */

typedef struct {
    const cfm_program *program;
    const double *variable[CFM_VARIABLES];
    unsigned varying; /* the other variables hold one number for all points */
    size_t count;
    cfm_jet_layout layout;
    size_t slot_size;
    unsigned parts[CFM_MAX_SLOTS];
    _Alignas(64) double constants[3][CFM_LANES];
    _Alignas(64) double workspace[WORKSPACE];
} machine;

static void prepare(machine *m, const cfm_program *program, int derivatives, size_t block_limit)
{
    size_t jet = (size_t)cfm_jet_size(derivatives);
    size_t room = WORKSPACE / (jet * CFM_LANES * (size_t)(program->slots ? program->slots : 1));
    size_t wanted = (block_limit + CFM_LANES - 1) / CFM_LANES;
    m->program = program;
    m->layout.derivatives = derivatives;
    m->layout.pitch = (room < wanted ? room : wanted) * CFM_LANES;
    m->slot_size = jet * m->layout.pitch;
}

CFM_INLINE void fill(double *out, size_t begin, size_t end, double value)
{
#pragma omp simd
    for (size_t i = begin; i < end; i++)
        out[i] = value;
}

CFM_INLINE cfm_row fetch(machine *m, const cfm_operation *source, int position)
{
    if (source->op == CFM_OP_CONSTANT) {
        fill(m->constants[position], 0, CFM_LANES, source->constant);
        return (cfm_row){m->constants[position], 0};
    }
    return (cfm_row){m->workspace + source->slot * m->slot_size,
                     source->variables & m->varying ? CFM_LANES : 0};
}

CFM_INLINE unsigned parts_of(const machine *m, const cfm_operation *source)
{
    return source->op == CFM_OP_CONSTANT ? 0 : m->parts[source->slot];
}

/* The last vector is padded with the last point, which is as harmless as that point. */
CFM_INLINE unsigned load_variable(const machine *m, const cfm_operation *item, double *out)
{
    int variable = __builtin_ctz(item->variables);
    const double *source = m->variable[variable];
    size_t padded = m->layout.vectors * CFM_LANES;
    if (!(item->variables & m->varying)) {
        fill(out, 0, CFM_LANES, *source);
        return 0;
    }
    fill(out + padded - CFM_LANES, 0, CFM_LANES, source[m->count - 1]);
    memcpy(out, source, m->count * sizeof(double));
    if (m->layout.derivatives == 0 || variable >= CFM_VARIABLE_NORMAL)
        return 0;
    fill(out + (size_t)(CFM_JET_GRADIENT + variable) * m->layout.pitch, 0, padded, 1);
    return 1U << (CFM_JET_GRADIENT + variable);
}

CFM_INLINE unsigned execute(machine *m, const cfm_operation *item, double *out)
{
    const cfm_operation *code = m->program->code;
    int arity = cfm_op_arity(item->op);
    cfm_row rows[3];
    for (int k = 0; k < arity; k++)
        rows[k] = fetch(m, &code[item->operand[k]], k);
    cfm_op_apply(item->op, item->variables & m->varying ? m->layout.vectors : 1, rows, out);
    cfm_jets operands[3];
    unsigned parts = 0;
    for (int k = 0; m->layout.derivatives && k < arity; k++) {
        operands[k] = (cfm_jets){rows[k], parts_of(m, &code[item->operand[k]])};
        parts |= operands[k].parts;
    }
    return parts ? cfm_chain_rule(item->op, &m->layout, operands, out) : 0;
}

CFM_INLINE double number_of(const machine *m, const cfm_operation *item, int k)
{
    const cfm_operation *source =
        &m->program->code[item->operand[k < cfm_op_arity(item->op) ? k : 0]];
    return source->op == CFM_OP_CONSTANT ? source->constant
                                         : m->workspace[source->slot * m->slot_size];
}

/* Arithmetic that is the same along a line, which is most of a formula's operations. */
CFM_INLINE unsigned execute_once(const machine *m, const cfm_operation *item, double *out)
{
    fill(out, 0, CFM_LANES,
         cfm_op_arithmetic(item->op, number_of(m, item, 0), number_of(m, item, 1),
                           number_of(m, item, 2)));
    return 0;
}

/* Writes each part of the result to `count` numbers from out[part] + offset on. */
CFM_KERNEL static void run(machine *m, size_t count, double *const *out, size_t offset)
{
    m->count = count;
    m->layout.vectors = (count + CFM_LANES - 1) / CFM_LANES;
    for (int i = 0; i < m->program->count; i++) {
        const cfm_operation *item = &m->program->code[i];
        double *slot = m->workspace + item->slot * m->slot_size;
        if (item->op == CFM_OP_VARIABLE)
            m->parts[item->slot] = load_variable(m, item, slot);
        else if (item->op == CFM_OP_CONSTANT)
            continue;
        else if (item->variables & m->varying || cfm_op_from_library(item->op))
            m->parts[item->slot] = execute(m, item, slot);
        else
            m->parts[item->slot] = execute_once(m, item, slot);
    }
    const cfm_operation *last = cfm_program_result(m->program);
    cfm_jets result = {fetch(m, last, 0), parts_of(m, last)};
    for (int part = 0; part < cfm_jet_size(m->layout.derivatives); part++) {
        if (part == 0 ? result.value.step : result.parts >> part & 1U)
            memcpy(out[part] + offset, result.value.data + (size_t)part * m->layout.pitch,
                   count * sizeof(double));
        else
            fill(out[part] + offset, 0, count, part == 0 ? result.value.data[0] : 0);
    }
}

void cfm_program_evaluate(const cfm_program *program, const cfm_points *points, int derivatives,
                          cfm_values *values)
{
    machine m;
    size_t count = (size_t)points->count;
    prepare(&m, program, derivatives, count);
    m.varying = ~0U;
    double *out[CFM_JET];
    for (int part = 0; part < CFM_JET; part++)
        out[part] = cfm_values_part(values, part);
    for (size_t done = 0; done < count; done += m.layout.pitch) {
        for (int k = 0; k < 3; k++) {
            m.variable[k] = points->x[k] + done;
            m.variable[CFM_VARIABLE_NORMAL + k] = points->normal[k] + done;
        }
        m.variable[CFM_VARIABLE_KAPPA] = points->kappa + done;
        run(&m, count - done < m.layout.pitch ? count - done : m.layout.pitch, out, done);
    }
}

/* Two loops, so that the product and the sum round as in cfm_grid_coordinate. */
CFM_KERNEL static void list_coordinates(const cfm_grid *grid, int axis, int first, int count,
                                        double *restrict out)
{
    int padded = (count + CFM_LANES - 1) & -CFM_LANES;
    double spacing = grid->spacing[axis];
    double min = grid->min[axis];
#pragma omp simd
    for (int i = 0; i < padded; i++)
        out[i] = (first + i) * spacing;
#pragma omp simd
    for (int i = 0; i < padded; i++)
        out[i] += min;
    int last = grid->shape[axis] - 1 - first;
    if (last >= 0 && last < count)
        out[last] = grid->max[axis];
}

void cfm_program_evaluate_line(const cfm_program *program, const cfm_grid *grid, const int first[3],
                               int axis, int count, double *values)
{
    machine m;
    prepare(&m, program, 0, (size_t)(count < LINE_BLOCK ? count : LINE_BLOCK));
    double fixed[CFM_VARIABLES] = {0};
    _Alignas(64) double along[LINE_BLOCK];
    double *out[CFM_JET] = {values};
    cfm_grid_point(grid, first, fixed);
    for (int k = 0; k < CFM_VARIABLES; k++)
        m.variable[k] = k == axis ? along : &fixed[k];
    m.varying = 1U << axis;
    for (int done = 0, block = (int)m.layout.pitch; done < count; done += block) {
        int length = count - done < block ? count - done : block;
        list_coordinates(grid, axis, first[axis] + done, length, along);
        run(&m, (size_t)length, out, (size_t)done);
    }
}
