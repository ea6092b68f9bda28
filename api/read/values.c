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
        [JSON_STRING] = "a string",  [JSON_INTEGER] = "an array of numbers",
        [JSON_REAL] = "a number",    [JSON_TRUE] = "true",
        [JSON_FALSE] = "false",      [JSON_NULL] = "null or NaN",
    };
    if (json_is_array(value) && json_array_size(value) == 0)
        return "an empty list";
    if (json_is_string(json_array_get(value, 0)))
        return "a list of strings in quotes";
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

/* Where a key belongs, for one that is known but was put elsewhere. */
static const char *home_of(const char *key)
{
    static const char *const homes[][2] = {
        {" order correction linear estimate_error ", "in \"solver\""},
        {" dirichlet neumann robin periodic ", "in \"boundary\""},
        {" level_set jump flux_jump positive_inside inside ", "in an item of \"interfaces\""},
        {" beta source exact ", "at the top of the job, or in an interface's \"inside\""},
        {" shape min max ", "in \"grid\""},
        {" origin directions ", "in a field's own \"grid\""},
        {" array_axes outputs probes ", "at the top of the job"},
        {" gradient ", "beside the samples of a level set"},
        {" vector ", "in \"flux_jump\""},
    };
    char word[40] = "";
    api_append(word, sizeof word, " %s ", key);
    for (size_t i = 0; i < sizeof homes / sizeof *homes && !strchr(key, ' '); i++)
        if (strstr(homes[i][0], word))
            return homes[i][1];
    return NULL;
}

static bool refuse_key(api_reader *reader, const api_node *object, const char *key,
                       const char *const *keys)
{
    api_node member = api_member(object, key);
    bool close = false;
    const char *nearest = api_nearest_word(keys, key, &close);
    if (home_of(key))
        return api_refuse(reader, &member, "the key \"%s\" belongs %s; here use %s", key,
                          home_of(key), api_list_words(keys).text);
    if (close)
        return api_refuse(reader, &member, "unknown key \"%.60s\": did you mean \"%s\"?", key,
                          nearest);
    return api_refuse(reader, &member, "unknown key \"%.60s\" (the nearest is \"%s\"): use %s", key,
                      nearest, api_list_words(keys).text);
}

bool api_check_object(api_reader *reader, const api_node *node, const char *const *keys)
{
    if (!json_is_object(node->value)) {
        char wanted[300] = "";
        api_append(wanted, sizeof wanted, "an object with keys among %s",
                   api_list_words(keys).text);
        return api_refuse_kind(reader, node, wanted);
    }
    json_t *object = (json_t *)node->value; /* Jansson's iterators take no const */
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        if (api_word_index(keys, json_object_iter_key(at)) < 0)
            return refuse_key(reader, node, json_object_iter_key(at), keys);
    return true;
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

/* The only element of a list of numbers, or NaN. */
static double lone_number(const api_reader *reader, const api_node *node)
{
    const api_array *array = api_document_array(&reader->job->document, node->value);
    return array && array->count == 1 ? array->values[0] : NAN;
}

bool api_read_number(api_reader *reader, const api_node *node, double *number)
{
    *number = json_is_real(node->value) ? json_real_value(node->value) : lone_number(reader, node);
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
    bool boxed = json_array_size(node->value) == 1;
    *string = json_string_value(boxed ? json_array_get(node->value, 0) : node->value);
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
    const api_array *array = api_document_array(&reader->job->document, node->value);
    if (!array)
        return api_refuse_kind(reader, node, "a list of numbers, one for each axis");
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

bool api_read_shape(api_reader *reader, const api_node *node, size_t *shape)
{
    double counts[3] = {0};
    if (!api_read_point(reader, node, counts))
        return false;
    double nodes = 1;
    for (int k = 0; k < reader->job->facts.dim; k++) {
        if (counts[k] < 1 || counts[k] != floor(counts[k]))
            return api_refuse(reader, node,
                              "\"shape\" counts nodes: give positive whole numbers, not %.15g",
                              counts[k]);
        nodes *= counts[k];
    }
    if (nodes > (double)reader->limits->nodes)
        return api_refuse(reader, node,
                          "the grid is too large, with %.4g nodes: use at most %zu in all", nodes,
                          reader->limits->nodes);
    for (int k = 0; k < reader->job->facts.dim; k++)
        shape[k] = (size_t)counts[k];
    return true;
}
