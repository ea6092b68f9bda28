/* PQR molecules. An atom's line ends with its residue's number, x, y, z, charge and radius, and
 * perhaps its element. What comes before varies, so lines are read from their end. */
#include "api/read/files/formats.h"
#include "api/read/files/lines.h"

#include <ctype.h>

enum { MAX_FIELDS = 24, SNIFFED_LINES = 1000, COORDINATE_DECIMALS = 3 };
enum { ATOM_COLUMNS = API_RADIUS + 1 };

static bool take_atom_record(api_span *line)
{
    *line = api_trim(*line);
    return api_take_prefix(line, "HETATM") ||
           (api_take_prefix(line, "ATOM") && line->at < line->end &&
            (isblank((unsigned char)*line->at) || isdigit((unsigned char)*line->at)));
}

/* Fixed columns let a number run into the next: at its sign, or after a coordinate's decimals. */
static api_span take_field(api_span *line)
{
    api_span word = api_take_span(line);
    const char *point = NULL;
    for (const char *at = word.at; at < word.end; at++) {
        if (*at == '-' && at > word.at && isdigit((unsigned char)at[-1]))
            word.end = at;
        else if (*at == '.' && point && at - point > COORDINATE_DECIMALS + 1)
            word.end = point + COORDINATE_DECIMALS + 1;
        else if (*at == '.')
            point = at;
    }
    line->at = word.end;
    return word;
}

/* Digits, with perhaps a chain before them and an insertion code after. */
static bool is_residue_number(api_span field)
{
    bool has_digit = false;
    for (const char *at = field.at; at < field.end; at++)
        has_digit |= isdigit((unsigned char)*at) != 0;
    return has_digit && !memchr(field.at, '.', api_span_size(field));
}

static bool parse_atom(api_span line, double *atom)
{
    api_span fields[MAX_FIELDS];
    size_t count = 0;
    for (; line.at < line.end && count < MAX_FIELDS; count++)
        fields[count] = take_field(&line);
    if (count == 0 || line.at < line.end)
        return false;
    count -= isalpha((unsigned char)*fields[count - 1].at) != 0;
    if (count <= ATOM_COLUMNS || !is_residue_number(fields[count - ATOM_COLUMNS - 1]))
        return false;
    for (size_t k = 0; k < ATOM_COLUMNS; k++)
        if (!api_parse_figure(fields[count - ATOM_COLUMNS + k], (api_number_style){'.', false},
                              &atom[k]))
            return false;
    return true;
}

bool api_looks_like_pqr(const api_body *file)
{
    api_line_reader lines = api_lines_of(file);
    double atom[ATOM_COLUMNS];
    for (api_span line; lines.number < SNIFFED_LINES && api_take_line(&lines, &line);)
        if (take_atom_record(&line))
            return parse_atom(line, atom);
    return false;
}

/* With no sink it only checks and counts. */
static bool read_atoms(const api_source *source, api_sink *sink, size_t *count, api_fault *fault)
{
    api_line_reader lines = api_lines_of(&source->file);
    *count = 0;
    for (api_span line; api_take_line(&lines, &line);) {
        double atom[ATOM_COLUMNS];
        if (*count > 0 && api_take_prefix(&line, "MODEL "))
            return api_refuse_file(fault, "starts a second model on line %zu: keep one",
                                   lines.number);
        if (!take_atom_record(&line))
            continue;
        if (!parse_atom(line, atom))
            return api_refuse_file(fault,
                                   "has an atom on line %zu that cannot be read: end each with its "
                                   "residue's number, x, y, z, charge and radius",
                                   lines.number);
        if (atom[API_RADIUS] < 0)
            return api_refuse_file(fault,
                                   "has the radius %g on line %zu: make it zero or positive, and "
                                   "put it after the charge",
                                   atom[API_RADIUS], lines.number);
        if (sink)
            api_sink_put(sink, API_DOUBLES, atom, *count * ATOM_COLUMNS, ATOM_COLUMNS);
        ++*count;
    }
    return *count > 0 || api_refuse_file(fault, "has no ATOM or HETATM lines: give a PQR file, as "
                                                "PDB2PQR writes (with curl, write -F name=@path)");
}

static bool open_pqr(api_source *source, api_fault *fault)
{
    size_t count = 0;
    if (!api_source_decode(source, fault) || !read_atoms(source, NULL, &count, fault))
        return false;
    api_source_set_rows(source, count, ATOM_COLUMNS);
    for (size_t k = 0; k < ATOM_COLUMNS; k++)
        source->columns[k] = k + 1;
    return true;
}

static bool read_pqr(const api_source *source, api_sink *sink, api_fault *fault)
{
    size_t count = 0;
    return read_atoms(source, sink, &count, fault);
}

const api_file_format api_pqr_format = {"a PQR molecule", API_MOLECULE, open_pqr, read_pqr};
