/* Jansson holds the tree and decodes strings, but the text is walked here: to divert arrays of
 * numbers, to take NaN, to stop at the limits, and to point at a fault. */
#include "api/read/document.h"

#include "api/read/job_text.h"
#include "api/text/number.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Each level takes stack, whatever the limits say. */
enum { DEEPEST = 200, BYTES_PER_VALUE = 400 };

/* Even a check keeps the values of a point, or of a 3 by 3 matrix. */
enum { SMALL_ARRAY = 9 };

typedef struct {
    api_scanner scanner;
    const api_limits *limits;
    api_purpose purpose;
    api_document *document;
    size_t depth, values, string_bytes;
} parser;

api_pointer api_pointer_to_key(const char *parent, const char *key)
{
    api_pointer pointer;
    size_t length = strnlen(parent, sizeof pointer.text - 2);
    memcpy(pointer.text, parent, length);
    if (key)
        pointer.text[length++] = '/';
    for (; key && *key && length + 2 < sizeof pointer.text; key++) {
        if (*key == '~' || *key == '/') {
            pointer.text[length++] = '~';
            pointer.text[length++] = *key == '~' ? '0' : '1';
        } else {
            pointer.text[length++] = *key;
        }
    }
    pointer.text[length] = 0;
    return pointer;
}

api_pointer api_pointer_to_item(const char *parent, size_t index)
{
    char digits[API_NUMBER_ROOM];
    *api_print_integer(digits, index) = 0;
    return api_pointer_to_key(parent, digits);
}

static bool made(const parser *p, json_t *created, json_t **value)
{
    *value = created;
    return created || api_fail_memory(p->scanner.fault);
}

/* Finds the closing quote of the string that starts at the scanner. */
static bool measure_string(api_scanner *scanner, const char *pointer, bool *escaped)
{
    for (scanner->at++; scanner->at < scanner->end && *scanner->at != '"';) {
        size_t left = (size_t)(scanner->end - scanner->at);
        size_t length = api_utf8_length(scanner->at, left);
        if (length == 0)
            return api_fail_syntax(scanner, pointer, "this is not UTF-8; save the file as UTF-8");
        if ((unsigned char)*scanner->at < ' ')
            return api_fail_syntax(scanner, pointer,
                                   "a string holds a line break or a control character; close its "
                                   "quote, or keep it on one line");
        bool escape = *scanner->at == '\\' && left > 1;
        *escaped |= escape;
        scanner->at += escape ? 2 : length;
    }
    return api_take(scanner, '"') || api_fail_expected(scanner, pointer, "a closing quote");
}

static bool parse_string(parser *p, const char *pointer, json_t **value)
{
    api_scanner start = p->scanner;
    bool escaped = false;
    if (!measure_string(&p->scanner, pointer, &escaped))
        return false;
    size_t size = (size_t)(p->scanner.at - start.at);
    p->string_bytes += size;
    if (p->string_bytes > p->limits->json_bytes)
        return api_fail(start.fault, 422, pointer,
                        "the job's keys, names and formulas pass the limit of %zu bytes: give "
                        "long formulas as samples",
                        p->limits->json_bytes);
    if (!escaped)
        return made(p, json_stringn_nocheck(start.at + 1, size - 2), value);
    *value = json_loadb(start.at, size, JSON_DECODE_ANY, NULL);
    return *value || api_fail_syntax(&start, pointer,
                                     "this string has an escape that is not allowed; write a "
                                     "backslash as \\\\, and paths with /");
}

static bool parse_scalar(parser *p, const char *pointer, json_t **value)
{
    api_scanner *scanner = &p->scanner;
    char first = api_peek(scanner);
    double number = 0;
    const char *end = api_parse_number(scanner->at, scanner->end, &number);
    if (end)
        scanner->at = end;
    else if (!api_take_word(scanner, &number))
        return api_fail_expected(scanner, pointer, "a value");
    if (isinf(number))
        return api_fail(scanner->fault, 422, pointer, "this number is infinite: make it finite");
    if (first == 't' || first == 'f')
        return made(p, json_boolean(first == 't'), value);
    return made(p, isnan(number) ? json_null() : json_real(number), value);
}

/* An api_array_rules function. */
static bool keep_formula(void *user, const char *pointer, size_t index)
{
    parser *p = user;
    json_t **formulas = &p->document->arrays[p->document->array_count - 1].formulas;
    json_t *text = NULL;
    if (!parse_string(p, pointer, &text))
        return false;
    bool ok = ++p->values <= p->limits->json_values ||
              api_fail(p->scanner.fault, 422, pointer,
                       "\"%.40s\" is not a number, and the job has more than %zu such items: write "
                       "null where there is no value",
                       json_string_value(text), p->limits->json_values);
    *formulas = *formulas ? *formulas : json_array();
    ok = ok && ((json_array_append_new(*formulas, json_integer((json_int_t)index)) == 0 &&
                 json_array_append(*formulas, text) == 0) ||
                api_fail_memory(p->scanner.fault));
    json_decref(text);
    return ok;
}

static api_array_rules rules_for(parser *p, const char *pointer)
{
    bool probes = strcmp(pointer, "/probes") == 0;
    bool points = probes || strcmp(pointer, "/charges") == 0;
    size_t checked = points ? API_CHECKED_POINT_NUMBERS : SMALL_ARRAY;
    return (api_array_rules){probes ? 3 * p->limits->probes : p->limits->nodes,
                             p->purpose == API_CHECK ? checked : SIZE_MAX, keep_formula, p};
}

static bool parse_number_array(parser *p, const char *pointer, json_t **value)
{
    api_document *document = p->document;
    if (document->array_count == document->array_capacity) {
        size_t capacity = 2 * document->array_capacity + 8;
        api_list *arrays = realloc(document->arrays, capacity * sizeof *arrays);
        if (!arrays)
            return api_fail_memory(p->scanner.fault);
        document->arrays = arrays;
        document->array_capacity = capacity;
    }
    api_list *list = &document->arrays[document->array_count++];
    api_array *array = &list->array;
    list->formulas = NULL;
    if (!api_scan_number_array(&p->scanner, pointer, rules_for(p, pointer), array))
        return false;
    document->bytes += (double)(array->count * sizeof(double));
    return made(p, json_integer((json_int_t)document->array_count - 1), value);
}

/* NOLINTBEGIN(misc-no-recursion): the depth is limited */

/* Leaves what it has built in *value, for the caller to release, even when it fails. */
static bool parse_value(parser *p, const char *pointer, const char *key, json_t **value);

static bool parse_list(parser *p, const char *pointer, const char *key, json_t **list)
{
    p->scanner.at++;
    if (!made(p, json_array(), list))
        return false;
    if (api_take(&p->scanner, ']'))
        return true;
    do {
        json_t *item = NULL;
        api_pointer place = api_pointer_to_item(pointer, json_array_size(*list));
        bool ok = parse_value(p, place.text, strcmp(key, "tensor") ? "" : "vector", &item) &&
                  (json_array_append(*list, item) == 0 || api_fail_memory(p->scanner.fault));
        json_decref(item);
        if (!ok)
            return false;
    } while (api_take(&p->scanner, ','));
    return api_take(&p->scanner, ']') || api_fail_expected(&p->scanner, pointer, "a comma or ]");
}

static bool parse_member(parser *p, const char *pointer, const char *key, json_t *object)
{
    api_pointer place = api_pointer_to_key(pointer, key);
    if (!api_take(&p->scanner, ':'))
        return api_fail_expected(&p->scanner, place.text, "a colon");
    if (json_object_get(object, key))
        return api_fail(p->scanner.fault, 422, place.text,
                        "the key \"%.60s\" is given twice: keep one", key);
    json_t *value = NULL;
    bool ok =
        parse_value(p, place.text, key, &value) &&
        (json_object_set_nocheck(object, key, value) == 0 || api_fail_memory(p->scanner.fault));
    json_decref(value);
    return ok;
}

static bool parse_object(parser *p, const char *pointer, json_t **object)
{
    p->scanner.at++;
    if (!made(p, json_object(), object))
        return false;
    if (api_take(&p->scanner, '}'))
        return true;
    do {
        if (api_peek(&p->scanner) != '"')
            return api_fail_expected(&p->scanner, pointer, "a key in double quotes");
        json_t *key = NULL;
        bool ok = parse_string(p, pointer, &key) &&
                  parse_member(p, pointer, json_string_value(key), *object);
        json_decref(key);
        if (!ok)
            return false;
    } while (api_take(&p->scanner, ','));
    return api_take(&p->scanner, '}') || api_fail_expected(&p->scanner, pointer, "a comma or }");
}

static bool parse_container(parser *p, const char *pointer, const char *key, json_t **value)
{
    if (p->depth >= p->limits->json_depth || p->depth >= DEEPEST)
        return api_fail(p->scanner.fault, 422, pointer,
                        "the JSON is nested more than %zu deep, which no job needs", p->depth);
    /* These hold words, or fields that may be of different kinds. A tensor's rows are vectors. */
    static const char *const not_numbers[] = {
        "outputs", "periodic", "conductivity", "vector", "gradient", "tensor", NULL};
    bool is_object = *p->scanner.at == '{';
    if (!is_object && api_word_index(not_numbers, key) < 0 && api_at_number_array(&p->scanner))
        return parse_number_array(p, pointer, value);
    p->depth++;
    bool ok = is_object ? parse_object(p, pointer, value) : parse_list(p, pointer, key, value);
    p->depth--;
    return ok;
}

static bool parse_value(parser *p, const char *pointer, const char *key, json_t **value)
{
    if (++p->values > p->limits->json_values)
        return api_fail(
            p->scanner.fault, 422, pointer,
            "the job has more than %zu JSON values outside its arrays of numbers: "
            "put bodies that share their data in one level set, and long lists in files",
            p->limits->json_values);
    char first = api_peek(&p->scanner);
    if (first == '{' || first == '[')
        return parse_container(p, pointer, key, value);
    return first == '"' ? parse_string(p, pointer, value) : parse_scalar(p, pointer, value);
}

/* NOLINTEND(misc-no-recursion) */

static bool parse_text(parser *p)
{
    api_scanner *scanner = &p->scanner;
    if (!parse_value(p, "", "", &p->document->root))
        return false;
    (void)api_peek(scanner);
    p->document->bytes += (double)(p->values * BYTES_PER_VALUE + p->string_bytes);
    return scanner->at == scanner->end || api_fail_expected(scanner, NULL, "the end of the job");
}

bool api_document_parse(const api_body *body, const api_limits *limits, api_purpose purpose,
                        api_document *document, api_fault *fault)
{
    *document = (api_document){0};
    parser p = {.limits = limits, .purpose = purpose, .document = document};
    char *copy = NULL;
    bool ok = api_scan_job(body, &p.scanner, &copy, fault) && parse_text(&p);
    if (copy)
        document->bytes += (double)p.scanner.text.size;
    free(copy);
    return ok;
}

void api_document_release(api_document *document)
{
    for (size_t i = 0; i < document->array_count; i++) {
        free(document->arrays[i].array.owned);
        json_decref(document->arrays[i].formulas);
    }
    free(document->arrays);
    json_decref(document->root);
    *document = (api_document){0};
}

api_list *api_document_list(const api_document *document, const json_t *value)
{
    return json_is_integer(value) ? &document->arrays[json_integer_value(value)] : NULL;
}
