/* The lines, words and numbers of a text file, as people and their programs write them. */
#ifndef CFM_API_READ_FILES_LINES_H
#define CFM_API_READ_FILES_LINES_H

#include "api/read/array.h"

typedef struct {
    const char *at, *end;
} api_span;

static inline size_t api_span_size(api_span span)
{
    return (size_t)(span.end - span.at);
}

/* The arguments of "%.*s", for as much of a span as a message should quote. */
#define API_QUOTED(span) (int)(api_span_size(span) < 40 ? api_span_size(span) : 40), (span).at

static inline char api_lower_case(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? (char)(letter - 'A' + 'a') : letter;
}

/* Both ignore case, and are inline because a mesh in text has millions of words. */
static inline bool api_take_prefix(api_span *span, const char *prefix)
{
    const char *at = span->at;
    for (; *prefix; prefix++, at++)
        if (at == span->end || api_lower_case(*at) != api_lower_case(*prefix))
            return false;
    span->at = at;
    return true;
}

static inline bool api_span_is(api_span span, const char *word)
{
    return api_take_prefix(&span, word) && span.at == span.end;
}

api_span api_trim(api_span span);

/* The next word between spaces or tabs, which is empty after the last. */
api_span api_take_span(api_span *line);

typedef struct {
    const api_body *text;
    api_span rest;
    size_t number;       /* of the last line taken, from 1 */
    const char *dropped; /* the text before this is no longer resident */
} api_line_reader;

api_line_reader api_lines_of(const api_body *text);

/* A line ends with LF, CR LF or CR. False after the last. */
bool api_take_line(api_line_reader *lines, api_span *line);

typedef struct {
    char mark;    /* before the decimals: a point or a comma */
    bool grouped; /* the other, an apostrophe or a no-break space may stand between thousands */
} api_number_style;

/* Reads the whole of a span as a finite number. Beyond JSON's forms it takes +1, .5, 5., 007,
 * Fortran's 1D3, the typographic minus sign, and accountants' (5) and 5-. */
bool api_parse_figure(api_span text, api_number_style style, double *value);

#endif
