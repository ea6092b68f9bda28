/* A field: a constant, a formula, or samples with their own grid and gradient. */
#include "api/read/reader.h"

#include <string.h>
#include <strings.h>

typedef struct {
    double min[3], max[3], origin[3], directions[9];
    bool has_origin, has_directions;
} own_grid;

static bool read_directions(api_reader *reader, const api_node *node, double *directions)
{
    size_t dim = (size_t)reader->job->facts.dim;
    const api_array *rows = api_document_array(&reader->job->document, node->value);
    if (!rows || rows->rank != 2 || rows->dims[0] != dim || rows->dims[1] != dim)
        return api_refuse(reader, node, "\"directions\" must be %zu rows of %zu numbers", dim, dim);
    memcpy(directions, rows->values, dim * dim * sizeof *directions);
    return true;
}

/* Leaves `shape` as zeros if the grid has none. */
static bool read_own_grid(api_reader *reader, const api_node *node, own_grid *grid, size_t *shape)
{
    static const char *const keys[] = {"min", "max", "shape", "origin", "directions", NULL};
    api_node min = api_member(node, "min");
    api_node max = api_member(node, "max");
    api_node counts = api_member(node, "shape");
    api_node origin = api_member(node, "origin");
    api_node directions = api_member(node, "directions");
    grid->has_origin = !api_is_blank(&origin);
    grid->has_directions = !api_is_blank(&directions);
    return api_check_object(reader, node, keys) && api_read_point(reader, &min, grid->min) &&
           api_read_point(reader, &max, grid->max) &&
           (api_is_blank(&counts) || api_read_shape(reader, &counts, shape)) &&
           (!grid->has_origin || api_read_point(reader, &origin, grid->origin)) &&
           (!grid->has_directions || read_directions(reader, &directions, grid->directions));
}

static bool read_gradient(api_reader *reader, const api_node *list, api_samples samples,
                          cfm_field *field)
{
    static const char *const keys[] = {"values", "file", NULL};
    int dim = reader->job->facts.dim;
    if (json_array_size(list->value) != (size_t)dim)
        return api_refuse(reader, list,
                          "\"gradient\" must be a list of %d arrays, one for each axis", dim);
    for (int axis = 0; axis < dim; axis++) {
        api_node item = api_item(list, (size_t)axis);
        api_array array;
        if ((json_is_object(item.value) && !api_check_object(reader, &item, keys)) ||
            !api_find_array(reader, &item, &array) ||
            !api_fit_array(reader, &item, &array, API_NO_FACE, &samples) ||
            !api_core_ok(reader, cfm_field_set_gradient(field, axis, samples.values,
                                                        samples.strides, &reader->error)))
            return false;
    }
    return true;
}

static bool place_on_grid(api_reader *reader, const own_grid *grid, cfm_field *field)
{
    const double *origin = grid->has_origin ? grid->origin : NULL;
    const double *directions = grid->has_directions ? grid->directions : NULL;
    return api_core_ok(reader, cfm_field_set_grid(field, grid->min, grid->max, origin, directions,
                                                  &reader->error));
}

static bool read_samples(api_reader *reader, const api_node *node, api_field_role role,
                         cfm_field **field)
{
    const char *const keys[] = {"values", "file", "grid", role.level_set ? "gradient" : NULL, NULL};
    if (json_is_object(node->value) && !api_check_object(reader, node, keys))
        return false;
    api_node grid_node = api_member(node, "grid");
    api_node gradient = api_member(node, "gradient");
    bool has_grid = !api_is_blank(&grid_node);
    own_grid grid = {0};
    api_samples samples = {0};
    api_array array;
    reader->job->facts.has_samples = true;
    if (!has_grid)
        memcpy(samples.shape, reader->shape, sizeof samples.shape);
    else if (!read_own_grid(reader, &grid_node, &grid, samples.shape))
        return false;
    return api_find_array(reader, node, &array) &&
           api_fit_array(reader, node, &array, has_grid ? API_NO_FACE : role.face_axis, &samples) &&
           api_core_ok(reader, cfm_problem_add_samples(reader->job->problem, node->pointer.text,
                                                       samples.values, samples.shape,
                                                       samples.strides, field, &reader->error)) &&
           (!has_grid || place_on_grid(reader, &grid, *field)) &&
           (api_is_blank(&gradient) || read_gradient(reader, &gradient, samples, *field));
}

static bool read_formula(api_reader *reader, const api_node *node, cfm_field **field)
{
    const char *text = NULL;
    if (!api_read_string(reader, node, &text))
        return false;
    const char *extension = strrchr(text, '.');
    if (extension && strcasecmp(extension, ".npy") == 0)
        return api_refuse(reader, node,
                          "a string is read as a formula: name a file as {\"file\": \"%.100s\"}",
                          text);
    return api_core_ok(reader, cfm_problem_add_formula(reader->job->problem, node->pointer.text,
                                                       text, field, &reader->error));
}

bool api_read_field(api_reader *reader, const api_node *node, api_field_role role,
                    cfm_field **field)
{
    const api_array *array = api_document_array(&reader->job->document, node->value);
    if (json_is_real(node->value) || (array && array->count == 1)) {
        double value = 0;
        return api_read_number(reader, node, &value) &&
               api_core_ok(reader,
                           cfm_problem_add_constant(reader->job->problem, node->pointer.text, value,
                                                    field, &reader->error));
    }
    if (array || json_is_object(node->value))
        return read_samples(reader, node, role, field);
    if (api_item_count(node) == 1 && json_is_string(api_item(node, 0).value))
        return read_formula(reader, node, field);
    return api_refuse_kind(reader, node,
                           "a number, a formula, an array of numbers or {\"file\": \"name.npy\"}");
}

bool api_is_zero(const api_node *node)
{
    return json_is_real(node->value) && json_real_value(node->value) == 0;
}
