/* The walls: one condition for all faces, overridden by those of single faces and periodic axes. */
#include "api/read/reader.h"

#include <string.h>

typedef struct {
    cfm_wall_kind kind; /* 0 for none */
    double alpha;
    cfm_field *value;
} condition;

static const char *const kind_keys[] = {"dirichlet", "neumann", "robin", NULL};
static const char *const face_keys[] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};

static bool read_robin(api_reader *reader, const api_node *node, api_field_role role,
                       condition *wall)
{
    static const char *const keys[] = {"alpha", "value", NULL};
    api_node alpha = api_member(node, "alpha");
    api_node value = api_member(node, "value");
    if (!api_check_object(reader, node, keys) || !api_read_number(reader, &alpha, &wall->alpha))
        return false;
    if (wall->alpha < 0)
        return api_refuse(reader, &alpha,
                          "alpha is %g: make it zero or positive, with du/dn taken outwards",
                          wall->alpha);
    return api_read_field(reader, &value, role, &wall->value);
}

static bool read_condition(api_reader *reader, const api_node *object, int face_axis,
                           condition *wall)
{
    static const cfm_wall_kind kinds[] = {CFM_WALL_DIRICHLET, CFM_WALL_NEUMANN, CFM_WALL_ROBIN};
    api_field_role role = {.face_axis = face_axis};
    *wall = (condition){0};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        api_node node = api_member(object, kind_keys[i]);
        if (!node.value)
            continue;
        if (wall->kind)
            return api_refuse(reader, &node,
                              "give only one of dirichlet, neumann and robin here; a face such as "
                              "\"x_min\" may have its own");
        wall->kind = kinds[i];
        if (!(wall->kind == CFM_WALL_ROBIN ? read_robin(reader, &node, role, wall)
                                           : api_read_field(reader, &node, role, &wall->value)))
            return false;
    }
    return true;
}

static bool read_periodic(api_reader *reader, const api_node *list, bool *periodic)
{
    const char *const axes[] = {"x", "y", reader->job->facts.dim == 3 ? "z" : NULL, NULL};
    for (size_t i = 0; i < api_item_count(list); i++) {
        api_node item = api_item(list, i);
        int axis = 0;
        if (!api_read_choice(reader, &item, axes, &axis))
            return false;
        periodic[axis] = true;
    }
    return true;
}

static bool read_face(api_reader *reader, const api_node *node, int axis, bool periodic,
                      condition *wall)
{
    if (axis >= reader->job->facts.dim)
        return api_refuse(reader, node, "a 2-D box has no faces across z: remove this key");
    if (periodic)
        return api_refuse(reader, node,
                          "the %c axis is periodic, so this face takes no condition: remove one of "
                          "the two",
                          'x' + axis);
    return api_check_object(reader, node, kind_keys) && read_condition(reader, node, axis, wall) &&
           (wall->kind || api_refuse(reader, node, "give this face dirichlet, neumann or robin"));
}

bool api_read_boundary(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"dirichlet", "neumann", "robin", "periodic",
                                       "x_min",     "x_max",   "y_min", "y_max",
                                       "z_min",     "z_max",   NULL};
    if (!json_is_object(node->value))
        return api_refuse_kind(reader, node, "an object such as {\"dirichlet\": 0}");
    api_node periodic_list = api_member(node, "periodic");
    bool periodic[3] = {false};
    condition common;
    if (!api_check_object(reader, node, keys) ||
        !read_condition(reader, node, API_NO_FACE, &common) ||
        !read_periodic(reader, &periodic_list, periodic))
        return false;
    for (int face = 0; face < 6; face++) {
        int axis = face / 2;
        api_node own = api_member(node, face_keys[face]);
        condition wall = periodic[axis] ? (condition){.kind = CFM_WALL_PERIODIC} : common;
        if (own.value && !read_face(reader, &own, axis, periodic[axis], &wall))
            return false;
        if (!wall.kind || axis >= reader->job->facts.dim)
            continue;
        reader->job->facts.anchored |= wall.kind == CFM_WALL_DIRICHLET || wall.alpha > 0;
        if (!api_core_ok(reader,
                         cfm_problem_set_wall(reader->job->problem, axis, face % 2, wall.kind,
                                              wall.alpha, wall.value, &reader->error)))
            return false;
    }
    return true;
}
