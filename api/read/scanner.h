/* The place in a job's text, shared by the parsers of its structure and of its number arrays. */
#ifndef CFM_API_READ_SCANNER_H
#define CFM_API_READ_SCANNER_H

#include "api/read/array.h"

typedef struct {
    api_body text;
    const char *at, *end;
    api_fault *fault;
} api_scanner;

/* Skips white space, and returns the next byte or 0 at the end. */
static inline char api_peek(api_scanner *scanner)
{
    for (; scanner->at < scanner->end; scanner->at++) {
        char next = *scanner->at;
        if (next > ' ' || (next != ' ' && next != '\n' && next != '\r' && next != '\t'))
            return next;
    }
    return 0;
}

static inline bool api_take(api_scanner *scanner, char wanted)
{
    bool found = api_peek(scanner) == wanted;
    scanner->at += found;
    return found;
}

/* Takes null, NaN, Infinity or -Infinity, or true or false as 1 or 0. */
bool api_take_word(api_scanner *scanner, double *value);

/* Sets a 400 that gives the line, the column and the text there. */
void api_describe_syntax(const api_scanner *scanner, const char *pointer, const char *problem);

/* The same for something other than `expected`, with a hint if it is a common slip. */
void api_describe_unexpected(const api_scanner *scanner, const char *pointer, const char *expected);

#define api_fail_syntax(...) (api_describe_syntax(__VA_ARGS__), false)
#define api_fail_expected(...) (api_describe_unexpected(__VA_ARGS__), false)

/* Whether the list that starts here has a number or a formula as its first leaf. A list of one
 * string is left to be that string. */
bool api_at_number_array(const api_scanner *scanner);

typedef struct {
    size_t limit; /* of its numbers */
    size_t kept;  /* an array with more numbers than this may be left without values */
    /* Takes the string at the scanner, which is item `index` and no plain number. */
    bool (*take_formula)(void *user, const char *pointer, size_t index);
    void *user;
} api_array_rules;

/* Reads a rectangular array. The caller frees array->owned, whatever the outcome. */
bool api_scan_number_array(api_scanner *scanner, const char *pointer, api_array_rules rules,
                           api_array *array);

#endif
