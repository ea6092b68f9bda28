/* A reply as a script: text, with stored arrays to be put in at places within it. */
#ifndef CFM_API_WRITE_SCRIPT_H
#define CFM_API_WRITE_SCRIPT_H

#include "api/text/text.h"
#include "api/write/walk.h"

enum { API_LINE_ROOM = 512 }; /* a dozen numbers, with their keys */

/* Rows of a table, to be printed one after another with `joint` between them. */
typedef struct api_lines api_lines;
struct api_lines {
    /* Writes at most API_LINE_ROOM bytes, and returns their end. */
    char *(*print)(char *out, const api_result *result, const api_lines *lines, size_t row);
    size_t begin, end;
    char joint;
    /* For the printer. */
    api_array_id array;
    unsigned fields;
    int column, columns;
    size_t first_vertex;
};

typedef enum { API_BYTES, API_NESTED_LISTS, API_LINES } api_insert_kind;

typedef struct {
    size_t after; /* bytes of the script's text */
    api_insert_kind kind;
    api_walk walk;
    api_lines lines;
} api_insert;

/* Starts as all zeros but for `result`. When memory runs out, text.failed is set. */
typedef struct {
    const api_result *result;
    const char *prefix; /* borrowed bytes that come first */
    size_t prefix_size;
    api_text text;
    api_insert *inserts;
    size_t insert_count, insert_capacity;
} api_script;

/* Each puts its array at the end of the text so far. Nested lists are JSON. */
void api_script_add_walk(api_script *script, api_insert_kind kind, api_walk walk);
void api_script_add_lines(api_script *script, api_lines lines);
void api_script_release(api_script *script);

/* For printers: some cells of a row, with `between` between them. Outside JSON, NaN is `nan`. */
char *api_print_cells(char *out, const api_result *result, const api_lines *cells, size_t row,
                      char between, bool json);
char *api_print_plain_number(char *out, double value);

#endif
