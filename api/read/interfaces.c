/* The interfaces, their jumps, and the regions on either side. */
#include "api/read/reader.h"

/* The libcfm calls that give a field to an interface or to a region. */
typedef cfm_status (*field_setter)(cfm_problem *, int, const cfm_field *, cfm_error *);

static bool read_optional_field(api_reader *reader, const api_node *node, field_setter set,
                                int number)
{
    cfm_field *field = NULL;
    return !node->value ||
           (api_read_field(reader, node, API_PLAIN_FIELD, &field) &&
            api_core_ok(reader, set(reader->job->problem, number, field, &reader->error)));
}

static bool read_beta(api_reader *reader, const api_node *node, int region)
{
    double beta = 0;
    if (!api_read_number(reader, node, &beta))
        return api_refuse(reader, node,
                          "beta must be one positive number for its whole region: give each "
                          "material an interface, with its own \"inside\": {\"beta\": ...}");
    if (beta <= 0)
        return api_refuse(reader, node, "beta is %g: make it a positive number", beta);
    return api_core_ok(reader,
                       cfm_problem_set_beta(reader->job->problem, region, beta, &reader->error));
}

bool api_read_region(api_reader *reader, const api_node *object, int region)
{
    api_node beta = api_member(object, "beta");
    api_node source = api_member(object, "source");
    api_node exact = api_member(object, "exact");
    reader->job->facts.has_exact |= !api_is_blank(&exact);
    /* A null beta or source is refused, not defaulted: it is how some tools write NaN. */
    return (!beta.value || read_beta(reader, &beta, region)) &&
           read_optional_field(reader, &source, cfm_problem_set_source, region) &&
           (api_is_blank(&exact) ||
            read_optional_field(reader, &exact, cfm_problem_set_exact, region));
}

static bool read_flux_jump(api_reader *reader, const api_node *node, int number)
{
    static const char *const keys[] = {"values", "file", "grid", "vector", NULL};
    int dim = reader->job->facts.dim;
    api_node vector = api_member(node, "vector");
    if (json_is_object(node->value) && !api_check_object(reader, node, keys))
        return false;
    if (!vector.value)
        return read_optional_field(reader, node, cfm_problem_set_flux_jump, number);
    if (json_object_size(node->value) > 1)
        return api_refuse(reader, node,
                          "\"vector\" stands alone: give each of its components its own "
                          "\"values\", \"file\" or \"grid\"");
    if (json_array_size(vector.value) != (size_t)dim)
        return api_refuse(reader, &vector,
                          "\"vector\" must be a list of %d fields, one for each axis", dim);
    const cfm_field *components[3] = {NULL};
    for (int axis = 0; axis < dim; axis++) {
        api_node item = api_item(&vector, (size_t)axis);
        cfm_field *field = NULL;
        if (!api_read_field(reader, &item, API_PLAIN_FIELD, &field))
            return false;
        components[axis] = field;
    }
    return api_core_ok(reader, cfm_problem_set_flux_vector(reader->job->problem, number, components,
                                                           &reader->error));
}

static bool add_interface(api_reader *reader, const api_node *node)
{
    api_node name_node = api_member(node, "name");
    api_node sign = api_member(node, "positive_inside");
    api_node level_set = api_member(node, "level_set");
    const char *name = NULL;
    bool positive_inside = false;
    cfm_field *field = NULL;
    return (api_is_blank(&name_node) || api_read_string(reader, &name_node, &name)) &&
           (api_is_blank(&sign) || api_read_flag(reader, &sign, &positive_inside)) &&
           api_read_field(reader, &level_set, (api_field_role){true, API_NO_FACE}, &field) &&
           api_core_ok(reader, cfm_problem_add_interface(reader->job->problem, name, field,
                                                         positive_inside, &reader->error));
}

static bool read_interface(api_reader *reader, const api_node *node, int number)
{
    static const char *const keys[] = {"level_set", "jump",   "flux_jump", "positive_inside",
                                       "name",      "inside", NULL};
    static const char *const inside_keys[] = {"beta", "source", "exact", NULL};
    api_node jump = api_member(node, "jump");
    api_node flux_jump = api_member(node, "flux_jump");
    api_node inside = api_member(node, "inside");
    return api_check_object(reader, node, keys) && add_interface(reader, node) &&
           read_optional_field(reader, &jump, cfm_problem_set_jump, number) &&
           read_flux_jump(reader, &flux_jump, number) &&
           (api_is_blank(&inside) || (api_check_object(reader, &inside, inside_keys) &&
                                      api_read_region(reader, &inside, number + 1)));
}

bool api_read_interfaces(api_reader *reader, const api_node *list)
{
    size_t count = api_item_count(list);
    if (count > reader->limits->interfaces)
        return api_refuse(reader, list,
                          "there are %zu interfaces, and the limit is %zu: put bodies that share "
                          "their data in one level set",
                          count, reader->limits->interfaces);
    reader->job->facts.interfaces = count;
    for (size_t i = 0; i < count; i++) {
        api_node item = api_item(list, i);
        if (!read_interface(reader, &item, (int)i))
            return false;
    }
    return true;
}
