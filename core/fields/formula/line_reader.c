/* An operation is "mixed" if it varies both along the lines and across them. Only those are run for
 * each line, and the other results that they read come from tables. */
#include "core/fields/line_reader.h"

#include "core/fields/formula/formula.h"
#include "core/fields/formula/operations.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_TABLES = 64,
    LONGEST_LINE = 8200,
    SHORTEST_RUN = 16, /* a small zone would not repay its tables */
    WINDOW = 264,      /* lines in a table across them */
    BLOCK = 264,       /* nodes at a time, so that a few slots stay in the first cache */
    TASK_NODES = 1 << 16,
    TASK_LINES = 32,
    FEWEST_TASKS = 16
};

typedef struct {
    _Alignas(64) double repeated[CFM_LANES]; /* a table across the lines, at this one */
    int operation;
    bool along;
    cfm_program *program;
    double *values;
} table;

typedef struct cfm_tabulated {
    table tables[MOST_TABLES];
    int table_count, mixed_count;
    const cfm_program *program;
    int *mixed;
    cfm_row *rows;   /* where each operation's result is */
    double *numbers; /* the slots, and then the tables */
    bool failed;
    int corner[3]; /* the first node of the tables; -1 before they are filled */
} tabulated;

static void destroy(tabulated *formula)
{
    if (!formula)
        return;
    for (int t = 0; t < formula->table_count; t++)
        free(formula->tables[t].program);
    free(formula->mixed);
    free(formula->rows);
    free(formula->numbers);
    free(formula);
}

/* False if there is no room for it. Until the first line, a step marks what has a row. */
static bool provide(tabulated *formula, int operation, int axis)
{
    if (formula->rows[operation].step)
        return true;
    if (formula->table_count == MOST_TABLES)
        return false;
    const cfm_operation *code = formula->program->code;
    cfm_program *part = cfm_program_compile(code, operation);
    formula->tables[formula->table_count++] =
        (table){.operation = operation, code[operation].variables >> axis & 1, part, NULL};
    formula->rows[operation].step = CFM_LANES;
    formula->failed = !part;
    return part && part->slots <= CFM_MAX_SLOTS;
}

static bool sort_operations(tabulated *formula, int axis)
{
    const cfm_program *program = formula->program;
    bool fits = true;
    for (int i = 0; i < program->count && fits; i++) {
        const cfm_operation *item = &program->code[i];
        if ((item->variables >> (axis - 1) & 3) != 3)
            continue;
        for (int k = 0; k < cfm_op_arity(item->op); k++)
            fits = fits && provide(formula, item->operand[k], axis);
        formula->mixed[formula->mixed_count++] = i;
        formula->rows[i].step = CFM_LANES;
    }
    return fits && provide(formula, program->count - 1, axis);
}

/* A table along the lines is read in whole vectors from any node, so zeros follow it. */
static bool share_numbers(tabulated *formula, int length)
{
    size_t slots = (size_t)formula->program->slots * BLOCK;
    size_t room =
        (size_t)cfm_clamp(length / CFM_LANES * CFM_LANES + 2 * CFM_LANES, WINDOW, INT_MAX);
    formula->numbers = cfm_allocate(slots + room * (size_t)formula->table_count, sizeof(double));
    formula->failed = !formula->numbers;
    if (formula->failed)
        return false;
    for (int t = 0; t < formula->table_count; t++) {
        formula->tables[t].values = formula->numbers + slots + room * (size_t)t;
        memset(formula->tables[t].values + length, 0, CFM_LANES * sizeof(double));
    }
    return true;
}

/* NULL where tables do not serve, and if memory runs out. */
static tabulated *tabulate(cfm_line_reader *reader, const cfm_field *field)
{
    const cfm_grid *grid = reader->grid;
    bool suits = cfm_field_is_formula(field) && cfm_grid_line_length(grid) <= LONGEST_LINE;
    tabulated *formula = suits ? cfm_allocate(1, sizeof *formula) : NULL;
    reader->failed |= suits && !formula;
    if (!formula)
        return NULL;
    const cfm_program *program = cfm_formula_program(field);
    *formula = (tabulated){.program = program,
                           cfm_allocate((size_t)program->count, sizeof(int)),
                           cfm_allocate_zeros((size_t)program->count, sizeof(cfm_row)),
                           .corner = {-1, -1, -1}};
    if (formula->mixed && formula->rows && sort_operations(formula, grid->dim - 1) &&
        share_numbers(formula, cfm_grid_line_length(grid)))
        return formula;
    reader->failed |= !formula->mixed || !formula->rows || formula->failed;
    destroy(formula);
    return NULL;
}

static void fill_tables(tabulated *formula, const cfm_grid *grid, const int first[3])
{
    int across = grid->dim - 2;
    bool filled = formula->corner[0] >= 0;
    bool same_plane = filled && (across == 0 || first[0] == formula->corner[0]);
    bool same_window = filled && (unsigned)(first[across] - formula->corner[across]) < WINDOW;
    if (same_plane && same_window)
        return;
    formula->corner[0] = first[0];
    formula->corner[across] = first[across] / WINDOW * WINDOW;
    formula->corner[across + 1] = 0;
    for (table *own = formula->tables; own < formula->tables + formula->table_count; own++) {
        int axis = across + own->along;
        int count = grid->shape[axis] - formula->corner[axis];
        bool moves = !same_plane && cfm_program_result(own->program)->variables & 1;
        if (!filled || moves || (!own->along && !same_window))
            cfm_program_evaluate_line(own->program, grid, formula->corner, axis,
                                      own->along ? count : cfm_clamp(count, 0, WINDOW),
                                      own->values);
    }
}

CFM_KERNEL static void run_block(tabulated *formula, int line, int position, int count,
                                 double *values)
{
    cfm_row *rows = formula->rows;
    for (table *own = formula->tables; own < formula->tables + formula->table_count; own++) {
        double value = own->values[own->along ? 0 : line];
#pragma omp simd
        for (int lane = 0; lane < CFM_LANES; lane++)
            own->repeated[lane] = value;
        rows[own->operation] =
            own->along ? cfm_row_of(own->values + position) : (cfm_row){own->repeated, 0};
    }
    for (const int *i = formula->mixed; i < formula->mixed + formula->mixed_count; i++) {
        const cfm_operation *item = &formula->program->code[*i];
        double *slot = formula->numbers + (size_t)item->slot * BLOCK;
        cfm_row operands[3];
        for (int k = 0; k < cfm_op_arity(item->op); k++)
            operands[k] = rows[item->operand[k]];
        cfm_op_apply(item->op, (size_t)(count + CFM_LANES - 1) / CFM_LANES, operands, slot);
        rows[*i].data = slot;
    }
    cfm_row result = rows[formula->program->count - 1];
    if (result.step)
        memcpy(values, result.data, (size_t)count * sizeof *values);
    for (int i = 0; !result.step && i < count; i++)
        values[i] = result.data[0];
}

static tabulated *find_tables(cfm_line_reader *reader, const cfm_field *field, int count)
{
    for (int i = 0; i < CFM_TABULATED_FIELDS; i++) {
        if (!reader->fields[i] && count >= SHORTEST_RUN) {
            reader->fields[i] = field;
            reader->tabulated[i] = tabulate(reader, field);
        }
        if (!reader->fields[i] || reader->fields[i] == field)
            return reader->tabulated[i];
    }
    return NULL;
}

void cfm_line_read(cfm_line_reader *reader, const cfm_field *field, const int first[3], int count,
                   double *values)
{
    const cfm_grid *grid = reader->grid;
    int axis = grid->dim - 1;
    tabulated *formula = find_tables(reader, field, count);
    if (!formula) {
        cfm_field_evaluate_line(field, grid, first, axis, count, reader->degree, values);
        return;
    }
    fill_tables(formula, grid, first);
    for (int done = 0; done < count; done += BLOCK)
        run_block(formula, first[axis - 1] - formula->corner[axis - 1], first[axis] + done,
                  cfm_clamp(count - done, 0, BLOCK), values + done);
}

void cfm_line_reader_release(cfm_line_reader *reader)
{
    for (int i = 0; i < CFM_TABULATED_FIELDS; i++)
        destroy(reader->tabulated[i]);
}

size_t cfm_line_reader_grain(const cfm_grid *grid)
{
    size_t plenty = TASK_LINES + TASK_NODES / (size_t)cfm_grid_line_length(grid);
    size_t share = cfm_grid_line_grain(grid) + cfm_grid_lines(grid) / FEWEST_TASKS;
    return share < plenty ? share : plenty;
}
