/* The whole result as JSON: the summary, the probes, and the outputs under `fields`. */
#include "api/render.h"
#include "api/write/formats.h"
#include "api/write/tables.h"

/* One cell as a number, and several as a list. */
static char *print_value(char *out, const api_result *result, const api_lines *cells, size_t row)
{
    if (cells->columns == 1)
        return api_print_cells(out, result, cells, row, ',', true);
    *out = '[';
    return stpcpy(api_print_cells(out + 1, result, cells, row, ',', true), "]");
}

static char *print_probe(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    static const char *const keys[] = {"{\"at\":", ",\"value\":", ",\"gradient\":", ",\"region\":"};
    const int widths[] = {result->dim, 1, result->dim, 1};
    api_lines cells = *lines;
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        cells.columns = widths[i];
        out = print_value(stpcpy(out, keys[i]), result, &cells, row);
        cells.column += widths[i];
    }
    return stpcpy(out, "}");
}

static void add_list(api_script *script, const char *before, const char *key, api_lines lines)
{
    lines.joint = ',';
    api_text_format(&script->text, "%s\"%s\":[", before, key);
    api_script_add_lines(script, lines);
    api_text_add(&script->text, "]");
}

static api_lines rows_of(const api_result *result, api_array_id array, size_t interface)
{
    return (api_lines){print_value,
                       api_table_start(result, array, interface),
                       api_table_start(result, array, interface + 1),
                       .array = array,
                       .columns = result->dim,
                       .first_vertex = api_table_start(result, API_SURFACE, interface)};
}

static void add_surfaces(api_script *script)
{
    const api_result *result = script->result;
    api_text_add(&script->text, "[");
    for (size_t k = 0; k < result->interface_count; k++) {
        api_lines vertices = rows_of(result, API_SURFACE, k);
        add_list(script, k ? ",{" : "{", "vertices", vertices);
        add_list(script, ",", "elements", rows_of(result, API_ELEMENTS, k));
        vertices.columns = 1;
        for (int i = 0; i < API_SURFACE_VALUES; i++) {
            vertices.column = result->dim + i;
            add_list(script, ",", api_surface_columns[i], vertices);
        }
        api_text_add(&script->text, "}");
    }
    api_text_add(&script->text, "]");
}

void api_write_json(api_script *script, unsigned arrays)
{
    const api_result *result = script->result;
    script->prefix = result->summary;
    script->prefix_size = result->summary_size - 1;
    if (!result->probes_in_summary)
        add_list(script, ",", "probes",
                 (api_lines){print_probe, .end = result->rows[API_PROBES], .array = API_PROBES});
    int count = 0;
    for (int field = 0; field < API_FIELD_COUNT; field++) {
        if (!(arrays & 1U << field))
            continue;
        api_text_add_string(&script->text, count++ ? "," : ",\"fields\":{", api_field_name(field));
        api_text_add(&script->text, ":");
        if (field == API_SURFACE)
            add_surfaces(script);
        else
            api_script_add_walk(script, API_NESTED_LISTS,
                                api_walk_start(result, field, result->axes, 0));
    }
    api_text_add(&script->text, count ? "}}\n" : "}\n");
}
