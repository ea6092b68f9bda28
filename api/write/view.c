#include "api/write/view.h"

#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SMALLEST_PICTURE = 16, LARGEST_PICTURE = 2048 };

enum {
    SURFACE = 1U << API_SURFACE,
    TABLES = SURFACE | 1U << API_PROBES,
    SCALARS = 1U << API_SOLUTION | 1U << API_REGION,
    ALL = API_GRID_FIELDS | TABLES
};

static const char *const format_names[] = {"json", "npy", "raw", "vti",    "png",
                                           "csv",  "dx",  "vtp", "bundle", NULL};

/* The arrays that each format can hold, and those of them that it can hold together. */
static const struct {
    unsigned holds, joins;
} formats[API_FORMAT_COUNT] = {[API_JSON] = {ALL, ALL},
                               [API_NPY] = {ALL, 0},
                               [API_RAW] = {ALL, 0},
                               [API_VTI] = {API_GRID_FIELDS, API_GRID_FIELDS},
                               [API_PNG] = {API_GRID_FIELDS, 0},
                               [API_CSV] = {ALL, API_GRID_FIELDS},
                               [API_DX] = {SCALARS, 0},
                               [API_VTP] = {SURFACE, 0},
                               [API_BUNDLE] = {ALL, ALL}};

const char *api_format_name(api_format format)
{
    return format_names[format];
}

const char *api_field_name(api_array_id array)
{
    if (array < API_FIELD_COUNT)
        return api_field_names[array];
    return array == API_PROBES ? "probes" : "elements";
}

typedef struct {
    const char *words[API_ARRAY_COUNT + 1];
} name_list;

static name_list names_of(unsigned arrays)
{
    name_list names = {{NULL}};
    for (int array = 0, count = 0; array < API_ARRAY_COUNT; array++)
        if (arrays & 1U << array)
            names.words[count++] = api_field_name(array);
    return names;
}

static bool choose(const char *key, const char *value, const char *const *words, int *choice,
                   api_fault *fault)
{
    *choice = api_word_index(words, value);
    return *choice >= 0 || api_fail(fault, 400, NULL, "there is no %s \"%.60s\": use %s", key,
                                    value, api_list_words(words).text);
}

/* -1 unless the text is 1 to 9 digits. */
static long whole_number(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && digits < 10 && !text[digits] ? strtol(text, NULL, 10) : -1;
}

static bool set_field(api_view *view, const char *value, api_fault *fault)
{
    int choice = 0;
    view->no_field = strcmp(value, "none") == 0;
    if (!view->no_field && !choose("field", value, names_of(ALL).words, &choice, fault))
        return false;
    view->has_field = !view->no_field;
    view->field = choice;
    return true;
}

static bool set_slice(api_view *view, const char *value, api_fault *fault)
{
    bool has_axis = *value >= 'x' && *value <= 'z' && (!value[1] || value[1] == ':');
    bool has_index = !has_axis || value[1];
    long index = has_index ? whole_number(has_axis ? value + 2 : value) : -1;
    if (has_index && index < 0)
        return api_fail(fault, 400, NULL,
                        "\"%.60s\" is not a slice: give an axis, with or without a node along it, "
                        "such as y or z:12",
                        value);
    view->has_slice = true;
    view->slice_axis = has_axis ? *value - 'x' : 2;
    view->slice_index = index;
    return true;
}

static bool set_size(api_view *view, const char *value, api_fault *fault)
{
    long size = whole_number(value);
    if (size < SMALLEST_PICTURE || size > LARGEST_PICTURE)
        return api_fail(fault, 400, NULL, "the size is \"%.60s\": give %d to %d pixels", value,
                        SMALLEST_PICTURE, LARGEST_PICTURE);
    view->size = (int)size;
    return true;
}

static bool set_range(api_view *view, const char *value, api_fault *fault)
{
    char *comma = NULL;
    double low = strtod(value, &comma);
    char *end = comma;
    double high = comma > value && *comma == ',' ? strtod(comma + 1, &end) : NAN;
    if (!(low < high) || !isfinite(high - low) || end == comma + 1 || *end)
        return api_fail(fault, 400, NULL,
                        "\"%.60s\" is not a range: give the low end and a higher one, such as -1,1",
                        value);
    view->range[0] = low;
    view->range[1] = high;
    return true;
}

bool api_view_set(api_view *view, const char *key, const char *value, api_fault *fault)
{
    static const char *const keys[] = {"format", "field", "slice", "size", "range", NULL};
    enum { FORMAT, FIELD, SLICE, SIZE, RANGE };
    int which = 0;
    int choice = 0;
    value = value ? value : "";
    if (!choose("argument", key, keys, &which, fault))
        return false;
    if (which == SLICE || which == SIZE)
        return (which == SLICE ? set_slice : set_size)(view, value, fault);
    if (which == RANGE)
        return set_range(view, value, fault);
    if (which == FIELD)
        return set_field(view, value, fault);
    if (!choose(key, value, format_names, &choice, fault))
        return false;
    view->format = (api_format)choice;
    return true;
}

static bool check_picture(const api_view *view, int dim, const size_t *shape, api_fault *fault)
{
    if (view->format != API_PNG && (view->has_slice || view->size || api_view_has_range(view)))
        return api_fail(fault, 422, NULL,
                        "range, slice and size belong to pictures: use the format png, or leave "
                        "them out");
    if (view->has_slice && dim == 2)
        return api_fail(fault, 422, NULL, "a 2-D result has no slices: leave slice out");
    if (view->has_slice && view->slice_index >= (long)shape[view->slice_axis])
        return api_fail(fault, 422, NULL, "there is no slice %ld along %c: use 0 to %zu",
                        view->slice_index, 'x' + view->slice_axis, shape[view->slice_axis] - 1);
    return true;
}

unsigned api_view_outputs(const api_view *view)
{
    if (view->has_field)
        return view->field < API_FIELD_COUNT ? 1U << view->field : 0;
    return view->format == API_VTP ? SURFACE : 0;
}

static bool fail_missing(api_array_id array, api_fault *fault)
{
    if (array == API_PROBES)
        return api_fail(fault, 422, "/probes", "the job has no probes: list points in \"probes\"");
    return api_fail(fault, 422, "/outputs",
                    "the %s is not among the job's outputs: add \"%s\" to \"outputs\"",
                    api_field_name(array), api_field_name(array));
}

/* `present` has a bit for each array of the result. */
static bool check_arrays(const api_view *view, unsigned present, api_fault *fault)
{
    unsigned holds = formats[view->format].holds;
    const char *format = api_format_name(view->format);
    bool has_summary = view->format == API_JSON || view->format == API_BUNDLE;
    if (view->no_field && !has_summary)
        return api_fail(fault, 422, NULL,
                        "the summary alone is json: ask for that, or for a field");
    if (view->has_field && !(holds & 1U << view->field))
        return api_fail(fault, 422, NULL, "%s cannot hold the %s: ask for %s, or another format",
                        format, api_field_name(view->field),
                        api_list_words(names_of(holds).words).text);
    if (view->has_field && !(present & 1U << view->field))
        return fail_missing(view->field, fault);
    if (!has_summary && !(present & holds))
        return api_fail(fault, 422, "/outputs",
                        "the job has no outputs to give as %s: ask for json, or add \"%s\" to "
                        "\"outputs\"",
                        format, names_of(holds).words[0]);
    return true;
}

/* A spreadsheet of the probes is what a job with no outputs can mean by csv. Elsewhere a table of
 * probes could be taken for a field, so it must be asked for. */
static unsigned arrays_present(const api_view *view, unsigned outputs, size_t probes)
{
    bool offered = view->has_field || view->format == API_CSV || view->format == API_BUNDLE;
    return outputs | (probes && offered ? 1U << API_PROBES : 0);
}

bool api_view_check(const api_view *view, const api_job_facts *facts, api_fault *fault)
{
    return check_arrays(view, arrays_present(view, facts->outputs, facts->probes), fault) &&
           check_picture(view, facts->dim, facts->shape, fault);
}

bool api_view_select(const api_view *view, const api_result *result, unsigned *arrays,
                     api_fault *fault)
{
    if (view->has_field && view->field == API_PROBES && result->probes_in_summary)
        return api_fail(fault, 422, NULL,
                        "an earlier release stored this result, with its probes in the summary: "
                        "ask for json with the field none");
    unsigned present = arrays_present(view, result->outputs, result->rows[API_PROBES]);
    unsigned held = present & formats[view->format].holds;
    unsigned joined = present & formats[view->format].joins;
    *arrays = joined ? joined : held & -held;
    if (view->has_field || view->no_field)
        *arrays = view->no_field ? 0 : 1U << view->field;
    return check_arrays(view, present, fault) &&
           check_picture(view, result->dim, result->shape, fault);
}
