/* The walls: one condition for all faces, overridden by those of single faces and periodic axes. */
#include "api/read/reader.h"

/* Each point of a face tries its parts in turn. */
enum { MAX_FACE_PARTS = 256 };

static const char *const face_keys[] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};

static bool read_robin(api_reader *reader, const api_node *node, api_field_role role,
                       api_condition *condition)
{
    static const char *const keys[] = {"alpha", "value", NULL};
    api_node alpha = api_member(node, "alpha");
    api_node value = api_member(node, "value");
    if (!api_check_object(reader, node, keys))
        return false;
    if (json_is_real(alpha.value) && json_real_value(alpha.value) < 0)
        return api_refuse(reader, &alpha,
                          "alpha is %g: make it zero or positive, with du/dn taken outwards",
                          json_real_value(alpha.value));
    reader->job->facts.anchored |= !api_is_zero(reader, &alpha);
    return api_read_field(reader, &alpha, role, &condition->alpha) &&
           api_read_field(reader, &value, role, &condition->value);
}

bool api_read_condition(api_reader *reader, const api_node *object, int face_axis,
                        api_condition *condition)
{
    static const struct {
        const char *key;
        cfm_wall_kind kind;
    } kinds[] = {{"dirichlet", CFM_WALL_DIRICHLET},
                 {"neumann", CFM_WALL_NEUMANN},
                 {"robin", CFM_WALL_ROBIN},
                 {"open", CFM_WALL_OPEN}};
    api_field_role role = {.face_axis = face_axis};
    *condition = (api_condition){0};
    for (size_t i = 0, first = 0; i < sizeof kinds / sizeof *kinds; i++) {
        api_node node = api_member(object, kinds[i].key);
        if (!node.value)
            continue;
        if (condition->kind)
            return api_refuse(reader, &node,
                              "give only one of %s and %s here; a face such as \"x_min\" may have "
                              "its own",
                              kinds[first].key, kinds[i].key);
        first = i;
        condition->kind = kinds[i].kind;
        if (!(condition->kind == CFM_WALL_ROBIN
                  ? read_robin(reader, &node, role, condition)
                  : api_read_field(reader, &node, role, &condition->value)))
            return false;
    }
    reader->job->facts.anchored |=
        condition->kind == CFM_WALL_DIRICHLET || condition->kind == CFM_WALL_OPEN;
    return true;
}

static bool add_to_face(api_reader *reader, int face, const cfm_field *where,
                        const api_condition *condition)
{
    cfm_problem *problem = reader->job->problem;
    reader->has_walls |= condition->kind != CFM_WALL_PERIODIC;
    if (condition->kind == CFM_WALL_PERIODIC || condition->kind == CFM_WALL_OPEN)
        return api_core_ok(reader,
                           cfm_problem_set_wall(problem, face / 2, face % 2, condition->kind, 0,
                                                condition->value, &reader->error));
    return api_core_ok(reader, cfm_problem_add_wall_part(problem, face / 2, face % 2, where,
                                                         condition->kind, condition->alpha,
                                                         condition->value, &reader->error));
}

static bool read_part(api_reader *reader, const api_node *node, int face)
{
    static const char *const keys[] = {"dirichlet", "neumann", "robin", "where", NULL};
    api_node where_node = api_member(node, "where");
    api_field_role role = {.face_axis = face / 2};
    cfm_field *where = NULL;
    api_condition condition;
    return api_check_object(reader, node, keys) &&
           (api_is_blank(&where_node) || api_read_field(reader, &where_node, role, &where)) &&
           api_read_condition(reader, node, face / 2, &condition) &&
           (condition.kind ||
            api_refuse(reader, node, "give this face dirichlet, neumann or robin")) &&
           add_to_face(reader, face, where, &condition);
}

static bool read_face(api_reader *reader, const api_node *node, int face, bool periodic)
{
    size_t count = api_item_count(node);
    if (face / 2 >= reader->job->facts.dim)
        return api_refuse(reader, node, "a 2-D box has no faces across z: remove this key");
    if (periodic)
        return api_refuse(reader, node,
                          "the %c axis is periodic, so this face takes no condition: remove one of "
                          "the two",
                          'x' + face / 2);
    if (count == 0)
        return api_refuse_kind(reader, node, "a condition such as {\"dirichlet\": 0}, or a list");
    if (count > MAX_FACE_PARTS)
        return api_refuse(reader, node,
                          "this face has %zu parts, and the limit is %d: join those of one kind, "
                          "with a formula for their value",
                          count, MAX_FACE_PARTS);
    for (size_t i = 0; i < count; i++) {
        api_node item = api_item(node, i);
        if (!read_part(reader, &item, face))
            return false;
    }
    return true;
}

bool api_read_boundary(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"dirichlet", "neumann", "robin", "open",
                                       "periodic",  "x_min",   "x_max", "y_min",
                                       "y_max",     "z_min",   "z_max", NULL};
    const api_job_facts *facts = &reader->job->facts;
    if (api_is_blank(node) && facts->conductivity)
        return true;
    if (!json_is_object(node->value))
        return api_refuse_kind(reader, node, "an object such as {\"dirichlet\": 0}");
    api_node periodic_list = api_member(node, "periodic");
    api_condition common;
    if (!api_check_object(reader, node, keys) ||
        !api_read_condition(reader, node, API_NO_FACE, &common) ||
        !api_read_axes(reader, &periodic_list, &reader->periodic))
        return false;
    /* A condition for all faces is not meant for the axis of revolution. */
    bool has_axis = facts->axisymmetric && facts->min[0] == 0;
    for (int face = 0; face < 6; face++) {
        bool repeats = reader->periodic & 1U << face / 2;
        api_node own = api_member(node, face_keys[face]);
        api_condition wall = repeats ? (api_condition){.kind = CFM_WALL_PERIODIC} : common;
        bool is_set = wall.kind && face / 2 < facts->dim && (repeats || face > 0 || !has_axis);
        if (own.value ? !read_face(reader, &own, face, repeats)
                      : is_set && !add_to_face(reader, face, NULL, &wall))
            return false;
    }
    return true;
}
