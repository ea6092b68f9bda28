/* Plays a reply's script, a run of bytes at a time. */
#include "api/render.h"

#include "api/text/number.h"
#include "api/write/formats.h"
#include "api/write/picture.h"
#include "api/write/tables.h"
#include "api/write/view.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PRINT_SIZE = 32 << 10 };

struct api_renderer {
    api_reply reply;
    api_script script;
    api_result result;
    unsigned char *buffer; /* for the walks */
    const char *run;       /* the bytes that are ready */
    size_t run_size;
    size_t text_done;
    size_t inserts_done;
    const unsigned char *block; /* nodes that wait to be printed */
    size_t block_nodes;
    size_t index[3]; /* of the first of them */
    size_t lines_done;
    char printed[PRINT_SIZE];
};

/* ---- Opening ---- */

static void add_header(api_reply *reply, const char *name, const char *value)
{
    api_header *header = &reply->headers[reply->header_count++];
    header->name = name;
    api_append(header->value, sizeof header->value, "%s", value);
}

static void add_norm(api_reply *reply, const char *name, double value)
{
    char digits[API_NUMBER_ROOM];
    *api_print_number(digits, value) = 0;
    if (isfinite(value))
        add_header(reply, name, digits);
}

static void describe_field(api_reply *reply, const api_result *result, api_array_id field)
{
    char axes[4] = "";
    for (int k = 0; k < result->dim; k++)
        axes[k] = (char)('x' + result->axes[k]);
    add_header(reply, "X-Cfm-Shape", api_shape_of(result, field, ",").text);
    add_header(reply, "X-Cfm-Dtype", api_dtype_of(field));
    add_header(reply, "X-Cfm-Axes", axes);
    add_header(reply, "X-Cfm-Field", api_field_name(field));
}

static void describe_result(api_reply *reply, const api_result *result, api_format format,
                            api_array_id field)
{
    char value[sizeof reply->headers->value] = "";
    bool whole = format == API_VTI || (format == API_CSV && API_GRID_FIELDS & 1U << field);
    api_append(value, sizeof value, "%s; filename=\"%s.%s\"",
               format == API_PNG ? "inline" : "attachment",
               whole ? "result" : api_field_name(field), api_format_name(format));
    add_header(reply, "Content-Disposition", value);
    describe_field(reply, result, field);
    *api_print_integer(value, result->warning_count) = 0;
    add_header(reply, "X-Cfm-Warnings", value);
    add_norm(reply, "X-Cfm-Error-Linf", result->linf);
    add_norm(reply, "X-Cfm-Error-L2", result->l2);
    add_norm(reply, "X-Cfm-Error-L1", result->l1);
    add_norm(reply, "X-Cfm-Error-Gradient-Linf", result->gradient_linf);
    add_norm(reply, "X-Cfm-Error-Estimated-Linf", result->estimated_linf);
}

static void draw(api_renderer *renderer, const api_result *result, const api_view *view,
                 api_array_id field)
{
    double range[2];
    char text[2 * API_NUMBER_ROOM];
    api_draw_picture(result, view, field, &renderer->script.text, range);
    *api_print_number(stpcpy(api_print_number(text, range[0]), ","), range[1]) = 0;
    add_header(&renderer->reply, "X-Cfm-Range", text);
}

static void write_script(api_renderer *renderer, const api_view *view, unsigned arrays)
{
    static const struct {
        api_format_writer *write;
        const char *content_type; /* NULL for plain bytes */
    } formats[API_FORMAT_COUNT] = {[API_JSON] = {api_write_json, "application/json"},
                                   [API_NPY] = {api_write_npy, NULL},
                                   [API_RAW] = {api_write_raw, NULL},
                                   [API_VTI] = {api_write_vti, NULL},
                                   [API_PNG] = {NULL, "image/png"},
                                   [API_CSV] = {api_write_csv, "text/csv"},
                                   [API_DX] = {api_write_dx, "text/plain"},
                                   [API_VTP] = {api_write_vtp, NULL},
                                   [API_BUNDLE] = {api_write_bundle, NULL}};
    const char *type = formats[view->format].content_type;
    renderer->reply.content_type = type ? type : "application/octet-stream";
    renderer->script.result = &renderer->result;
    if (view->format != API_JSON && view->format != API_BUNDLE)
        describe_result(&renderer->reply, &renderer->result, view->format, api_first_array(arrays));
    if (view->format == API_PNG)
        draw(renderer, &renderer->result, view, api_first_array(arrays));
    else
        formats[view->format].write(&renderer->script, arrays);
}

/* Gives the reply its length, and returns the size of the buffer that its walks need. */
static size_t measure(const api_script *script, api_reply *reply)
{
    size_t buffer_size = 0;
    bool printed = false;
    reply->length = script->prefix_size + script->text.size;
    for (size_t i = 0; i < script->insert_count; i++) {
        const api_walk *walk = &script->inserts[i].walk;
        if (api_walk_buffer_size(walk) > buffer_size)
            buffer_size = api_walk_buffer_size(walk);
        reply->length += walk->nodes * walk->padded_size;
        printed = printed || script->inserts[i].kind != API_BYTES;
    }
    const api_insert *first = script->inserts;
    if (printed) {
        reply->length = API_UNKNOWN_LENGTH;
    } else if (script->insert_count == 1 && first->after == script->text.size &&
               script->prefix_size == 0 && buffer_size == 0) {
        reply->head = script->text.data;
        reply->head_size = script->text.size;
        reply->tail = first->walk.data;
        reply->tail_size = first->walk.nodes * first->walk.node_size;
    }
    return buffer_size;
}

api_renderer *api_render_open(const api_result *result, const api_view *view, api_fault *fault)
{
    unsigned arrays = 0;
    if (!api_view_select(view, result, &arrays, fault))
        return NULL;
    api_renderer *renderer = calloc(1, sizeof *renderer);
    if (renderer) {
        renderer->result = *result;
        write_script(renderer, view, arrays);
        renderer->run = renderer->script.prefix;
        renderer->run_size = renderer->script.prefix_size;
        renderer->buffer = malloc(measure(&renderer->script, &renderer->reply) + 1);
    }
    if (renderer && renderer->buffer && !renderer->script.text.failed)
        return renderer;
    api_render_close(renderer);
    (void)api_fail_memory(fault);
    return NULL;
}

const api_reply *api_render_reply(const api_renderer *renderer)
{
    return &renderer->reply;
}

void api_render_close(api_renderer *renderer)
{
    if (!renderer)
        return;
    api_script_release(&renderer->script);
    free(renderer->buffer);
    free(renderer);
}

/* ---- Reading ---- */

/* Its size tells a region from a number and from a vector. */
static inline char *print_node(char *out, const unsigned char *node, size_t size)
{
    if (size == sizeof(uint16_t)) {
        uint16_t region = 0;
        memcpy(&region, node, sizeof region);
        return api_print_integer(out, region);
    }
    if (size == sizeof(double))
        return api_print_number(out, api_double_at(node, 0));
    for (size_t k = 0; k < size / sizeof(double); k++) {
        *out++ = k ? ',' : '[';
        out = api_print_number(out, api_double_at(node, k));
    }
    *out = ']';
    return out + 1;
}

/* The index counts like an odometer: each wheel at zero opens a list, and each carry ends one. */
static size_t print_nodes(api_renderer *renderer, const api_insert *insert)
{
    size_t *index = renderer->index;
    int last = renderer->result.dim - 1;
    char *out = renderer->printed;
    for (; renderer->block_nodes && out < renderer->printed + PRINT_SIZE - API_LINE_ROOM;
         renderer->block_nodes--) {
        for (int k = last; k >= 0 && index[k] == 0; k--)
            *out++ = '[';
        out = print_node(out, renderer->block, insert->walk.node_size);
        renderer->block += insert->walk.node_size;
        int k = last;
        for (; k >= 0 && ++index[k] == insert->walk.dims[k]; k--) {
            index[k] = 0;
            *out++ = ']';
        }
        if (k >= 0)
            *out++ = ',';
    }
    return (size_t)(out - renderer->printed);
}

static void play_lines(api_renderer *renderer, const api_lines *lines)
{
    char *out = renderer->printed;
    size_t row = lines->begin + renderer->lines_done;
    for (; row < lines->end && out < renderer->printed + PRINT_SIZE - API_LINE_ROOM; row++) {
        if (row > lines->begin)
            *out++ = lines->joint;
        out = lines->print(out, &renderer->result, lines, row);
    }
    renderer->lines_done = row < lines->end ? row - lines->begin : 0;
    renderer->inserts_done += row == lines->end;
    renderer->run = renderer->printed;
    renderer->run_size = (size_t)(out - renderer->printed);
}

static void play_walk(api_renderer *renderer, api_insert *insert)
{
    if (renderer->block_nodes == 0)
        renderer->block_nodes = api_walk_next(&insert->walk, renderer->buffer, &renderer->block);
    renderer->inserts_done += renderer->block_nodes == 0;
    if (insert->kind == API_NESTED_LISTS) {
        renderer->run = renderer->printed;
        renderer->run_size = print_nodes(renderer, insert);
    } else {
        renderer->run = (const char *)renderer->block;
        renderer->run_size = renderer->block_nodes * insert->walk.padded_size;
        renderer->block_nodes = 0;
    }
}

/* False at the end. */
static bool find_run(api_renderer *renderer)
{
    api_script *script = &renderer->script;
    while (renderer->run_size == 0) {
        bool more = renderer->inserts_done < script->insert_count;
        size_t text_end = more ? script->inserts[renderer->inserts_done].after : script->text.size;
        if (renderer->text_done < text_end) {
            renderer->run = script->text.data + renderer->text_done;
            renderer->run_size = text_end - renderer->text_done;
            renderer->text_done = text_end;
        } else if (more && script->inserts[renderer->inserts_done].kind == API_LINES) {
            play_lines(renderer, &script->inserts[renderer->inserts_done].lines);
        } else if (more) {
            play_walk(renderer, &script->inserts[renderer->inserts_done]);
        } else {
            return false;
        }
    }
    return true;
}

size_t api_render_read(api_renderer *renderer, void *buffer, size_t capacity)
{
    size_t done = 0;
    while (done < capacity && find_run(renderer)) {
        size_t size = capacity - done < renderer->run_size ? capacity - done : renderer->run_size;
        memcpy((char *)buffer + done, renderer->run, size);
        renderer->run += size;
        renderer->run_size -= size;
        done += size;
    }
    return done;
}
