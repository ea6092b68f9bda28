/* Nested lists of numbers go straight into one flat array: a tree would take 40 bytes a number. */
#include "api/read/document.h"
#include "api/read/files/lines.h"
#include "api/read/scanner.h"
#include "api/text/number.h"

#include <math.h>
#include <stdlib.h>

enum { FIRST_CAPACITY = 9 };

typedef struct {
    api_scanner *scanner;
    const char *pointer;
    api_array *array;
    api_array_rules rules;
    size_t capacity;
    size_t index[API_MAX_RANK];
    const char *dropped; /* the text before this is no longer resident */
} array_reader;

/* What stands between the quotes of the string at the scanner, or up to the end of the text. */
static api_span string_at(const api_scanner *scanner)
{
    api_span text = {scanner->at + 1, scanner->at + 1};
    while (text.end < scanner->end && *text.end != '"')
        text.end += *text.end == '\\' && scanner->end - text.end > 1 ? 2 : 1;
    return text;
}

bool api_at_number_array(const api_scanner *scanner)
{
    api_scanner ahead = *scanner;
    int rank = 0;
    while (rank < API_MAX_RANK && api_take(&ahead, '['))
        rank++;
    char first = api_peek(&ahead);
    if (first == '"') {
        ahead.at = string_at(&ahead).end;
        return rank > 1 || (api_take(&ahead, '"') && api_peek(&ahead) != ']');
    }
    double ignored = 0;
    return first == '-' || (first >= '0' && first <= '9') || api_take_word(&ahead, &ignored);
}

/* The pointer to the current item, `depth` lists down. */
static api_pointer place(const array_reader *reader, int depth)
{
    api_pointer pointer = api_pointer_to_key(reader->pointer, NULL);
    for (int k = 0; k < depth; k++)
        pointer = api_pointer_to_item(pointer.text, reader->index[k]);
    return pointer;
}

/* Something else stands where a number or a list should. */
static bool refuse_item(const array_reader *reader, int depth)
{
    api_scanner ahead = *reader->scanner;
    char next = api_peek(&ahead);
    const char *wanted = depth == reader->array->rank ? "a number" : "a list";
    double ignored = 0;
    if (next == '"' || next == '{' || next == '[' || api_take_word(&ahead, &ignored) ||
        api_parse_number(ahead.at, ahead.end, NULL))
        return api_fail(ahead.fault, 422, place(reader, depth).text,
                        "this item of the array must be %s, as the first one is: nest every row "
                        "alike, and write null where there is no value",
                        wanted);
    return api_fail_expected(&ahead, place(reader, depth).text, wanted);
}

static bool grow(array_reader *reader)
{
    api_array *array = reader->array;
    if (array->count >= reader->rules.limit)
        return api_fail(reader->scanner->fault, 422, reader->pointer,
                        "this array has more than %zu numbers, which is the limit: send fewer",
                        reader->rules.limit);
    if (array->count >= reader->rules.kept) {
        free(array->owned);
        array->owned = NULL;
        reader->capacity = reader->rules.limit;
        return true;
    }
    size_t capacity = array->count ? 2 * array->count : FIRST_CAPACITY;
    reader->capacity = capacity < reader->rules.limit ? capacity : reader->rules.limit;
    double *values = realloc(array->owned, reader->capacity * sizeof *values);
    if (!values)
        return api_fail_memory(reader->scanner->fault);
    array->owned = values;
    return true;
}

/* A number in quotes, or else a formula. */
static bool read_string(array_reader *reader, double *value)
{
    api_scanner *scanner = reader->scanner;
    api_span text = string_at(scanner);
    api_span word = api_trim(text);
    *value = NAN;
    if (text.end == scanner->end ||
        !(api_parse_number(word.at, word.end, value) == word.end || api_span_is(word, "NaN"))) {
        *value = NAN;
        return reader->rules.take_formula(
            reader->rules.user, place(reader, reader->array->rank).text, reader->array->count);
    }
    scanner->at = text.end + 1;
    return true;
}

static bool read_other(array_reader *reader, double *value)
{
    char first = api_peek(reader->scanner);
    reader->array->is_mask |= reader->array->count == 0 && (first == 't' || first == 'f');
    if (first == '"')
        return read_string(reader, value);
    return api_take_word(reader->scanner, value) || refuse_item(reader, reader->array->rank);
}

static inline bool read_number(array_reader *reader)
{
    api_scanner *scanner = reader->scanner;
    api_array *array = reader->array;
    if (array->count == reader->capacity && !grow(reader))
        return false;
    double ignored = 0;
    double *value = array->owned ? array->owned + array->count : NULL;
    (void)api_peek(scanner);
    const char *end = api_parse_number(scanner->at, scanner->end, value);
    if (end)
        scanner->at = end;
    else if (!read_other(reader, value ? value : &ignored))
        return false;
    array->count++;
    if (scanner->at - reader->dropped > API_DROP_INTERVAL) {
        api_body_drop(&scanner->text, reader->dropped, scanner->at);
        reader->dropped = scanner->at;
    }
    return true;
}

/* The first list at each depth sets the length of the others. */
static bool close_list(array_reader *reader, int depth, size_t length)
{
    size_t *expected = &reader->array->dims[depth];
    if (!api_take(reader->scanner, ']'))
        return api_fail_expected(reader->scanner, place(reader, depth).text, "a comma or ]");
    if (*expected && length != *expected)
        return api_fail(reader->scanner->fault, 422, place(reader, depth).text,
                        "this row has length %zu, but the first has length %zu: make the array "
                        "rectangular, with null where there is no value",
                        length, *expected);
    *expected = length;
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most API_MAX_RANK deep */
static bool read_list(array_reader *reader, int depth)
{
    if (!api_take(reader->scanner, '['))
        return refuse_item(reader, depth);
    if (api_peek(reader->scanner) == ']')
        return close_list(reader, depth, 0);
    bool innermost = depth + 1 == reader->array->rank;
    size_t length = 0;
    do {
        reader->index[depth] = length++;
        if (!(innermost ? read_number(reader) : read_list(reader, depth + 1)))
            return false;
    } while (api_take(reader->scanner, ','));
    return close_list(reader, depth, length);
}

bool api_scan_number_array(api_scanner *scanner, const char *pointer, api_array_rules rules,
                           api_array *array)
{
    *array = (api_array){0};
    for (api_scanner ahead = *scanner; array->rank < API_MAX_RANK && api_take(&ahead, '[');)
        array->rank++;
    array_reader reader = {scanner, pointer, array, rules, .dropped = scanner->at};
    if (!read_list(&reader, 0))
        return false;
    array->values = array->owned;
    return true;
}
