/* The interfaces, with their jumps or conditions, and what lies inside them. */
#include "api/read/reader.h"

#include <stdlib.h>

/* The libcfm calls that give a field to an interface. */
typedef cfm_status (*field_setter)(cfm_problem *, int, const cfm_field *, cfm_error *);

static bool read_optional_field(api_reader *reader, const api_node *node, field_setter set,
                                int number)
{
    cfm_field *field = NULL;
    return !node->value ||
           (api_read_field(reader, node, API_PLAIN_FIELD, &field) &&
            api_core_ok(reader, set(reader->job->problem, number, field, &reader->error)));
}

static bool read_flux_jump(api_reader *reader, const api_node *node, int number)
{
    static const char *const keys[] = {API_ARRAY_KEYS, "grid", "vector", NULL};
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

static bool add_interface(api_reader *reader, const api_node *node, int number)
{
    cfm_problem *problem = reader->job->problem;
    const char **name = &reader->job->interfaces[number].name;
    api_node name_node = api_member(node, "name");
    api_node level_set = api_member(node, "level_set");
    bool positive_inside = false;
    bool covers = false;
    cfm_field *field = NULL;
    return (api_is_blank(&name_node) || api_read_string(reader, &name_node, name)) &&
           api_read_optional_flag(reader, node, "positive_inside", &positive_inside) &&
           api_read_optional_flag(reader, node, "covers", &covers) &&
           api_read_field(reader, &level_set, (api_field_role){true, API_NO_FACE}, &field) &&
           api_core_ok(reader, cfm_problem_add_interface(problem, *name, field, positive_inside,
                                                         &reader->error)) &&
           api_core_ok(reader, cfm_problem_set_covers(problem, number, covers, &reader->error));
}

static bool read_conductor(api_reader *reader, const api_node *node, int number)
{
    static const char *const keys[] = {"charge", NULL};
    api_node charge_node = api_member(node, "charge");
    double charge = 0;
    return (json_is_true(node->value) || api_check_object(reader, node, keys)) &&
           (!charge_node.value || api_read_number(reader, &charge_node, &charge)) &&
           api_core_ok(reader, cfm_problem_set_conductor(reader->job->problem, number, charge,
                                                         &reader->error));
}

static bool read_body(api_reader *reader, const api_node *node, int number)
{
    api_node conductor = api_member(node, "conductor");
    api_condition body;
    if (!api_read_condition(reader, node, API_NO_FACE, &body))
        return false;
    reader->job->interfaces[number].electrode = body.kind == CFM_WALL_DIRICHLET;
    if (api_is_blank(&conductor) || json_is_false(conductor.value))
        return !body.kind ||
               api_core_ok(reader, cfm_problem_set_body(reader->job->problem, number, body.kind,
                                                        body.alpha, body.value, &reader->error));
    if (body.kind)
        return api_refuse(reader, &conductor,
                          "a conductor's potential is unknown, so it takes no other condition: "
                          "keep \"conductor\" to give its charge, or \"dirichlet\" to give its "
                          "potential");
    return read_conductor(reader, &conductor, number);
}

static bool read_inside(api_reader *reader, const api_node *node, int number)
{
    api_material material = {0};
    return api_is_blank(node) || (api_check_object(reader, node, api_material_keys) &&
                                  api_read_material(reader, node, &material) &&
                                  api_fill_region(reader, number + 1, &material));
}

static bool read_interface(api_reader *reader, const api_node *node, int number)
{
    static const char *const keys[] = {
        "level_set", "jump",      "flux_jump", "resistance",      "inside", "dirichlet", "neumann",
        "robin",     "conductor", "covers",    "positive_inside", "name",   NULL};
    api_node jump = api_member(node, "jump");
    api_node flux_jump = api_member(node, "flux_jump");
    api_node resistance = api_member(node, "resistance");
    api_node inside = api_member(node, "inside");
    return api_check_object(reader, node, keys) && add_interface(reader, node, number) &&
           read_optional_field(reader, &jump, cfm_problem_set_jump, number) &&
           read_flux_jump(reader, &flux_jump, number) &&
           read_optional_field(reader, &resistance, cfm_problem_set_resistance, number) &&
           read_body(reader, node, number) && read_inside(reader, &inside, number);
}

bool api_read_interfaces(api_reader *reader, const api_node *list)
{
    size_t count = api_item_count(list);
    if (count > reader->limits->interfaces)
        return api_refuse(reader, list,
                          "there are %zu interfaces, and the limit is %zu: put bodies that share "
                          "their data in one level set",
                          count, reader->limits->interfaces);
    if (count == 0)
        return true;
    reader->job->facts.interfaces = count;
    reader->job->facts.regions += count;
    reader->job->interfaces = calloc(count, sizeof *reader->job->interfaces);
    if (!reader->job->interfaces)
        return api_fail_memory(reader->fault);
    for (size_t i = 0; i < count; i++) {
        api_node item = api_item(list, i);
        if (!read_interface(reader, &item, (int)i))
            return false;
    }
    return true;
}
