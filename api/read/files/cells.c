#include "api/read/files/cells.h"

#include <math.h>
#include <string.h>

/* Guesses rest on the start of a file: enough of it to pass any heading. */
enum { SAMPLED_LINES = 200, SAMPLED_BYTES = 1 << 18 };

bool api_take_cell(api_cells *cells, api_span *cell)
{
    api_span *rest = &cells->rest;
    bool spaced = cells->separator == ' ';
    while (rest->at < rest->end && (*rest->at == ' ' || (spaced && *rest->at == '\t')))
        rest->at++;
    if (cells->ended || (spaced && rest->at == rest->end))
        return false;
    const char *at = rest->at;
    for (bool quoted = false; at < rest->end; at++) {
        quoted ^= *at == '"';
        if (!quoted && (*at == cells->separator || (spaced && *at == '\t')))
            break;
    }
    *cell = api_trim((api_span){rest->at, at});
    if (api_span_size(*cell) > 1 && *cell->at == '"' && cell->end[-1] == '"')
        *cell = api_trim((api_span){cell->at + 1, cell->end - 1});
    cells->ended = at == rest->end;
    rest->at = at + !cells->ended;
    return true;
}

bool api_parse_cell(api_span cell, char mark, double *value)
{
    static const struct {
        const char *word;
        double value;
    } words[] = {{"", NAN},     {"NaN", NAN}, {"-NaN", NAN}, {"NA", NAN},
                 {"null", NAN}, {"true", 1},  {"false", 0}};
    if (api_parse_figure(cell, (api_number_style){mark, true}, value))
        return true;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (api_span_is(cell, words[i].word)) {
            *value = words[i].value;
            return true;
        }
    return false;
}

unsigned api_cell_marks(api_span cell, unsigned candidates)
{
    double ignored = 0;
    return (candidates & API_POINT && api_parse_cell(cell, '.', &ignored) ? API_POINT : 0) |
           (candidates & API_COMMA && api_parse_cell(cell, ',', &ignored) ? API_COMMA : 0);
}

api_cell_counts api_count_cells(api_span line, char separator)
{
    api_cell_counts counts = {0};
    api_cells cells = {line, separator, false};
    for (api_span cell; api_take_cell(&cells, &cell);)
        if (cell.at < cell.end)
            ++*(api_cell_marks(cell, API_EITHER) ? &counts.numbers : &counts.words);
    return counts;
}

static bool take_sampled_line(api_line_reader *lines, api_span *line)
{
    const char *start = lines->text->data;
    if (lines->number == 0 && lines->text->size > SAMPLED_BYTES)
        lines->rest.end = start + SAMPLED_BYTES;
    return lines->number < SAMPLED_LINES && api_take_line(lines, line);
}

/* Each line scores its numbers times their share of its cells, so that a wrong cut, which leaves
 * some cells that are no numbers, loses even if it finds as many. */
char api_guess_separator(const api_body *text)
{
    char best = ',';
    double best_score = 0;
    for (const char *separator = ";\t,| "; *separator; separator++) {
        api_line_reader lines = api_lines_of(text);
        double score = 0;
        for (api_span line; take_sampled_line(&lines, &line);) {
            api_span rest = line;
            if (lines.number == 1 && api_take_prefix(&rest, "sep=") && api_span_size(rest) == 1)
                return *rest.at;
            api_cell_counts counts = api_count_cells(line, *separator);
            double numbers = (double)counts.numbers;
            score += numbers > 0 ? numbers * numbers / (numbers + (double)counts.words) : 0;
        }
        /* A separator that is nowhere reads one column, as spaces do. */
        bool occurs =
            memchr(text->data, *separator, (size_t)(lines.rest.at - (const char *)text->data));
        if (score > best_score && (occurs || *separator == ' ')) {
            best = *separator;
            best_score = score;
        }
    }
    return best;
}

size_t api_guess_width(const api_body *text, char separator)
{
    api_line_reader lines = api_lines_of(text);
    size_t width = 0;
    for (api_span line; take_sampled_line(&lines, &line);) {
        size_t numbers = api_count_cells(line, separator).numbers;
        width = numbers > width ? numbers : width;
    }
    return width;
}
