#include "api/write/view.h"

#include "api/text/text.h"

#include <stdlib.h>
#include <string.h>

enum { SMALLEST_PICTURE = 16, LARGEST_PICTURE = 2048 };

static const char *const format_names[] = {"json", "npy", "raw", "vti", "png", NULL};

const char *api_format_name(api_format format)
{
    return format_names[format];
}

const char *api_field_name(api_field field)
{
    return api_field_names[field];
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
    if (!view->no_field && !choose("field", value, api_field_names, &choice, fault))
        return false;
    view->has_field = !view->no_field;
    view->field = (api_field)choice;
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

bool api_view_set(api_view *view, const char *key, const char *value, api_fault *fault)
{
    static const char *const keys[] = {"format", "field", "slice", "size", NULL};
    enum { FORMAT, FIELD, SLICE, SIZE };
    int which = 0;
    int choice = 0;
    value = value ? value : "";
    if (!choose("argument", key, keys, &which, fault))
        return false;
    if (which == SLICE || which == SIZE)
        return (which == SLICE ? set_slice : set_size)(view, value, fault);
    if (which == FIELD)
        return set_field(view, value, fault);
    if (!choose(key, value, format_names, &choice, fault))
        return false;
    view->format = (api_format)choice;
    return true;
}

static bool check_picture(const api_view *view, int dim, const size_t *shape, api_fault *fault)
{
    if (view->format != API_PNG && (view->has_slice || view->size))
        return api_fail(fault, 422, NULL,
                        "slice and size belong to pictures: use the format png, or leave them out");
    if (view->has_slice && dim == 2)
        return api_fail(fault, 422, NULL, "a 2-D result has no slices: leave slice out");
    if (view->has_slice && view->slice_index >= (long)shape[view->slice_axis])
        return api_fail(fault, 422, NULL, "there is no slice %ld along %c: use 0 to %zu",
                        view->slice_index, 'x' + view->slice_axis, shape[view->slice_axis] - 1);
    return true;
}

static bool check_outputs(const api_view *view, unsigned outputs, api_fault *fault)
{
    if (view->no_field && view->format != API_JSON)
        return api_fail(fault, 422, NULL,
                        "the summary alone is json: ask for that, or for a field");
    if (view->has_field && !(outputs & 1U << view->field))
        return api_fail(fault, 422, "/outputs",
                        "the %s is not among the job's outputs: add \"%s\" to \"outputs\"",
                        api_field_name(view->field), api_field_name(view->field));
    if (!outputs && view->format != API_JSON)
        return api_fail(fault, 422, "/outputs",
                        "the job has no outputs to give as %s: ask for json, or add \"solution\" "
                        "to \"outputs\"",
                        api_format_name(view->format));
    return true;
}

bool api_view_check(const api_view *view, const api_job_facts *facts, api_fault *fault)
{
    return check_outputs(view, facts->outputs, fault) &&
           check_picture(view, facts->dim, facts->shape, fault);
}

bool api_view_select(const api_view *view, const api_result *result, unsigned *fields,
                     api_fault *fault)
{
    unsigned first = result->outputs & -result->outputs;
    *fields = view->format == API_JSON || view->format == API_VTI ? result->outputs : first;
    if (view->has_field || view->no_field)
        *fields = view->no_field ? 0 : 1U << view->field;
    return check_outputs(view, result->outputs, fault) &&
           check_picture(view, result->dim, result->shape, fault);
}
