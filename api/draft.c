#include "api/draft.h"

#include "api/read/files/source.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>

/* More labels than these are shades of grey. */
enum { MAX_LABELS = 32 };

/* The nodes that a mesh gets, which put a cube's capacitance within 0.6%, and the most that a thin
 * one or a large molecule gets. */
static const double USUAL_NODES = 8e4, MOST_NODES = 4e6;
/* The fewest cells across a mesh's mean thickness, so that its walls hold nodes. */
static const double THICKNESS_CELLS = 2;
/* In ångströms: a charge then lies more than a cell within the surface. */
static const double MOLECULE_SPACING = 0.5;
/* The room between a body and the open walls, over which u must become smooth: in cells, and as a
 * share of the body's length. */
static const double MARGIN_CELLS = 6, MARGIN_SHARE = 0.08;

/* What is learnt of a mesh or a molecule as it streams by. */
typedef struct {
    api_sink sink;
    api_content content;
    double row[9];
    size_t width;
    double min[3], max[3];
    double area, volume;
    bool has_gap;
} survey;

/* And of an image. Its labels are in ascending order. */
typedef struct {
    api_sink sink;
    double labels[MAX_LABELS + 1];
    size_t counts[MAX_LABELS + 1], label_count;
    bool has_other; /* a value that is no whole number */
} census;

static void note_point(survey *seen, const double *point, double radius)
{
    for (int k = 0; k < 3; k++) {
        seen->min[k] = fmin(seen->min[k], point[k] - radius);
        seen->max[k] = fmax(seen->max[k], point[k] + radius);
    }
}

static void note_triangle(survey *seen, const double *corners)
{
    double normal[3];
    for (int k = 0; k < 3; k++) {
        int l = (k + 1) % 3;
        int m = (k + 2) % 3;
        note_point(seen, corners + 3 * k, 0);
        normal[k] = (corners[3 + l] - corners[l]) * (corners[6 + m] - corners[m]) -
                    (corners[3 + m] - corners[m]) * (corners[6 + l] - corners[l]);
        seen->volume += corners[k] * normal[k] / 6;
    }
    seen->area += hypot(hypot(normal[0], normal[1]), normal[2]) / 2;
}

static void take_rows(api_sink *sink, size_t first, const double *values, size_t count)
{
    survey *seen = (survey *)sink;
    for (size_t i = 0; i < count; i++) {
        size_t column = (first + i) % seen->width;
        seen->row[column] = values[i];
        seen->has_gap |= !isfinite(values[i]);
        if (column + 1 == seen->width && seen->content == API_MESH)
            note_triangle(seen, seen->row);
        else if (column + 1 == seen->width)
            note_point(seen, seen->row, seen->row[API_RADIUS]);
    }
}

static void take_labels(api_sink *sink, size_t first, const double *values, size_t count)
{
    (void)first;
    census *seen = (census *)sink;
    for (size_t i = 0; i < count && seen->label_count <= MAX_LABELS; i++) {
        size_t at = 0;
        while (at < seen->label_count && seen->labels[at] < values[i])
            at++;
        if (at == seen->label_count || seen->labels[at] != values[i]) {
            for (size_t k = seen->label_count++; k > at; k--) {
                seen->labels[k] = seen->labels[k - 1];
                seen->counts[k] = seen->counts[k - 1];
            }
            seen->labels[at] = values[i];
            seen->counts[at] = 0;
            seen->has_other |= !isfinite(values[i]) || values[i] != floor(values[i]);
        }
        seen->counts[at]++;
    }
}

/* ---- Grids ---- */

static double longest_side(const survey *seen)
{
    return fmax(fmax(seen->max[0] - seen->min[0], seen->max[1] - seen->min[1]),
                seen->max[2] - seen->min[2]);
}

static double margin_for(const survey *seen, double spacing)
{
    return fmax(MARGIN_CELLS * spacing, MARGIN_SHARE * longest_side(seen));
}

static double count_nodes(const survey *seen, double spacing)
{
    double nodes = 1;
    for (int k = 0; k < 3; k++)
        nodes *= (seen->max[k] - seen->min[k] + 2 * margin_for(seen, spacing)) / spacing + 1;
    return nodes;
}

/* To within a percent. */
static double spacing_for(const survey *seen, double nodes)
{
    double spacing = longest_side(seen);
    while (count_nodes(seen, spacing) < nodes)
        spacing *= 0.99;
    return spacing;
}

/* Ends the parameters with the grid's own. The box lies a margin beyond the bounds, which are
 * rounded outwards by under half a cell. */
static void write_grid(api_text *text, const survey *seen, double spacing)
{
    double step = pow(10, floor(log10(spacing / 2)));
    api_text_format(text, "\"h\": %.2g, \"margin\": %.2g},\n  \"grid\": {\n", spacing,
                    margin_for(seen, spacing));
    for (int side = 0; side < 2; side++) {
        api_text_format(text, "    \"%s\": [", side ? "max" : "min");
        for (int k = 0; k < 3; k++)
            api_text_format(
                text, "%s\"%.12g %c margin\"", k ? ", " : "",
                0.0 + step * (side ? ceil(seen->max[k] / step) : floor(seen->min[k] / step)),
                side ? '+' : '-');
        api_text_add(text, "],\n");
    }
    api_text_add(text, "    \"spacing\": \"h\"\n  },\n");
}

/* ---- Jobs ---- */

/* By the file's name, without its folder and extensions. */
static void start_interface(api_text *text, const char *name)
{
    const char *slash = strrchr(name, '/');
    const char *base = slash ? slash + 1 : name;
    char stem[64] = "";
    api_append(stem, sizeof stem, "%.*s", (int)strcspn(base, "."), base);
    api_make_printable(stem);
    api_text_add_string(text, "  \"interfaces\": [\n    {\n      \"name\": ", stem);
    api_text_add_string(text, ",\n      \"level_set\": {\"file\": ", name);
}

/* The permittivity of a vacuum is 8.854 pF/m. A thin plate has the volume area * thickness / 2. */
static void write_capacitor(api_text *text, const char *name, const survey *seen)
{
    double thickness = 2 * fabs(seen->volume) / seen->area;
    double spacing = fmax(fmin(spacing_for(seen, USUAL_NODES), thickness / THICKNESS_CELLS),
                          spacing_for(seen, MOST_NODES));
    api_text_add(text,
                 "{\n  \"description\": \"The capacitance of a conductor in open space. unit is "
                 "the file's unit of length in metres, epsilon the relative permittivity around "
                 "it, and h the spacing.\",\n"
                 "  \"parameters\": {\"unit\": 0.001, \"epsilon\": 1, ");
    write_grid(text, seen, spacing);
    api_text_add(text, "  \"beta\": \"8.854187813 * epsilon * unit\",\n");
    start_interface(text, name);
    api_text_add(text, "},\n      \"dirichlet\": 1\n    }\n  ],\n"
                       "  \"boundary\": {\"open\": 0},\n"
                       "  \"report\": {\"capacitance\": true},\n"
                       "  \"units\": {\"solution\": \"V\", \"capacitance\": \"pF\"}\n}\n");
}

/* Two unit charges an ångström apart have the energy 332.06 kcal/mol in a vacuum. */
static void write_solvation(api_text *text, const char *name, const survey *seen)
{
    double spacing = fmax(MOLECULE_SPACING, spacing_for(seen, MOST_NODES));
    api_text_add(text,
                 "{\n  \"description\": \"The polar solvation energy of a molecule, in water "
                 "without salt. solute and solvent are relative permittivities, and lengths are "
                 "in angstroms.\",\n"
                 "  \"parameters\": {\"solute\": 1, \"solvent\": 80, \"probe\": 1.4,\n"
                 "    \"coulomb\": \"4*pi * 332.0637133\", ");
    write_grid(text, seen, spacing);
    api_text_add(text, "  \"beta\": \"solvent / coulomb\",\n");
    start_interface(text, name);
    api_text_add(text, ", \"probe\": \"probe\"},\n"
                       "      \"inside\": {\"beta\": \"solute / coulomb\"}\n    }\n  ],\n");
    api_text_add_string(text, "  \"charges\": {\"file\": ", name);
    api_text_add(text, "},\n  \"boundary\": {\"open\": 0},\n"
                       "  \"units\": {\"solution\": \"kcal/mol/e\", \"reaction_energy\": "
                       "\"kcal/mol\"}\n}\n");
}

/* A mask marks the phase that conducts. A scan of several phases has its pores darkest. */
static void write_tortuosity(api_text *text, const char *name, const census *seen, size_t voxels)
{
    api_text_add(text,
                 "{\n  \"description\": \"The tortuosity of the phase whose label is pore. Of "
                 "the voxels");
    for (size_t i = 0; i < seen->label_count; i++)
        api_text_format(text, ", %.3g%% are %.0f", 100 * (double)seen->counts[i] / (double)voxels,
                        seen->labels[i]);
    api_text_format(text,
                    ".\",\n  \"parameters\": {\"pore\": %.0f, \"voxel\": 1},\n"
                    "  \"grid\": {\"spacing\": \"voxel\"},\n",
                    seen->labels[seen->label_count == 2]);
    api_text_add_string(text, "  \"voxels\": {\n    \"labels\": {\"file\": ", name);
    api_text_add(text, "},\n    \"materials\": {");
    for (size_t i = 0; i < seen->label_count; i++)
        api_text_format(text, "%s\n      \"%.0f\": {\"beta\": \"if(pore == %.0f, 1, 0)\"}",
                        i ? "," : "", seen->labels[i], seen->labels[i]);
    api_text_add(text, "\n    }\n  },\n  \"report\": {\"conductivity\": true}\n}\n");
}

/* The faults' details read on from the file's name. */
static bool draft_image(const api_source *source, api_text *text, api_fault *fault)
{
    const api_array *array = &source->array;
    census seen = {.sink = {0, array->count, take_labels}};
    if (array->rank < 2 || array->rank > 3 || array->count == 0)
        return api_fail(fault, 422, NULL, "has the shape %s: give an image of 2 or 3 axes",
                        api_format_shape(array->rank, array->dims).text);
    if (!api_source_read(source, &seen.sink, fault))
        return false;
    if (seen.has_other || seen.label_count > MAX_LABELS)
        return api_fail(
            fault, 422, NULL,
            "is no image of at most %d whole labels: if it is a scan in shades of grey, "
            "segment it, and if it is a field, name it in a job such as cfm example's",
            MAX_LABELS);
    write_tortuosity(text, source->request.name, &seen, array->count);
    return true;
}

static bool draft_body(const api_source *source, api_text *text, api_fault *fault)
{
    survey seen = {{0, source->array.count, take_rows},
                   source->format->content,
                   .width = source->array.dims[1],
                   .min = {INFINITY, INFINITY, INFINITY},
                   .max = {-INFINITY, -INFINITY, -INFINITY}};
    if (!api_source_read(source, &seen.sink, fault))
        return false;
    if (seen.has_gap || !isnormal(longest_side(&seen) * longest_side(&seen)))
        return api_fail(fault, 422, NULL,
                        "has no size, or coordinates that are not finite: export it again");
    (seen.content == API_MESH ? write_capacitor : write_solvation)(text, source->request.name,
                                                                   &seen);
    return true;
}

char *api_job_draft(const char *name, const api_body *file, const api_limits *limits,
                    api_fault *fault)
{
    api_source source;
    api_text text = {0};
    bool ok =
        api_source_open(file, &(api_file_request){.name = name}, &source, fault) &&
        (fmax((double)source.array.count, source.work_bytes) <= (double)limits->nodes ||
         api_fail(fault, 422, NULL,
                  "is too large to look through here, with %zu numbers: use cfm new",
                  source.array.count)) &&
        (source.format->content == API_NUMBERS ? draft_image : draft_body)(&source, &text, fault) &&
        (!text.failed || api_fail_memory(fault));
    api_source_close(&source);
    if (ok)
        return text.data;
    free(text.data);
    if (fault->status != 500)
        api_fault_set(fault, 422, NULL, "\"%.100s\" %s", name, fault->detail);
    return NULL;
}
