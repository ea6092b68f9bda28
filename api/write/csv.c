/* CSV: a line of column names, then a line for each node, vertex or probe. */
#include "api/render.h"
#include "api/write/formats.h"
#include "api/write/tables.h"

static char *print_row(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    for (unsigned left = lines->fields; left; left &= left - 1) {
        api_array_id array = api_first_array(left);
        api_lines cells = {.array = array, .columns = api_column_count(result->dim, array)};
        if (left != lines->fields)
            *out++ = ',';
        out = api_print_cells(out, result, &cells, row, ',', false);
    }
    return out;
}

/* Lines follow the job's `array_axes`, so that a column reshapes into the same array as .npy. */
static char *print_node(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    size_t index[3] = {0};
    for (int k = result->dim - 1; k >= 0; k--) {
        index[result->axes[k]] = row % result->shape[result->axes[k]];
        row /= result->shape[result->axes[k]];
    }
    for (int k = 0; k < result->dim; k++)
        out = stpcpy(api_print_plain_number(out, api_grid_coordinate(result, k, index[k])), ",");
    size_t node = (index[0] * result->shape[1] + index[1]) * result->shape[2] + index[2];
    return print_row(out, result, lines, node);
}

static void add_components(api_text *text, const char *name, int count)
{
    for (int k = 0; k < count; k++)
        api_text_format(text, count > 1 ? ",%s_%c" : ",%s", name, 'x' + k);
}

static void add_column_names(api_text *text, int dim, api_array_id array)
{
    if (array == API_SURFACE) {
        for (const char *const *name = api_surface_columns; *name; name++)
            add_components(text, *name, 1);
    } else if (array == API_PROBES) {
        add_components(text, "value", 1);
        add_components(text, "gradient", dim);
        add_components(text, "region", 1);
    } else {
        add_components(text, api_field_name(array), api_column_count(dim, array));
    }
}

void api_write_csv(api_script *script, unsigned arrays)
{
    const api_result *result = script->result;
    size_t rows = result->rows[api_first_array(arrays)];
    api_text_add(&script->text, result->dim == 2 ? "x,y" : "x,y,z");
    for (unsigned left = arrays; left; left &= left - 1)
        add_column_names(&script->text, result->dim, api_first_array(left));
    api_text_add(&script->text, rows ? "\n" : "");
    api_script_add_lines(script, (api_lines){arrays & API_GRID_FIELDS ? print_node : print_row,
                                             .end = rows, .joint = '\n', .fields = arrays});
    api_text_add(&script->text, "\n");
}
