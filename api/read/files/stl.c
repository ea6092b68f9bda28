/* STL meshes, binary or text, as nine coordinates for each triangle. Normals are ignored. */
#include "api/read/files/formats.h"
#include "api/read/files/lines.h"

/* A binary file has 80 bytes of free text and a count. Each triangle then has a normal, three
 * corners and two spare bytes. */
enum { COUNT_AT = 80, HEADER_BYTES = 84, TRIANGLE_BYTES = 50, NORMAL_BYTES = 12, COORDINATES = 9 };

static size_t binary_count(const api_body *file)
{
    return api_load_bytes((const char *)file->data + COUNT_AT, 4, false);
}

/* Its first word may well be "solid", so only its size tells. Some have a few bytes to spare. */
static bool is_binary(const api_body *file)
{
    return file->size >= HEADER_BYTES + TRIANGLE_BYTES &&
           binary_count(file) == (file->size - HEADER_BYTES) / TRIANGLE_BYTES;
}

static bool starts_as_text(const api_body *file)
{
    api_line_reader lines = api_lines_of(file);
    api_span line = {0};
    while (line.at == line.end && api_take_line(&lines, &line))
        line = api_trim(line);
    return api_take_prefix(&line, "solid");
}

bool api_looks_like_stl(const api_body *file)
{
    return is_binary(file) || starts_as_text(file);
}

static bool read_binary(const api_source *source, api_sink *sink)
{
    const char *triangles = (const char *)source->file.data + HEADER_BYTES;
    for (size_t i = 0; i < source->array.dims[0]; i++)
        api_sink_put(sink, source->type, triangles + i * TRIANGLE_BYTES + NORMAL_BYTES,
                     i * COORDINATES, COORDINATES);
    api_body_drop(&source->file, triangles, triangles + source->array.dims[0] * TRIANGLE_BYTES);
    return true;
}

typedef struct {
    api_line_reader lines;
    api_sink *sink; /* NULL to count alone */
    size_t triangles, corners;
    bool in_solid;
    api_fault *fault;
} text_reader;

/* Some exporters write the decimal mark of their language. */
static bool read_corner(text_reader *reader, api_span *line)
{
    double point[3];
    for (int k = 0; k < 3; k++) {
        api_span word = api_take_span(line);
        if (reader->sink && !api_parse_figure(word, (api_number_style){'.', false}, &point[k]) &&
            !api_parse_figure(word, (api_number_style){',', false}, &point[k]))
            return api_refuse_file(reader->fault,
                                   "has \"%.*s\" on line %zu, where a vertex needs its %c: give "
                                   "each vertex three finite numbers",
                                   API_QUOTED(word), reader->lines.number, 'x' + k);
    }
    if (reader->sink)
        api_sink_put(reader->sink, API_DOUBLES, point,
                     reader->triangles * COORDINATES + 3 * reader->corners, 3);
    reader->corners++;
    return true;
}

static bool end_facet(text_reader *reader)
{
    if (reader->corners != 3)
        return api_refuse_file(reader->fault,
                               "has a facet with %zu vertices, which ends on line %zu: export the "
                               "mesh as triangles",
                               reader->corners, reader->lines.number);
    reader->triangles++;
    reader->corners = 0;
    return true;
}

/* The rest of a line after "solid" or "endsolid" is a name. */
static bool read_line(text_reader *reader, api_span line)
{
    for (api_span word = api_take_span(&line); word.at < word.end; word = api_take_span(&line)) {
        if (api_span_is(word, "vertex")) {
            if (!read_corner(reader, &line))
                return false;
        } else if (api_span_is(word, "endfacet")) {
            if (!end_facet(reader))
                return false;
        } else if (api_take_prefix(&word, "solid") && !reader->in_solid) {
            reader->in_solid = true;
            return true;
        } else if (api_take_prefix(&word, "endsolid")) {
            reader->in_solid = false;
            return true;
        }
    }
    return true;
}

static bool read_text(const api_source *source, api_sink *sink, size_t *triangles, api_fault *fault)
{
    text_reader reader = {api_lines_of(&source->file), sink, .fault = fault};
    for (api_span line; api_take_line(&reader.lines, &line);)
        if (!read_line(&reader, line))
            return false;
    *triangles = reader.triangles;
    return reader.corners == 0 ||
           api_refuse_file(fault, "is cut short within a facet, on line %zu: export it again",
                           reader.lines.number);
}

static bool refuse_other(const api_body *file, api_fault *fault)
{
    /* The last byte of a binary file's count is 0, up to 16 million triangles. */
    if (file->size < HEADER_BYTES || ((const char *)file->data)[HEADER_BYTES - 1])
        return api_refuse_file(fault, "has no triangles: export the part as STL (with curl, write "
                                      "-F name=@path)");
    return api_refuse_file(fault,
                           "has room for %zu triangles, but its header counts %zu: it is cut short "
                           "or was handled as text, so export it again",
                           (file->size - HEADER_BYTES) / TRIANGLE_BYTES, binary_count(file));
}

static bool open_stl(api_source *source, api_fault *fault)
{
    const api_body file = source->file;
    size_t triangles = 0;
    if (is_binary(&file)) {
        source->type = (api_item_type){'f', sizeof(float), false};
        triangles = binary_count(&file);
    } else if (api_source_decode(source, fault) && !read_text(source, NULL, &triangles, fault)) {
        return false;
    }
    api_source_set_rows(source, triangles, COORDINATES);
    return triangles > 0 || refuse_other(&file, fault);
}

static bool read_stl(const api_source *source, api_sink *sink, api_fault *fault)
{
    size_t triangles = 0;
    return source->type.size ? read_binary(source, sink)
                             : read_text(source, sink, &triangles, fault);
}

const api_file_format api_stl_format = {"an STL mesh", API_MESH, open_stl, read_stl};
