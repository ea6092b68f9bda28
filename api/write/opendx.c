/* OpenDX's regular grid, laid out as molecular viewers expect: three axes, with z varying fastest,
 * and three numbers a line. A 2-D result is one layer. */
#include "api/render.h"
#include "api/write/formats.h"
#include "api/write/tables.h"

enum { NUMBERS_A_LINE = 3 };

static char *print_line(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    size_t first = row * NUMBERS_A_LINE;
    for (size_t i = first; i < first + NUMBERS_A_LINE && i < result->rows[lines->array]; i++) {
        if (i > first)
            *out++ = ' ';
        out = api_print_cells(out, result, lines, i, ' ', false);
    }
    return out;
}

static void add_positions(api_text *text, const api_result *result)
{
    char counts[80] = "";
    api_append(counts, sizeof counts, "counts %zu %zu %zu", result->shape[0], result->shape[1],
               result->shape[2]);
    api_text_format(text, "object 1 class gridpositions %s\norigin", counts);
    for (int k = 0; k < 3; k++)
        api_text_add_number(text, " ", k < result->dim ? api_grid_coordinate(result, k, 0) : 0);
    for (int axis = 0; axis < 3; axis++)
        for (int k = 0; k < 3; k++)
            api_text_add_number(text, k ? " " : "\ndelta ",
                                k == axis ? api_grid_spacing(result, k < result->dim ? k : 0) : 0);
    api_text_format(text, "\nobject 2 class gridconnections %s\n", counts);
}

void api_write_dx(api_script *script, unsigned arrays)
{
    api_array_id field = api_first_array(arrays);
    size_t nodes = script->result->rows[field];
    api_text_format(&script->text, "# The %s, from cfm\n", api_field_name(field));
    add_positions(&script->text, script->result);
    api_text_format(&script->text,
                    "object 3 class array type double rank 0 items %zu data follows\n", nodes);
    api_script_add_lines(script, (api_lines){print_line, .end = (nodes - 1) / NUMBERS_A_LINE + 1,
                                             .joint = '\n', .array = field, .columns = 1});
    api_text_format(&script->text,
                    "\nattribute \"dep\" string \"positions\"\n"
                    "object \"%s\" class field\n"
                    "component \"positions\" value 1\n"
                    "component \"connections\" value 2\n"
                    "component \"data\" value 3\n",
                    api_field_name(field));
}
