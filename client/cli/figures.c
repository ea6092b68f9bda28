#include "client/cli/figures.h"

#include "api/text/text.h"

#include <math.h>
#include <string.h>

enum { ROWS_SHOWN = 12 };

/* A part of the summary, and the same part of its estimated errors. Either may be NULL. */
typedef struct {
    const json_t *value, *error;
} part;

typedef struct {
    const json_t *summary;
    cli_row_visitor *visit;
    void *user;
    bool whole;
} tour;

static part member(part object, const char *key)
{
    return (part){json_object_get(object.value, key), json_object_get(object.error, key)};
}

static part item(part list, size_t index)
{
    return (part){json_array_get(list.value, index), json_array_get(list.error, index)};
}

double cli_number(const json_t *number)
{
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static void set_name(char name[CLI_NAME_SIZE], const char *first, const char *second)
{
    *name = 0;
    api_append(name, CLI_NAME_SIZE, "%s%s%s", first ? first : "", second ? " " : "",
               second ? second : "");
    api_make_printable(name);
}

static const char *axis_name(size_t axis)
{
    static const char *const names[] = {"x", "y", "z"};
    return names[axis % 3];
}

/* `unit` is a key of the summary's units, or NULL. */
static cli_row start_row(const tour *trip, const char *kind, const char *which, const char *unit)
{
    cli_row row = {0};
    set_name(row.label, kind, which);
    if (unit)
        set_name(row.unit,
                 json_string_value(json_object_get(json_object_get(trip->summary, "units"), unit)),
                 NULL);
    return row;
}

static cli_row numbered_row(const tour *trip, const char *kind, double number)
{
    char digits[32] = "";
    api_append(digits, sizeof digits, "%.0f", number);
    return start_row(trip, kind, digits, NULL);
}

static void add_figure(cli_row *row, const char *name, part number)
{
    cli_figure *figure = &row->figures[row->count++];
    set_name(figure->name, name, NULL);
    figure->value = cli_number(number.value);
    figure->error = cli_number(number.error);
}

static void visit_members(const tour *trip, cli_row row, part object, const char *const *keys)
{
    for (; *keys; keys++)
        add_figure(&row, *keys, member(object, *keys));
    trip->visit(trip->user, &row);
}

static void visit_number(const tour *trip, cli_row row, part number)
{
    add_figure(&row, "", number);
    if (json_is_number(number.value))
        trip->visit(trip->user, &row);
}

static size_t count_shown(tour *trip, part list, size_t most)
{
    size_t count = json_array_size(list.value);
    trip->whole = trip->whole && count <= most;
    return count < most ? count : most;
}

static cli_row region_row(const tour *trip, size_t region)
{
    const json_t *label = json_array_get(json_object_get(trip->summary, "labels"), region);
    return label ? numbered_row(trip, "label", json_number_value(label))
                 : numbered_row(trip, "region", (double)region);
}

static void visit_regions(tour *trip, part regions)
{
    static const char *const keys[] = {"volume", "mean", "energy", NULL};
    static const char *const components[] = {"mean flux x", "mean flux y", "mean flux z"};
    size_t count = count_shown(trip, regions, ROWS_SHOWN);
    for (size_t r = 0; r < count; r++)
        visit_members(trip, region_row(trip, r), item(regions, r), keys);
    for (size_t r = 0; r < count; r++) {
        cli_row row = region_row(trip, r);
        part flux = member(item(regions, r), "mean_flux");
        for (size_t k = 0; k < 3 && k < json_array_size(flux.value); k++)
            add_figure(&row, components[k], item(flux, k));
        trip->visit(trip->user, &row);
    }
}

static void visit_integrals(tour *trip, part integrals)
{
    static const char *const faces[] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};
    static const char *const wall_keys[] = {"area", "flux", NULL};
    static const char *const interface_keys[] = {"area", "flux", "mean", NULL};
    for (size_t face = 0; face < sizeof faces / sizeof *faces; face++) {
        part wall = member(member(integrals, "walls"), faces[face]);
        if (wall.value)
            visit_members(trip, start_row(trip, "wall", faces[face], NULL), wall, wall_keys);
    }
    part interfaces = member(integrals, "interfaces");
    for (size_t k = 0; k < count_shown(trip, interfaces, ROWS_SHOWN); k++) {
        const char *name = json_string_value(member(item(interfaces, k), "name").value);
        visit_members(trip,
                      name ? start_row(trip, "interface", name, NULL)
                           : numbered_row(trip, "interface", (double)k),
                      item(interfaces, k), interface_keys);
    }
    visit_regions(trip, member(integrals, "regions"));
}

static bool is_diagonal(part tensor, size_t dim)
{
    for (size_t i = 0; i < dim; i++)
        for (size_t j = 0; j < dim; j++)
            if (i != j && json_is_number(item(item(tensor, i), j).value))
                return false;
    return true;
}

static void visit_conductivity(tour *trip, part report)
{
    part tensor = member(report, "tensor");
    size_t dim = count_shown(trip, tensor, 3);
    for (size_t i = 0; i < dim; i++) {
        cli_row row = start_row(trip, "conductivity", axis_name(i), "conductivity");
        if (is_diagonal(tensor, dim)) {
            visit_number(trip, row, item(item(tensor, i), i));
            continue;
        }
        for (size_t j = 0; j < dim; j++)
            add_figure(&row, axis_name(j), item(item(tensor, i), j));
        trip->visit(trip->user, &row);
    }
    visit_number(trip, start_row(trip, "porosity", NULL, NULL), member(report, "porosity"));
    for (size_t k = 0; k < dim; k++)
        visit_number(trip, start_row(trip, "tortuosity", axis_name(k), NULL),
                     item(member(report, "tortuosity"), k));
}

static void visit_capacitance(tour *trip, part report)
{
    part names = member(report, "names");
    size_t count = count_shown(trip, names, CLI_MAX_COLUMNS);
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(item(names, i).value);
        cli_row row = start_row(trip, "capacitance", count > 1 ? name : NULL, "capacitance");
        if (count == 1)
            set_name(row.remark, "of", name);
        for (size_t j = 0; j < count; j++)
            add_figure(&row, count > 1 ? json_string_value(item(names, j).value) : "",
                       item(item(member(report, "matrix"), i), j));
        trip->visit(trip->user, &row);
    }
}

/* A molecule's charges would bury its energy, so only a few are listed. */
static void visit_charges(const tour *trip, part reports)
{
    static const char *const keys[] = {"reaction_potential", NULL};
    part charges = member(reports, "charges");
    size_t count = json_array_size(charges.value);
    for (size_t i = 0; count <= ROWS_SHOWN && i < count; i++)
        visit_members(trip, numbered_row(trip, "charge", (double)i), item(charges, i), keys);
    cli_row energy = start_row(trip, "reaction energy", NULL, "reaction_energy");
    set_name(energy.remark, "of a molecule, its polar solvation energy", NULL);
    visit_number(trip, energy, member(reports, "reaction_energy"));
}

bool cli_visit_reports(const json_t *summary, cli_row_visitor *visit, void *user)
{
    tour trip = {summary, visit, user, .whole = true};
    part reports = {summary, json_object_get(summary, "estimated_errors")};
    visit_integrals(&trip, member(reports, "integrals"));
    visit_conductivity(&trip, member(reports, "conductivity"));
    visit_capacitance(&trip, member(reports, "capacitance"));
    visit_charges(&trip, reports);
    return trip.whole;
}

/* ---- Printing ---- */

enum { LABEL_WIDTH = 20, NUMBER_WIDTH = 15, ERROR_WIDTH = 12, USUAL_DIGITS = 8, FEWEST_DIGITS = 3 };

typedef struct {
    FILE *stream;
    int width;    /* of a column */
    cli_row last; /* that was printed */
} page;

/* Digits far below the estimated error would be noise. */
static void print_figure(FILE *stream, int width, const cli_figure *figure)
{
    char text[CLI_NAME_SIZE] = "";
    double sound_digits = floor(log10(fabs(figure->value))) - floor(log10(figure->error)) + 2;
    int digits = (int)fmax(fmin(sound_digits, USUAL_DIGITS), FEWEST_DIGITS);
    /* %g would write 1234 to three digits with an exponent. */
    if (fabs(figure->value) < pow(10, USUAL_DIGITS))
        digits = (int)fmax(digits, log10(fabs(figure->value)) + 1);
    api_append(text, sizeof text, isnan(figure->value) ? "-" : "%.*g", digits, figure->value + 0.0);
    if (!isnan(figure->value) && !isnan(figure->error))
        api_append(text, sizeof text, " +/- %.2g", figure->error);
    fprintf(stream, " %*s", width, text);
}

static bool have_same_columns(const cli_row *row, const cli_row *other)
{
    bool same = row->count == other->count;
    for (int k = 0; same && k < row->count; k++)
        same = strcmp(row->figures[k].name, other->figures[k].name) == 0;
    return same;
}

static void print_row(void *user, const cli_row *row)
{
    page *sheet = user;
    bool tabled = *row->figures[0].name;
    if (!have_same_columns(row, &sheet->last)) {
        fprintf(sheet->stream, "\n%*s", tabled ? LABEL_WIDTH : 0, "");
        for (int k = 0; tabled && k < row->count; k++)
            fprintf(sheet->stream, " %*s%s", sheet->width, row->figures[k].name,
                    k == row->count - 1 ? "\n" : "");
    }
    fprintf(sheet->stream, "%-*s", LABEL_WIDTH, row->label);
    for (int k = 0; k < row->count; k++)
        print_figure(sheet->stream, tabled ? sheet->width : 0, &row->figures[k]);
    if (*row->unit)
        fprintf(sheet->stream, " %s", row->unit);
    if (*row->remark)
        fprintf(sheet->stream, " (%s)", row->remark);
    fputc('\n', sheet->stream);
    sheet->last = *row;
}

void cli_print_reports(FILE *stream, const json_t *summary)
{
    bool estimated = json_object_get(summary, "estimated_errors");
    page sheet = {stream, .width = NUMBER_WIDTH + (estimated ? ERROR_WIDTH : 0)};
    if (!cli_visit_reports(summary, print_row, &sheet))
        fputs("and more, which --json prints\n", stream);
}
