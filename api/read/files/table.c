/* Tables in CSV or plain text, as spreadsheets and programs save them in any locale. Opening one
 * surveys every cell, so that the decimal mark is settled by the whole file or not at all. */
#include "api/read/files/cells.h"
#include "api/read/files/formats.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { SNIFFED_BYTES = 4096 };

typedef struct {
    char separator, mark;
    size_t first_line; /* after the heading */
    size_t first_column;
    size_t cells;  /* in the first row of numbers */
    bool has_gaps; /* then its empty rows and columns are gaps too, and not margins */
} table_layout;

/* A cell that a message may name. */
typedef struct {
    api_span text;
    size_t line, column;
} witness;

typedef struct {
    api_source *source;
    table_layout *layout;
    api_line_reader lines;
    size_t rows, empty_rows;
    size_t from, to, filled;          /* the columns that hold something, and how many cells do */
    size_t ragged_line, ragged_cells; /* the first row whose length differs */
    unsigned marks;                   /* under which every cell so far is a number */
    witness deciding;                 /* the cell that ruled a mark out */
    witness ambiguous;                /* the first whose value depends on the mark */
    bool top_is_data, left_is_data;   /* they are not 0, 1, 2 and so on */
    api_fault *fault;
} survey;

/* Comments and code fences. A spreadsheet's #N/A in the first cell is none. */
static bool is_remark(api_span line)
{
    line = api_trim(line);
    if (api_take_prefix(&line, "#"))
        return line.at == line.end || !isupper((unsigned char)*line.at);
    return line.at == line.end || api_take_prefix(&line, "%") || api_take_prefix(&line, "```");
}

/* ---- The heading ---- */

/* "X", "x (mm)" and "x_mm" all name x. */
static int column_named(api_span cell)
{
    static const struct {
        const char *name;
        api_column column;
    } names[] = {{"x", API_X},           {"y", API_Y},           {"z", API_Z},
                 {"q", API_CHARGE},      {"charge", API_CHARGE}, {"r", API_RADIUS},
                 {"radius", API_RADIUS}, {"d", API_DIAMETER},    {"diameter", API_DIAMETER}};
    api_span word = {cell.at, cell.at};
    while (word.end < cell.end && isalnum((unsigned char)*word.end))
        word.end++;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (api_span_is(word, names[i].name))
            return (int)names[i].column;
    return -1;
}

/* Keeps the columns' names if the line has both x and y among them. */
static void read_names(survey *seen, api_span line)
{
    size_t columns[API_COLUMN_COUNT] = {0};
    (void)(api_take_prefix(&line, "#") || api_take_prefix(&line, "%"));
    api_cells cells = {line, seen->layout->separator, false};
    size_t number = 1;
    for (api_span cell; api_take_cell(&cells, &cell); number++) {
        int column = column_named(cell);
        if (column >= 0 && !columns[column])
            columns[column] = number;
        /* A unit that stands apart from its name is no column. */
        number -= cells.separator == ' ' && cell.at < cell.end && strchr("([", *cell.at);
    }
    if (columns[API_X] && columns[API_Y])
        memcpy(seen->source->columns, columns, sizeof columns);
}

/* pandas and R label the rows of an array too, under an empty corner. The columns' labels are
 * then 0, 1, 2 and so on, or V1, V2, V3. */
static bool labels_both_ways(api_span line, char separator)
{
    api_cells cells = {line, separator, false};
    api_span cell;
    if (!api_take_cell(&cells, &cell) || cell.at < cell.end)
        return false;
    size_t count = 0;
    for (double label = 0; api_take_cell(&cells, &cell); count++) {
        bool from_one = api_take_prefix(&cell, "V");
        if (!api_parse_cell(cell, '.', &label) || label != (double)(count + from_one))
            return false;
    }
    return count > 1;
}

/* A row of numbers with one bad cell is no heading, so that it is refused and not skipped. */
static void pass_heading(survey *seen)
{
    table_layout *layout = seen->layout;
    size_t width = api_guess_width(&seen->source->file, layout->separator);
    api_line_reader ahead = seen->lines;
    for (api_span line; api_take_line(&ahead, &line);) {
        api_cell_counts counts = api_count_cells(line, layout->separator);
        if (labels_both_ways(line, layout->separator))
            layout->first_column = 1;
        else if (is_remark(line) || (counts.words > 0 && 2 * counts.numbers < width + !width))
            read_names(seen, line);
        else if (counts.numbers + counts.words > 0)
            break;
        else
            continue;
        seen->lines = ahead;
    }
    layout->first_line = seen->lines.number + 1;
    seen->top_is_data = seen->source->columns[API_X] || layout->first_column;
    seen->left_is_data = layout->first_column;
    layout->first_column = seen->source->columns[API_X] ? 0 : layout->first_column;
}

/* ---- The survey ---- */

/* Beside named columns, others may hold anything. */
static bool is_needed(const api_source *source, size_t column)
{
    bool needed = !source->columns[API_X];
    for (int k = 0; k < API_COLUMN_COUNT; k++)
        needed = needed || source->columns[k] == column;
    return needed;
}

static bool refuse_cell(const survey *seen, witness cell)
{
    if (api_cell_marks(cell.text, API_EITHER))
        return api_refuse_file(seen->fault,
                               "has \"%.*s\" in column %zu of line %zu, but \"%.*s\" on line %zu: "
                               "write every number with the same decimal mark",
                               API_QUOTED(cell.text), cell.column, cell.line,
                               API_QUOTED(seen->deciding.text), seen->deciding.line);
    return api_refuse_file(seen->fault,
                           "has \"%.*s\" in column %zu of line %zu, which is not a finite number: "
                           "write one, or NaN where there is no value",
                           API_QUOTED(cell.text), cell.column, cell.line);
}

static bool survey_cell(survey *seen, witness cell)
{
    unsigned marks = api_cell_marks(cell.text, seen->marks);
    if (!marks)
        return refuse_cell(seen, cell);
    if (marks != seen->marks)
        seen->deciding = cell;
    seen->marks = marks;
    size_t size = api_span_size(cell.text);
    if (marks == API_EITHER && !seen->ambiguous.line &&
        (memchr(cell.text.at, '.', size) || memchr(cell.text.at, ',', size)))
        seen->ambiguous = cell;
    return true;
}

/* Whether a cell is this number in digits alone. */
static bool is_label(api_span cell, size_t number)
{
    char digits[24];
    (void)snprintf(digits, sizeof digits, "%zu", number);
    return api_span_is(cell, digits);
}

static bool survey_row(survey *seen, api_span line)
{
    table_layout *layout = seen->layout;
    api_cells cells = {line, layout->separator, false};
    size_t filled = seen->filled;
    size_t count = 0;
    for (api_span cell; api_take_cell(&cells, &cell); count++) {
        if (cell.at == cell.end || count < layout->first_column)
            continue;
        if (is_needed(seen->source, count + 1) &&
            !survey_cell(seen, (witness){cell, seen->lines.number, count + 1}))
            return false;
        if (seen->rows == 0 && !seen->top_is_data)
            seen->top_is_data = !is_label(cell, seen->filled);
        if (filled == seen->filled && !seen->left_is_data)
            seen->left_is_data = !is_label(cell, seen->rows);
        seen->filled++;
        seen->from = count < seen->from ? count : seen->from;
        seen->to = count < seen->to ? seen->to : count + 1;
    }
    ++*(filled == seen->filled ? &seen->empty_rows : &seen->rows);
    layout->cells = layout->cells || filled == seen->filled ? layout->cells : count;
    if (count != layout->cells && filled != seen->filled && !seen->ragged_line) {
        seen->ragged_line = seen->lines.number;
        seen->ragged_cells = count;
    }
    return true;
}

/* Where no cell decides, as in 1.234 and 1,234, the separator's custom does or nothing does. */
static bool settle_mark(const survey *seen)
{
    table_layout *layout = seen->layout;
    witness cell = seen->ambiguous;
    layout->mark = seen->marks == API_COMMA ? ',' : '.';
    if (seen->marks != API_EITHER || !cell.line)
        return true;
    layout->mark = layout->separator == ';' ? ',' : '.';
    return memchr(cell.text.at, layout->mark, api_span_size(cell.text)) ||
           api_refuse_file(seen->fault,
                           "has \"%.*s\" in column %zu of line %zu, and no number shows whether "
                           "that mark is for decimals or thousands: save it without thousands "
                           "separators, and with other than three decimals",
                           API_QUOTED(cell.text), cell.column, cell.line);
}

static bool settle_shape(const survey *seen)
{
    table_layout *layout = seen->layout;
    api_source *source = seen->source;
    if (seen->rows == 0)
        return api_refuse_file(seen->fault, "has no rows of numbers: save the table as CSV (with "
                                            "curl, write -F name=@path)");
    bool full = seen->filled == seen->rows * (seen->to - seen->from);
    if (!full && seen->ragged_line)
        return api_refuse_file(seen->fault,
                               "has %zu cells on line %zu, but %zu in its first row: make the "
                               "table rectangular, with NaN where there is no value",
                               seen->ragged_cells, seen->ragged_line, layout->cells);
    bool named = source->columns[API_X];
    layout->has_gaps = !full && !named;
    if (full && !named)
        layout->first_column = seen->from;
    api_source_set_rows(source, seen->rows + (layout->has_gaps ? seen->empty_rows : 0),
                        (layout->has_gaps ? layout->cells : seen->to) - layout->first_column);
    source->array.numbers_columns =
        !seen->top_is_data && seen->rows > 1 && source->array.dims[1] > 1;
    source->array.numbers_rows = !seen->left_is_data && seen->rows > 2;
    for (int k = 0; k < API_COLUMN_COUNT; k++)
        source->columns[k] = source->columns[k] > seen->to ? 0 : source->columns[k];
    return api_check_expansion(&source->file, (double)source->array.count, seen->fault);
}

static bool open_table(api_source *source, api_fault *fault)
{
    const api_body *text = &source->file;
    bool decoded = api_source_decode(source, fault);
    if (!decoded && fault->status != 400)
        return false;
    if (!decoded || memchr(text->data, 0, text->size < SNIFFED_BYTES ? text->size : SNIFFED_BYTES))
        return api_refuse_file(fault, "is of no format that cfm reads: use .npy, .npz, CSV, TIFF, "
                                      "PNG, STL or PQR, or for raw numbers give \"dtype\"");
    table_layout *layout = source->layout = calloc(1, sizeof *layout);
    if (!layout)
        return api_fail_memory(fault);
    layout->separator = api_guess_separator(text);
    survey seen = {source,        layout, api_lines_of(text), .from = SIZE_MAX, .marks = API_EITHER,
                   .fault = fault};
    pass_heading(&seen);
    for (api_span line; api_take_line(&seen.lines, &line);)
        if (!is_remark(line) && !survey_row(&seen, line))
            return false;
    return settle_shape(&seen) && settle_mark(&seen);
}

/* ---- The numbers ---- */

static bool is_empty_row(const table_layout *layout, api_span line)
{
    api_cells cells = {line, layout->separator, false};
    size_t column = 0;
    for (api_span cell; api_take_cell(&cells, &cell); column++)
        if (cell.at < cell.end && column >= layout->first_column)
            return false;
    return true;
}

static bool read_table(const api_source *source, api_sink *sink, api_fault *fault)
{
    (void)fault;
    const table_layout *layout = source->layout;
    api_line_reader lines = api_lines_of(&source->file);
    size_t done = 0;
    for (api_span line; api_take_line(&lines, &line);) {
        if (lines.number < layout->first_line || is_remark(line) ||
            (!layout->has_gaps && is_empty_row(layout, line)))
            continue;
        api_cells cells = {line, layout->separator, false};
        for (size_t column = 0; column < layout->first_column + source->array.dims[1]; column++) {
            api_span cell;
            double value = NAN;
            if (!api_take_cell(&cells, &cell) || !api_parse_cell(cell, layout->mark, &value))
                value = NAN;
            if (column >= layout->first_column)
                api_sink_put(sink, API_DOUBLES, &value, done++, 1);
        }
    }
    return true;
}

const api_file_format api_table_format = {"a table", API_NUMBERS, open_table, read_table};
