/* Level sets that are given as a polygon, spheres, a mesh or a molecule. */
#include "api/read/reader.h"

#include <stdlib.h>

/* About what reading and building a shape takes for each of its items. */
enum { CORNER_BYTES = 200, TRIANGLE_BYTES = 300, SPHERE_BYTES = 1000 };

typedef struct {
    cfm_outline outline;
    api_rows rows;
    size_t item_bytes;
} shape_kind;

static const shape_kind polygon = {CFM_OUTLINE_POLYGON, {"corner", 1, .last = API_X}, CORNER_BYTES};
static const shape_kind mesh = {
    CFM_OUTLINE_TRIANGLES, {"triangle", 3, .last = API_X}, TRIANGLE_BYTES};
static const shape_kind spheres = {
    CFM_OUTLINE_SPHERES, {"sphere", 1, .last = API_RADIUS}, SPHERE_BYTES};

static api_content content_of(const api_found *found)
{
    return found->file ? found->file->source.format->content : API_NUMBERS;
}

bool api_is_shape(const api_node *node, const api_found *found)
{
    return json_object_get(node->value, "polygon") || json_object_get(node->value, "spheres") ||
           content_of(found) != API_NUMBERS;
}

/* Sets *list to the node that holds or names its items. */
static bool find_shape(api_reader *reader, const api_node *node, api_node *list, api_found *found,
                       shape_kind *kind)
{
    static const char *const list_keys[] = {API_ARRAY_KEYS, NULL};
    bool is_polygon = json_object_get(node->value, "polygon");
    bool is_listed = is_polygon || json_object_get(node->value, "spheres");
    const char *key = is_polygon ? "polygon" : is_listed ? "spheres" : "file";
    *list = is_listed ? api_member(node, key) : *node;
    if ((is_listed && json_is_object(list->value) && !api_check_object(reader, list, list_keys)) ||
        !api_find_array(reader, list, found))
        return false;
    *kind = is_polygon ? polygon : !is_listed && content_of(found) == API_MESH ? mesh : spheres;
    const char *const keys[] = {key, "scale", "offset",
                                kind->outline == CFM_OUTLINE_SPHERES ? "probe" : NULL, NULL};
    if (!api_check_object(reader, node, keys))
        return false;
    if (reader->job->facts.dim == 2 && content_of(found) != API_NUMBERS)
        return api_refuse(reader, node, "\"%.100s\" is %s: give the grid 3 axes",
                          found->file->source.request.name, found->file->source.format->name);
    return reader->job->facts.dim == 2 || kind->outline != CFM_OUTLINE_POLYGON ||
           api_refuse(reader, list,
                      "a polygon is a 2-D outline: in 3-D, give a mesh as an STL file");
}

static bool read_probe(api_reader *reader, const api_node *object, double *probe)
{
    api_node node = api_member(object, "probe");
    return api_is_blank(&node) ||
           (api_read_number(reader, &node, probe) &&
            (*probe >= 0 ||
             api_refuse(reader, &node, "the probe's radius is %g: make it zero or positive",
                        *probe)));
}

bool api_read_shape_field(api_reader *reader, const api_node *node, cfm_field **field)
{
    cfm_problem *problem = reader->job->problem;
    const char *place = node->pointer.text;
    api_node list;
    api_found found;
    shape_kind kind;
    api_rows *rows = &kind.rows;
    double probe = 0;
    if (!find_shape(reader, node, &list, &found, &kind) || !read_probe(reader, node, &probe) ||
        !api_count_rows(reader, &list, &found, rows) || !api_count_items(reader, &list, rows))
        return false;
    reader->job->facts.input_bytes += (double)(rows->count * kind.item_bytes);
    /* A check measures the problem with samples in the shape's place. */
    if (reader->purpose == API_CHECK)
        return api_core_ok(reader, cfm_problem_add_samples(problem, place, NULL, reader->shape,
                                                           NULL, field, &reader->error));
    bool ok = api_read_rows(reader, node, &found, rows) &&
              api_core_ok(reader, cfm_problem_add_shape(problem, place, kind.outline, rows->values,
                                                        rows->count, probe, field, &reader->error));
    free(rows->values);
    return ok;
}
