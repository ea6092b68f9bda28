/* VTK's XML files, in which points and vectors have three components. */
#include "api/render.h"
#include "api/text/number.h"
#include "api/write/formats.h"
#include "api/write/tables.h"

static void add_file_start(api_text *text, const char *type)
{
    api_text_format(text,
                    "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" "
                    "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n",
                    type);
}

/* ---- ImageData: x varies fastest. Nodes are its points, and voxels its cells ---- */

static api_walk walk_for_vtk(const api_result *result, api_array_id field)
{
    static const int axes[2][3] = {{1, 0, 2}, {2, 1, 0}};
    size_t padding = api_row_size(3, field) - api_row_size(result->dim, field);
    return api_walk_start(result, field, axes[result->dim - 2], padding);
}

static void add_image_start(api_text *text, const api_result *result)
{
    char extent[80] = "";
    for (int k = 0; k < 3; k++)
        api_append(extent, sizeof extent, "%s0 %zu", k ? " " : "",
                   k < result->dim ? result->shape[k] - !result->voxels : 0);
    add_file_start(text, "ImageData");
    api_text_format(text, "<ImageData WholeExtent=\"%s\"", extent);
    for (int k = 0; k < 3; k++)
        api_text_add_number(text, k ? " " : " Origin=\"", k < result->dim ? result->min[k] : 0);
    for (int k = 0; k < 3; k++)
        api_text_add_number(text, k ? " " : "\" Spacing=\"",
                            api_grid_spacing(result, k < result->dim ? k : 0));
    api_text_format(text, "\">\n<Piece Extent=\"%s\">\n", extent);
}

static void describe_fields(api_text *text, const api_result *result, unsigned fields)
{
    const char *tag = result->voxels ? "CellData" : "PointData";
    unsigned vectors = fields & (1U << API_GRADIENT | 1U << API_FLUX);
    api_text_format(text, "<%s", tag);
    if (fields != vectors)
        api_text_add_string(text, " Scalars=", api_field_name(api_first_array(fields & ~vectors)));
    if (vectors)
        api_text_add_string(text, " Vectors=", api_field_name(api_first_array(vectors)));
    api_text_add(text, ">\n");
    for (size_t offset = 0; fields; fields &= fields - 1) {
        api_array_id field = api_first_array(fields);
        api_walk walk = walk_for_vtk(result, field);
        api_text_format(text,
                        "<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" "
                        "format=\"appended\" offset=\"%zu\"/>\n",
                        field == API_REGION ? "UInt16" : "Float64", api_field_name(field),
                        api_column_count(3, field), offset);
        offset += sizeof(uint64_t) + walk.nodes * walk.padded_size;
    }
    api_text_format(text, "</%s>\n", tag);
}

void api_write_vti(api_script *script, unsigned arrays)
{
    add_image_start(&script->text, script->result);
    describe_fields(&script->text, script->result, arrays);
    api_text_add(&script->text, "</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_");
    for (; arrays; arrays &= arrays - 1) {
        api_walk walk = walk_for_vtk(script->result, api_first_array(arrays));
        uint64_t size = walk.nodes * walk.padded_size;
        api_text_add_bytes(&script->text, &size, sizeof size);
        api_script_add_walk(script, API_BYTES, walk);
    }
    api_text_add(&script->text, "\n</AppendedData>\n</VTKFile>\n");
}

/* ---- PolyData: every interface in one piece, as text, which any XML parser can read ---- */

static char *print_cells(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    return api_print_cells(out, result, lines, row, ' ', false);
}

static char *print_point(char *out, const api_result *result, const api_lines *lines, size_t row)
{
    return stpcpy(print_cells(out, result, lines, row), result->dim == 2 ? " 0" : "");
}

static char *print_element_end(char *out, const api_result *result, const api_lines *lines,
                               size_t row)
{
    (void)lines;
    return api_print_integer(out, (row + 1) * (size_t)result->dim);
}

static void add_data_array(api_script *script, const char *type, const char *name, api_lines lines)
{
    api_text_format(&script->text,
                    "<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" "
                    "format=\"ascii\">\n",
                    type, name, lines.print == print_point ? 3 : 1);
    lines.end = script->result->rows[lines.array];
    lines.joint = '\n';
    api_script_add_lines(script, lines);
    api_text_add(&script->text, "\n</DataArray>\n");
}

void api_write_vtp(api_script *script, unsigned arrays)
{
    (void)arrays;
    api_text *text = &script->text;
    int dim = script->result->dim;
    const char *cells = dim == 2 ? "Lines" : "Polys";
    add_file_start(text, "PolyData");
    api_text_format(text, "<PolyData>\n<Piece NumberOfPoints=\"%zu\" NumberOf%s=\"%zu\">\n",
                    script->result->rows[API_SURFACE], cells, script->result->rows[API_ELEMENTS]);
    api_text_format(text, "<PointData Scalars=\"%s\">\n", api_surface_columns[0]);
    for (int i = 0; api_surface_columns[i]; i++)
        add_data_array(
            script, i < API_SURFACE_VALUES ? "Float64" : "Int32", api_surface_columns[i],
            (api_lines){print_cells, .array = API_SURFACE, .column = dim + i, .columns = 1});
    api_text_add(text, "</PointData>\n<Points>\n");
    add_data_array(script, "Float64", "points",
                   (api_lines){print_point, .array = API_SURFACE, .columns = dim});
    api_text_format(text, "</Points>\n<%s>\n", cells);
    add_data_array(script, "Int64", "connectivity",
                   (api_lines){print_cells, .array = API_ELEMENTS, .columns = dim});
    add_data_array(script, "Int64", "offsets",
                   (api_lines){print_element_end, .array = API_ELEMENTS});
    api_text_format(text, "</%s>\n</Piece>\n</PolyData>\n</VTKFile>\n", cells);
}
