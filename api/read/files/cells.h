/* The cells of a table in CSV or plain text. */
#ifndef CFM_API_READ_FILES_CELLS_H
#define CFM_API_READ_FILES_CELLS_H

#include "api/read/files/lines.h"

typedef struct {
    api_span rest;
    char separator; /* a space stands for any run of spaces and tabs */
    bool ended;
} api_cells;

/* Gives the next cell of a line, without its quotes and the spaces around it. */
bool api_take_cell(api_cells *cells, api_span *cell);

/* The decimal marks under which a cell is a number, as bits. */
enum { API_POINT = 1, API_COMMA = 2, API_EITHER = 3 };
unsigned api_cell_marks(api_span cell, unsigned candidates);

/* A number, a truth value, or NaN for a word that means no value. False for anything else. */
bool api_parse_cell(api_span cell, char mark, double *value);

/* How many cells of a line hold numbers, and how many hold something else. */
typedef struct {
    size_t numbers, words;
} api_cell_counts;
api_cell_counts api_count_cells(api_span line, char separator);

/* The separator that the first lines of a text name, or under which they read best as numbers. */
char api_guess_separator(const api_body *text);

/* The most numbers in any of those lines. */
size_t api_guess_width(const api_body *text, char separator);

#endif
