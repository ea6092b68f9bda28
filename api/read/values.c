/* The small values of a job, and the messages that refuse them. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <math.h>
#include <string.h>

api_node api_member(const api_node *object, const char *key)
{
    return (api_node){json_object_get(object->value, key),
                      api_pointer_to_key(object->pointer.text, key)};
}

bool api_is_blank(const api_node *node)
{
    return !node->value || json_is_null(node->value);
}

bool api_core_ok(api_reader *reader, cfm_status status)
{
    if (status)
        api_fault_from_error(reader->fault, &reader->error);
    return !status;
}

static const char *kind_of(const json_t *value)
{
    static const char *const kinds[] = {
        [JSON_OBJECT] = "an object", [JSON_ARRAY] = "a list of other things",
        [JSON_STRING] = "a string",  [JSON_INTEGER] = "a list",
        [JSON_REAL] = "a number",    [JSON_TRUE] = "true",
        [JSON_FALSE] = "false",      [JSON_NULL] = "null or NaN",
    };
    if (json_is_array(value) && json_array_size(value) == 0)
        return "an empty list";
    return kinds[json_typeof(value)];
}

/* How a message speaks of a node: by its key, or as an item. */
static api_pointer name_of(const api_node *node)
{
    const char *slash = strrchr(node->pointer.text, '/');
    api_pointer name = {""};
    if (!slash)
        api_append(name.text, sizeof name.text, "the job");
    else if (slash[1] >= '0' && slash[1] <= '9')
        api_append(name.text, sizeof name.text, "this item");
    else
        api_append(name.text, sizeof name.text, "\"%s\"", slash + 1);
    return name;
}

void api_describe_kind(api_reader *reader, const api_node *node, const char *wanted)
{
    if (node->value)
        (void)api_refuse(reader, node, "%s must be %s, not %s", name_of(node).text, wanted,
                         kind_of(node->value));
    else
        (void)api_refuse(reader, node, "%s is missing: give it as %s", name_of(node).text, wanted);
}

size_t api_item_count(const api_node *list)
{
    if (api_is_blank(list))
        return 0;
    return json_is_array(list->value) ? json_array_size(list->value) : 1;
}

api_node api_item(const api_node *list, size_t index)
{
    if (!json_is_array(list->value))
        return *list;
    return (api_node){json_array_get(list->value, index),
                      api_pointer_to_item(list->pointer.text, index)};
}

const char *api_string_of(const api_node *node)
{
    bool boxed = json_array_size(node->value) == 1;
    return json_string_value(boxed ? json_array_get(node->value, 0) : node->value);
}

size_t api_count_numbers(const api_reader *reader, const api_node *node)
{
    const api_list *list = api_document_list(&reader->job->document, node->value);
    return list ? list->array.count : 0;
}

bool api_read_number(api_reader *reader, const api_node *node, double *number)
{
    const api_array *list = NULL;
    *number = json_is_real(node->value) ? json_real_value(node->value) : NAN;
    if (api_string_of(node))
        return api_evaluate(reader, node->pointer.text, api_string_of(node), number);
    if (api_count_numbers(reader, node) == 1) {
        if (!api_read_list(reader, node, "a number", &list))
            return false;
        *number = list->values[0];
    }
    return isfinite(*number) || api_refuse_kind(reader, node, "a number");
}

bool api_read_flag(api_reader *reader, const api_node *node, bool *flag)
{
    double number = json_is_boolean(node->value) ? json_is_true(node->value) : NAN;
    if (isnan(number) && !api_read_number(reader, node, &number))
        number = NAN;
    *flag = number == 1;
    return *flag || number == 0 || api_refuse_kind(reader, node, "true or false");
}

bool api_read_optional_flag(api_reader *reader, const api_node *object, const char *key, bool *flag)
{
    api_node node = api_member(object, key);
    return api_is_blank(&node) || api_read_flag(reader, &node, flag);
}

bool api_read_string(api_reader *reader, const api_node *node, const char **string)
{
    *string = api_string_of(node);
    return *string || api_refuse_kind(reader, node, "a string");
}

bool api_read_choice(api_reader *reader, const api_node *node, const char *const *words,
                     int *choice)
{
    const char *word = NULL;
    if (!api_read_string(reader, node, &word))
        return api_refuse_kind(reader, node, api_list_words(words).text);
    for (*choice = 0; words[*choice]; ++*choice)
        if (strcasecmp(words[*choice], word) == 0)
            return true;
    return api_refuse(reader, node, "\"%.60s\" is not a choice here: use %s", word,
                      api_list_words(words).text);
}

bool api_read_point(api_reader *reader, const api_node *node, double *point)
{
    int dim = reader->job->facts.dim;
    const api_array *array = NULL;
    if (!api_read_list(reader, node, "a list of numbers, one for each axis", &array))
        return false;
    if (array->count != (size_t)dim)
        return api_refuse(reader, node, "%s has length %zu, but the job's grid has %d axes",
                          name_of(node).text, array->count, dim);
    for (int k = 0; k < dim; k++) {
        point[k] = array->values[k];
        if (!isfinite(point[k]))
            return api_refuse(reader, node, "%s must hold finite numbers", name_of(node).text);
    }
    return true;
}

bool api_read_lengths(api_reader *reader, const api_node *node, double *lengths)
{
    if (api_count_numbers(reader, node) > 1)
        return api_read_point(reader, node, lengths);
    bool ok = api_read_number(reader, node, lengths);
    for (int k = 1; k < reader->job->facts.dim; k++)
        lengths[k] = lengths[0];
    return ok;
}

bool api_make_shape(api_reader *reader, const api_node *node, const double *counts, size_t rank,
                    size_t *shape)
{
    double nodes = 1;
    for (size_t k = 0; k < rank; k++) {
        if (!(counts[k] > 0.5 && fabs(counts[k] - round(counts[k])) <= API_COUNT_SLACK * counts[k]))
            return api_refuse(reader, node,
                              "\"shape\" counts nodes: give positive whole numbers, not %.15g",
                              counts[k]);
        nodes *= round(counts[k]);
    }
    if (nodes > (double)reader->limits->nodes)
        return api_refuse(reader, node,
                          "the grid is too large, with %.4g nodes: use at most %zu in all", nodes,
                          reader->limits->nodes);
    for (size_t k = 0; k < rank; k++)
        shape[k] = (size_t)round(counts[k]);
    return true;
}

bool api_read_shape(api_reader *reader, const api_node *node, size_t *shape)
{
    double counts[3] = {0};
    return api_read_point(reader, node, counts) &&
           api_make_shape(reader, node, counts, (size_t)reader->job->facts.dim, shape);
}
