#include "api/write/script.h"

enum { NPY_ALIGNMENT = 64 };

const char *api_dtype_of(api_field field)
{
    return field == API_REGION ? "<u2" : "<f8";
}

api_word_list api_shape_of(const api_result *result, api_field field, const char *joint)
{
    api_word_list shape = {""};
    for (int k = 0; k < result->dim; k++)
        api_append(shape.text, sizeof shape.text, "%s%zu", k ? joint : "",
                   result->shape[result->axes[k]]);
    if (field == API_GRADIENT)
        api_append(shape.text, sizeof shape.text, "%s%d", joint, result->dim);
    return shape;
}

static void insert(api_script *script, api_walk walk, api_field field, bool as_json)
{
    script->inserts[script->insert_count++] = (api_insert){script->text.size, walk, field, as_json};
}

void api_script_json(api_script *script, const api_result *result, unsigned fields)
{
    script->prefix = result->summary;
    script->prefix_size = result->summary_size - 1;
    for (int field = 0; field < API_FIELD_COUNT; field++)
        if (fields & 1U << field) {
            api_text_add_string(&script->text, script->insert_count ? "," : ",\"fields\":{",
                                api_field_name(field));
            api_text_add(&script->text, ":");
            insert(script, api_walk_start(result, field, result->axes, 0), field, true);
        }
    api_text_add(&script->text, fields ? "}}\n" : "}\n");
}

void api_script_raw(api_script *script, const api_result *result, api_field field)
{
    api_text_add(&script->text, "");
    insert(script, api_walk_start(result, field, result->axes, 0), field, false);
}

void api_script_npy(api_script *script, const api_result *result, api_field field)
{
    char dictionary[2 * NPY_ALIGNMENT] = "";
    const unsigned char length = sizeof dictionary - 10;
    const unsigned char start[10] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, length, 0};
    api_append(dictionary, length, "{'descr': '%s', 'fortran_order': False, 'shape': (%s), }",
               api_dtype_of(field), api_shape_of(result, field, ", ").text);
    api_text_add_bytes(&script->text, start, sizeof start);
    api_text_format(&script->text, "%-*s\n", length - 1, dictionary);
    api_script_raw(script, result, field);
}

/* ---- VTK's ImageData: x varies fastest, and vectors have three components ---- */

static api_walk walk_for_vtk(const api_result *result, api_field field)
{
    static const int axes[2][3] = {{1, 0, 2}, {2, 1, 0}};
    size_t padding = api_node_size(3, field) - api_node_size(result->dim, field);
    return api_walk_start(result, field, axes[result->dim - 2], padding);
}

static void add_image_start(api_text *text, const api_result *result)
{
    char extent[80] = "";
    api_append(extent, sizeof extent, "0 %zu 0 %zu 0 %zu", result->shape[0] - 1,
               result->shape[1] - 1, result->shape[2] - 1);
    api_text_format(text,
                    "<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\" "
                    "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
                    "<ImageData WholeExtent=\"%s\"",
                    extent);
    for (int k = 0; k < 3; k++)
        api_text_add_number(text, k ? " " : " Origin=\"", k < result->dim ? result->min[k] : 0);
    for (int k = 0; k < 3; k++) {
        int axis = k < result->dim ? k : 0;
        api_text_add_number(text, k ? " " : "\" Spacing=\"",
                            (result->max[axis] - result->min[axis]) /
                                (double)(result->shape[axis] - 1));
    }
    api_text_format(text, "\">\n<Piece Extent=\"%s\">\n", extent);
}

static void add_point_data(api_text *text, const api_result *result, unsigned fields)
{
    unsigned scalars = fields & ~(1U << API_GRADIENT);
    api_text_add(text, "<PointData");
    if (scalars)
        api_text_add_string(text, " Scalars=", api_field_name(__builtin_ctz(scalars)));
    if (fields != scalars)
        api_text_add_string(text, " Vectors=", api_field_name(API_GRADIENT));
    api_text_add(text, ">\n");
    size_t offset = 0;
    for (int field = 0; field < API_FIELD_COUNT; field++)
        if (fields & 1U << field) {
            api_walk walk = walk_for_vtk(result, field);
            api_text_format(text,
                            "<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" "
                            "format=\"appended\" offset=\"%zu\"/>\n",
                            field == API_REGION ? "UInt16" : "Float64", api_field_name(field),
                            field == API_GRADIENT ? 3 : 1, offset);
            offset += sizeof(uint64_t) + walk.nodes * walk.padded_size;
        }
    api_text_add(text, "</PointData>\n");
}

void api_script_vti(api_script *script, const api_result *result, unsigned fields)
{
    add_image_start(&script->text, result);
    add_point_data(&script->text, result, fields);
    api_text_add(&script->text, "</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_");
    for (int field = 0; field < API_FIELD_COUNT; field++)
        if (fields & 1U << field) {
            api_walk walk = walk_for_vtk(result, field);
            uint64_t size = walk.nodes * walk.padded_size;
            api_text_add_bytes(&script->text, &size, sizeof size);
            insert(script, walk, field, false);
        }
    api_text_add(&script->text, "\n</AppendedData>\n</VTKFile>\n");
}
