/* Arrays as NumPy keeps them: bare, as a .npy file, or several in a bundle after the summary. */
#include "api/render.h"
#include "api/write/formats.h"

#include <stdio.h>

enum { BUNDLE_ALIGNMENT = 8 };

const char *api_dtype_of(api_array_id array)
{
    if (array == API_REGION)
        return "<u2";
    return array == API_ELEMENTS ? "<u4" : "<f8";
}

api_word_list api_shape_of(const api_result *result, api_array_id array, const char *joint)
{
    api_word_list shape = {""};
    bool on_grid = API_GRID_FIELDS & 1U << array;
    for (int k = 0; k < (on_grid ? result->dim : 1); k++)
        api_append(shape.text, sizeof shape.text, "%s%zu", k ? joint : "",
                   on_grid ? result->shape[result->axes[k]] : result->rows[array]);
    if (api_column_count(result->dim, array) > 1)
        api_append(shape.text, sizeof shape.text, "%s%d", joint,
                   api_column_count(result->dim, array));
    return shape;
}

void api_write_raw(api_script *script, unsigned arrays)
{
    const api_result *result = script->result;
    api_text_add(&script->text, "");
    api_script_add_walk(script, API_BYTES,
                        api_walk_start(result, api_first_array(arrays), result->axes, 0));
}

api_npy_header api_npy_header_of(const api_result *result, api_array_id array)
{
    enum { START = 10, LENGTH = sizeof(api_npy_header) - START };
    char dictionary[LENGTH] = "";
    api_npy_header header = {{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, LENGTH, 0}};
    api_append(dictionary, LENGTH, "{'descr': '%s', 'fortran_order': False, 'shape': (%s), }",
               api_dtype_of(array), api_shape_of(result, array, ", ").text);
    (void)snprintf((char *)header.bytes + START, LENGTH, "%-*s", LENGTH - 1, dictionary);
    header.bytes[sizeof header - 1] = '\n';
    return header;
}

void api_write_npy(api_script *script, unsigned arrays)
{
    api_npy_header header = api_npy_header_of(script->result, api_first_array(arrays));
    api_text_add_bytes(&script->text, &header, sizeof header);
    api_write_raw(script, arrays);
}

static size_t size_of(const api_result *result, api_array_id array)
{
    return result->rows[array] * api_row_size(result->dim, array);
}

static size_t padding_after(size_t size)
{
    return -size % BUNDLE_ALIGNMENT;
}

static void add_contents(api_text *text, const api_result *result, unsigned arrays)
{
    size_t offset = 0;
    api_text_format(text, ",\"interface_count\":%zu,\"arrays\":[", result->interface_count);
    for (unsigned left = arrays; left; left &= left - 1) {
        api_array_id array = api_first_array(left);
        api_text_format(text, "%s{\"name\":\"%s\",\"dtype\":\"%s\",\"shape\":[%s],\"offset\":%zu}",
                        left == arrays ? "" : ",", api_field_name(array), api_dtype_of(array),
                        api_shape_of(result, array, ",").text, offset);
        offset += size_of(result, array) + padding_after(size_of(result, array));
    }
    api_text_add(text, "]}");
}

void api_write_bundle(api_script *script, unsigned arrays)
{
    static const char zeros[BUNDLE_ALIGNMENT];
    const api_result *result = script->result;
    if (arrays & 1U << API_SURFACE)
        arrays |= 1U << API_ELEMENTS;
    script->prefix = result->summary;
    script->prefix_size = result->summary_size - 1;
    add_contents(&script->text, result, arrays);
    size_t line = script->prefix_size + script->text.size + 1;
    api_text_format(&script->text, "%*s\n", (int)padding_after(line), "");
    for (; arrays; arrays &= arrays - 1) {
        api_write_raw(script, arrays);
        api_text_add_bytes(&script->text, zeros,
                           padding_after(size_of(result, api_first_array(arrays))));
    }
}
