#include "api/read/form.h"

#include "api/read/files/lines.h"
#include "api/read/files/npy.h"
#include "api/text/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_HEADERS = 8192, LONGEST_BOUNDARY = 200, SEVERAL = -1 };

typedef struct {
    const api_body *body;
    const char *at, *end;
    char delimiter[LONGEST_BOUNDARY + 4]; /* "\n--" and the boundary */
    size_t length;
    bool bare_newlines; /* the sender ends lines without a carriage return */
    api_fault *fault;
} splitter;

static void skip_any(api_span *text, const char *set)
{
    while (text->at < text->end && *text->at && strchr(set, *text->at))
        text->at++;
}

/* Reads a token or a quoted string. False if it was too long for `out`. Clients escape a quote as
 * \" or as %22, and Windows leaves other backslashes as they are. */
static bool take_value(api_span *text, char *out, size_t size)
{
    bool quoted = api_take_prefix(text, "\"");
    size_t length = 0;
    while (text->at < text->end && !strchr(quoted ? "\"" : "; \t\r\n", *text->at)) {
        char next = '"';
        if (api_take_prefix(text, "\\\\"))
            next = '\\';
        else if (!api_take_prefix(text, "\\\"") && !api_take_prefix(text, "%22"))
            next = *text->at++;
        if (length < size)
            out[length++] = next;
    }
    (void)api_take_prefix(text, "\"");
    out[length < size ? length : 0] = 0;
    return length < size;
}

/* Finds `key` among a header's "; key=value" parameters. `out` is empty if it is not there. */
static bool find_parameter(api_span header, const char *key, char *out, size_t size)
{
    while ((header.at = memchr(header.at, ';', (size_t)(header.end - header.at)))) {
        skip_any(&header, "; \t\r\n");
        const char *start = header.at;
        bool wanted = api_take_prefix(&header, key);
        skip_any(&header, " \t");
        const char *after_key = header.at;
        for (header.at = start; header.at < header.end && !strchr("=;", *header.at);)
            header.at++;
        wanted = wanted && header.at == after_key;
        if (!api_take_prefix(&header, "="))
            continue;
        skip_any(&header, " \t");
        bool fits = take_value(&header, out, size);
        if (wanted)
            return fits;
    }
    *out = 0;
    return true;
}

bool api_is_form(const char *content_type)
{
    api_span type = {content_type, content_type ? content_type + strlen(content_type) : NULL};
    if (content_type)
        skip_any(&type, " \t");
    return content_type && api_take_prefix(&type, "multipart/form-data");
}

/* After a boundary comes "--", or padding and the end of the line. */
static bool ends_delimiter(const splitter *s, const char *after)
{
    api_span rest = {after, s->end};
    if (api_take_prefix(&rest, "--"))
        return true;
    skip_any(&rest, " \t\r");
    return api_take_prefix(&rest, "\n");
}

static bool is_delimiter(const splitter *s, const char *at)
{
    return (size_t)(s->end - at) >= s->length && memcmp(at, s->delimiter, s->length) == 0 &&
           ends_delimiter(s, at + s->length);
}

static const char *find_delimiter(const splitter *s, const char *at)
{
    while (at < s->end) {
        size_t left = (size_t)(s->end - at);
        size_t step = left < API_DROP_INTERVAL ? left : API_DROP_INTERVAL;
        size_t window = left - step < s->length ? left : step + s->length;
        const char *found = memmem(at, window, s->delimiter, s->length);
        if (found && is_delimiter(s, found))
            return found;
        if (!found)
            api_body_drop(s->body, at, at + step);
        at = found ? found + 1 : at + step;
    }
    return NULL;
}

/* A .npy header says where its part ends, which spares reading the data to find out. */
static const char *find_end_of_part(const splitter *s)
{
    size_t left = (size_t)(s->end - s->at);
    size_t carriage_return = !s->bare_newlines;
    api_npy npy;
    api_fault ignored;
    if (left > 0 && *s->at == '\x93' && api_npy_read_header(s->at, left, &npy, &ignored) &&
        npy.size < left && is_delimiter(s, s->at + npy.size + carriage_return))
        return s->at + npy.size + carriage_return;
    return find_delimiter(s, s->at - 1); /* an empty part may share the headers' last newline */
}

static bool refuse_cut_short(const splitter *s)
{
    return api_fail(s->fault, 400, NULL,
                    "the form ends before its closing boundary: send the whole of it");
}

/* Takes a header with the lines that continue it, or the empty line after the last. */
static bool take_header(api_span *headers, api_span *header)
{
    header->at = headers->at;
    do {
        header->end = memchr(headers->at, '\n', (size_t)(headers->end - headers->at));
        if (!header->end)
            return false;
        headers->at = header->end + 1;
    } while (header->end - header->at > 1 && headers->at < headers->end &&
             (*headers->at == ' ' || *headers->at == '\t'));
    header->end -= header->end > header->at && header->end[-1] == '\r';
    return true;
}

static bool read_headers(splitter *s, api_part *part)
{
    api_span headers = {s->at, s->end - s->at > LONGEST_HEADERS ? s->at + LONGEST_HEADERS : s->end};
    api_span header;
    while (take_header(&headers, &header)) {
        if (header.at == header.end) {
            s->at = headers.at;
            return true;
        }
        if (api_take_prefix(&header, "content-disposition:") &&
            !(find_parameter(header, "name", part->name, sizeof part->name) &&
              find_parameter(header, "filename", part->filename, sizeof part->filename)))
            return api_fail(s->fault, 400, NULL, "a part's name is over %d bytes long: shorten it",
                            API_LONGEST_NAME);
    }
    if (headers.end == s->end)
        return refuse_cut_short(s);
    return api_fail(s->fault, 400, NULL,
                    "a part's headers run past %d bytes: end them with an empty line",
                    LONGEST_HEADERS);
}

/* From just after one boundary to just after the next. */
static bool read_part(splitter *s, api_part *part)
{
    while (*s->at != '\n')
        s->at++;
    s->bare_newlines = s->at[-1] != '\r';
    s->at++;
    if (!read_headers(s, part))
        return false;
    const char *delimiter = find_end_of_part(s);
    if (!delimiter)
        return refuse_cut_short(s);
    const char *end = delimiter - (!s->bare_newlines && delimiter[-1] == '\r');
    size_t size = end > s->at ? (size_t)(end - s->at) : 0;
    part->contents = (api_body){.data = s->at, .size = size, .mapped = s->body->mapped};
    s->at = delimiter + s->length;
    return true;
}

static bool add_to_index(json_t *index, const char *key, size_t number)
{
    json_int_t entry = json_object_get(index, key) ? SEVERAL : (json_int_t)number;
    return !*key || json_object_set_new_nocheck(index, key, json_integer(entry)) == 0;
}

static bool add_part(api_form *form, const api_part *part)
{
    if (form->count == form->capacity) {
        size_t capacity = 2 * form->capacity + 4;
        api_part *parts = realloc(form->parts, capacity * sizeof *parts);
        if (!parts)
            return false;
        form->parts = parts;
        form->capacity = capacity;
    }
    size_t number = form->count++;
    form->parts[number] = *part;
    /* A browser sends an empty part for a file input that was left alone. */
    form->parts[number].used = part->contents.size == 0 && !*part->filename;
    return add_to_index(form->by_name, part->name, number) &&
           add_to_index(form->by_filename, part->filename, number);
}

static bool find_first_boundary(splitter *s)
{
    api_span type = {s->body->content_type, strchr(s->body->content_type, 0)};
    char *boundary = stpcpy(s->delimiter, "\n--");
    if (!find_parameter(type, "boundary", boundary, LONGEST_BOUNDARY + 1) || !*boundary)
        return api_fail(s->fault, 400, NULL,
                        "the form's Content-Type has no usable boundary: let the HTTP library "
                        "write that header");
    s->length = strlen(s->delimiter);
    if (s->body->size >= s->length && memcmp(s->at, s->delimiter + 1, s->length - 1) == 0 &&
        ends_delimiter(s, s->at + s->length - 1)) {
        s->at += s->length - 1;
        return true;
    }
    const char *first = find_delimiter(s, s->at);
    if (!first)
        return api_fail(s->fault, 400, NULL,
                        "the boundary \"%s\" of the Content-Type is not in the body: let the HTTP "
                        "library write that header",
                        boundary);
    s->at = first + s->length;
    return true;
}

bool api_form_parse(const api_body *body, size_t max_parts, api_form *form, api_fault *fault)
{
    *form = (api_form){.by_name = json_object(), .by_filename = json_object()};
    if (!form->by_name || !form->by_filename)
        return api_fail_memory(fault);
    splitter s = {.body = body, .at = body->size ? body->data : "", .fault = fault};
    s.end = s.at + body->size;
    if (!find_first_boundary(&s))
        return false;
    while (*s.at != '-') {
        api_part part = {0};
        if (form->count == max_parts)
            return api_fail(fault, 422, NULL,
                            "the form has more than %zu parts: put bodies that share their data "
                            "in one level set",
                            max_parts);
        if (!read_part(&s, &part))
            return false;
        if (!add_part(form, &part))
            return api_fail_memory(fault);
    }
    return true;
}

void api_form_release(api_form *form)
{
    free(form->parts);
    json_decref(form->by_name);
    json_decref(form->by_filename);
    *form = (api_form){0};
}

static const char *label_of(const api_part *part)
{
    return *part->name ? part->name : part->filename;
}

static api_word_list list_parts(const api_form *form)
{
    api_word_list list = {""};
    for (size_t i = 0; i < form->count && i < 5; i++)
        api_append(list.text, sizeof list.text, "%s\"%.40s\"", i ? ", " : "",
                   label_of(&form->parts[i]));
    if (form->count == 0 || form->count > 5)
        api_append(list.text, sizeof list.text, form->count ? " and more" : "none");
    return list;
}

bool api_form_take_file(void *form, const char *name, api_body *contents, api_fault *fault)
{
    api_form *own = form;
    const json_t *entry = json_object_get(own->by_name, name);
    entry = entry ? entry : json_object_get(own->by_filename, name);
    if (!entry)
        return api_fail(fault, 422, NULL,
                        "the form has no part named \"%.100s\" (it has %s): add one, as with curl "
                        "-F '%.100s=@PATH'",
                        name, list_parts(own).text, name);
    if (json_integer_value(entry) == SEVERAL)
        return api_fail(fault, 422, NULL, "the form has several parts named \"%s\": keep one",
                        name);
    api_part *part = &own->parts[json_integer_value(entry)];
    part->used = true;
    *contents = part->contents;
    return true;
}

bool api_form_take_job(api_form *form, api_body *json, api_fault *fault)
{
    api_part *only = NULL;
    size_t found = 0;
    for (size_t i = 0; i < form->count; i++) {
        api_part *part = &form->parts[i];
        const char *extension = strrchr(*part->filename ? part->filename : part->name, '.');
        if (extension && strcasecmp(extension, ".json") == 0) {
            only = part;
            found++;
        }
    }
    if (found != 1 || json_object_get(form->by_name, "job"))
        return api_form_take_file(form, "job", json, fault);
    only->used = true;
    *json = only->contents;
    return true;
}

bool api_form_take_settings(api_form *form, api_body *settings, size_t *count, api_fault *fault)
{
    *count = 0;
    for (size_t i = 0; i < form->count; i++) {
        api_part *part = &form->parts[i];
        if (strcmp(part->name, "set") != 0 || *part->filename || part->used)
            continue;
        if (*count == API_MAX_SETTINGS)
            return api_fail(fault, 422, "/parameters",
                            "the form sets more than %d parameters: give them in the job",
                            API_MAX_SETTINGS);
        settings[(*count)++] = part->contents;
        part->used = true;
    }
    return true;
}

bool api_form_check_all_taken(const api_form *form, api_fault *fault)
{
    for (size_t i = 0; i < form->count; i++)
        if (!form->parts[i].used)
            return api_fail(fault, 422, NULL,
                            "the job never names the part \"%s\": use it in a field, as "
                            "{\"file\": \"%s\"}, or leave it out",
                            label_of(&form->parts[i]), label_of(&form->parts[i]));
    return true;
}
