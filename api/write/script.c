#include "api/write/script.h"

#include "api/text/number.h"
#include "api/write/tables.h"

#include <math.h>
#include <stdlib.h>

static void add_insert(api_script *script, api_insert insert)
{
    if (script->insert_count == script->insert_capacity) {
        size_t capacity = 2 * script->insert_capacity + API_ARRAY_COUNT;
        api_insert *grown = realloc(script->inserts, capacity * sizeof *grown);
        if (!grown) {
            script->text.failed = true;
            return;
        }
        script->inserts = grown;
        script->insert_capacity = capacity;
    }
    insert.after = script->text.size;
    script->inserts[script->insert_count++] = insert;
}

void api_script_add_walk(api_script *script, api_insert_kind kind, api_walk walk)
{
    if (walk.nodes > 0)
        add_insert(script, (api_insert){.kind = kind, .walk = walk});
}

void api_script_add_lines(api_script *script, api_lines lines)
{
    if (lines.begin < lines.end)
        add_insert(script, (api_insert){.kind = API_LINES, .lines = lines});
}

void api_script_release(api_script *script)
{
    free(script->text.data);
    free(script->inserts);
}

char *api_print_plain_number(char *out, double value)
{
    return isfinite(value) ? api_print_number(out, value) : stpcpy(out, "nan");
}

/* The last column of the probes and of the vertices holds an index, though as a double. */
static bool holds_indices(const api_result *result, api_array_id array, int column)
{
    return api_cell_size(array) != sizeof(double) ||
           (!(API_GRID_FIELDS & 1U << array) && column == api_column_count(result->dim, array) - 1);
}

char *api_print_cells(char *out, const api_result *result, const api_lines *cells, size_t row,
                      char between, bool json)
{
    for (int column = cells->column; column < cells->column + cells->columns; column++) {
        double value = api_table_cell(result, cells->array, row, column);
        if (column > cells->column)
            *out++ = between;
        if (cells->array == API_ELEMENTS)
            value -= (double)cells->first_vertex;
        if (holds_indices(result, cells->array, column) && value >= 0 && value <= UINT32_MAX)
            out = api_print_integer(out, (uint64_t)value);
        else
            out = json ? api_print_number(out, value) : api_print_plain_number(out, value);
    }
    return out;
}
