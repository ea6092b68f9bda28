/* The job's named numbers, and the formulas of them that stand where a number does. */
#include "api/read/files/cells.h"
#include "api/read/reader.h"
#include "api/text/text.h"

#include <stdlib.h>
#include <string.h>

static api_pointer place_of_item(const api_node *node, const api_array *array, size_t index)
{
    api_pointer place = node->pointer;
    size_t stride = array->count;
    for (int k = 0; k < array->rank; k++) {
        stride /= array->dims[k];
        place = api_pointer_to_item(place.text, index / stride % array->dims[k]);
    }
    return place;
}

/* Words for a missing value, which could pass for formulas or would be misread as such. */
static bool means_no_value(const char *text)
{
    static const char *const words[] = {"",   "-",    "?",    "n/a",     "#n/a", "n.a.",
                                        "na", "none", "null", "missing", NULL};
    api_span word = api_trim((api_span){text, text + strlen(text)});
    for (const char *const *known = words; *known; known++)
        if (api_span_is(word, *known))
            return true;
    return false;
}

bool api_formula_ok(api_reader *reader, const char *place, const char *text, cfm_status status)
{
    api_span word = api_trim((api_span){text, text + strlen(text)});
    double ignored = 0;
    if (status != CFM_INVALID)
        return api_core_ok(reader, status);
    if (means_no_value(text))
        return api_fail(reader->fault, 422, place, "\"%.40s\" is not a number: give one here",
                        text);
    if (api_cell_marks(word, API_EITHER) &&
        !api_parse_figure(word, (api_number_style){'.', false}, &ignored) &&
        strpbrk(text, "0123456789"))
        return api_fail(reader->fault, 422, place,
                        "write \"%.40s\" with a decimal point, and no thousands separators", text);
    return api_core_ok(reader, status);
}

bool api_evaluate(api_reader *reader, const char *place, const char *formula, double *value)
{
    return api_formula_ok(
        reader, place, formula,
        cfm_problem_evaluate(reader->constants, place, formula, value, &reader->error));
}

static bool work_out(api_reader *reader, const api_node *node, api_list *list, bool samples)
{
    for (size_t i = 0; i < json_array_size(list->formulas); i += 2) {
        size_t index = (size_t)json_integer_value(json_array_get(list->formulas, i));
        const char *text = json_string_value(json_array_get(list->formulas, i + 1));
        api_pointer place = place_of_item(node, &list->array, index);
        double value = 0;
        if (samples && means_no_value(text))
            return api_fail(reader->fault, 422, place.text,
                            "\"%.40s\" is not a number: write null where there is no value", text);
        if (!api_evaluate(reader, place.text, text, &value))
            return samples && api_fail(reader->fault, reader->fault->status, place.text,
                                       "\"%.40s\" is not a number: write one, or null where there "
                                       "is no value (as a formula, %s)",
                                       text, reader->fault->detail);
        if (list->array.owned)
            list->array.owned[index] = value;
    }
    json_decref(list->formulas);
    list->formulas = NULL;
    return true;
}

bool api_read_list(api_reader *reader, const api_node *node, const char *wanted,
                   const api_array **array)
{
    api_list *list = api_document_list(&reader->job->document, node->value);
    if (!list)
        return api_refuse_kind(reader, node, wanted ? wanted : "an array of numbers");
    *array = &list->array;
    return work_out(reader, node, list, !wanted);
}

static bool refuse_setting(api_reader *reader, const api_node *node, api_span name)
{
    char names[300] = "";
    json_t *object = (json_t *)node->value;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        api_append(names, sizeof names, "%s%.40s", *names ? ", " : "", json_object_iter_key(at));
    if (!*names)
        return api_refuse(reader, node,
                          "\"%.*s\" cannot be set, since the job has no parameters: name it in "
                          "\"parameters\", with a value to start from",
                          API_QUOTED(name));
    return api_refuse(reader, node, "the job has no parameter \"%.*s\" to set: it has %s",
                      API_QUOTED(name), names);
}

static bool apply_setting(api_reader *reader, const api_node *node, const api_body *setting)
{
    const char *text = setting->size ? setting->data : "";
    const char *equals = memchr(text, '=', setting->size);
    api_span whole = {text, text + setting->size};
    if (!equals || memchr(text, 0, setting->size) || setting->size > reader->limits->json_bytes)
        return api_refuse(reader, node, "\"%.*s\" sets no parameter: write NAME=VALUE",
                          API_QUOTED(whole));
    api_span name = api_trim((api_span){text, equals});
    json_t *object = (json_t *)node->value;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *key = json_object_iter_key(at);
        if (strlen(key) != api_span_size(name) || memcmp(key, name.at, strlen(key)) != 0)
            continue;
        json_t *value = json_stringn_nocheck(equals + 1, (size_t)(whole.end - equals - 1));
        return (value && json_object_iter_set_new(object, at, value) == 0) ||
               api_fail_memory(reader->fault);
    }
    return refuse_setting(reader, node, name);
}

static bool define_parameters(api_reader *reader, const api_node *node, cfm_problem *problem)
{
    json_t *object = (json_t *)node->value;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        api_node member = api_member(node, name);
        double value = json_is_true(member.value);
        if (!(json_is_boolean(member.value) || api_read_number(reader, &member, &value)) ||
            !api_core_ok(reader, cfm_problem_set_parameter(problem, name, value, &reader->error)))
            return false;
    }
    return true;
}

/* The grid may depend on the parameters, so they first go to a problem that is never solved. */
bool api_read_parameters(api_reader *reader, const api_node *node)
{
    if (!api_is_blank(node) && !json_is_object(node->value) &&
        !(json_is_array(node->value) && json_array_size(node->value) == 0))
        return api_refuse_kind(reader, node, "an object such as {\"R\": 0.5, \"D\": \"2*R\"}");
    for (size_t i = 0; reader->files && i < reader->files->setting_count; i++)
        if (!apply_setting(reader, node, &reader->files->settings[i]))
            return false;
    return api_core_ok(reader, cfm_problem_create(3, (double[]){0, 0, 0}, (double[]){1, 1, 1},
                                                  (size_t[]){3, 3, 3}, &reader->constants,
                                                  &reader->error)) &&
           define_parameters(reader, node, reader->constants);
}

bool api_share_parameters(api_reader *reader, const api_node *node)
{
    return define_parameters(reader, node, reader->job->problem);
}
