/* A field: a constant, a formula, a shape, or samples with their own grid and gradient. */
#include "api/read/reader.h"

#include <string.h>

typedef struct {
    double min[3], max[3], origin[3], directions[9];
    bool has_origin, has_directions;
} own_grid;

static bool read_directions(api_reader *reader, const api_node *node, double *directions)
{
    size_t dim = (size_t)reader->job->facts.dim;
    const api_array *rows = NULL;
    if (!api_read_list(reader, node, "a row of numbers for each axis", &rows))
        return false;
    if (rows->rank != 2 || rows->dims[0] != dim || rows->dims[1] != dim)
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

/* Takes the shape from the array if samples->shape is all zeros. */
static bool lay_samples(api_reader *reader, const api_node *node, api_found *found, int face_axis,
                        api_samples *samples)
{
    bool ok = api_check_numbers(reader, found) &&
              (samples->shape[0] || api_take_shape(reader, node, &found->array, samples->shape)) &&
              api_fit_array(reader, node, &found->array, face_axis, samples) &&
              api_load_array(reader, found);
    samples->values = found->array.values;
    return ok;
}

static bool read_gradient(api_reader *reader, const api_node *list, api_samples samples,
                          cfm_field *field)
{
    static const char *const keys[] = {API_ARRAY_KEYS, NULL};
    int dim = reader->job->facts.dim;
    if (json_array_size(list->value) != (size_t)dim)
        return api_refuse(reader, list,
                          "\"gradient\" must be a list of %d arrays, one for each axis", dim);
    for (int axis = 0; axis < dim; axis++) {
        api_node item = api_item(list, (size_t)axis);
        api_found found;
        if ((json_is_object(item.value) && !api_check_object(reader, &item, keys)) ||
            !api_find_array(reader, &item, &found) ||
            !lay_samples(reader, &item, &found, API_NO_FACE, &samples) ||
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

/* Samples need two along each axis, so voxels that are one thick get theirs at both faces. Returns
 * whether that took a grid of their own. */
static bool thicken(const api_job_facts *facts, api_samples *samples, own_grid *grid)
{
    bool thin = false;
    for (int k = 0; k < facts->dim; k++) {
        bool single = samples->shape[k] == 1;
        double inset = single ? 0 : (facts->max[k] - facts->min[k]) / (double)samples->shape[k] / 2;
        grid->min[k] = facts->min[k] + inset;
        grid->max[k] = facts->max[k] - inset;
        samples->shape[k] += single;
        thin = thin || single;
    }
    return thin;
}

static bool read_samples(api_reader *reader, const api_node *node, api_field_role role,
                         cfm_field **field)
{
    const char *const keys[] = {API_ARRAY_KEYS, "grid", role.level_set ? "gradient" : NULL, NULL};
    api_found found = {0};
    /* Which keys may stand beside a file depends on what it holds. */
    bool has_file = json_object_get(node->value, "file");
    if (has_file && !api_find_array(reader, node, &found))
        return false;
    if (role.level_set && api_is_shape(node, &found))
        return api_read_shape_field(reader, node, field);
    if (json_is_object(node->value) && !api_check_object(reader, node, keys))
        return false;
    api_node grid_node = api_member(node, "grid");
    api_node gradient = api_member(node, "gradient");
    bool has_grid = !api_is_blank(&grid_node);
    own_grid grid = {0};
    api_samples samples = {0};
    reader->job->facts.has_samples = true;
    if (!has_grid)
        memcpy(samples.shape, reader->shape, sizeof samples.shape);
    else if (!read_own_grid(reader, &grid_node, &grid, samples.shape))
        return false;
    if (!(has_file || api_find_array(reader, node, &found)) ||
        !lay_samples(reader, node, &found, has_grid ? API_NO_FACE : role.face_axis, &samples))
        return false;
    has_grid =
        has_grid || (reader->job->facts.voxels && thicken(&reader->job->facts, &samples, &grid));
    return api_core_ok(reader, cfm_problem_add_samples(reader->job->problem, node->pointer.text,
                                                       samples.values, samples.shape,
                                                       samples.strides, field, &reader->error)) &&
           (!found.array.is_mask ||
            api_core_ok(reader, cfm_field_mark_mask(*field, &reader->error))) &&
           (!has_grid || place_on_grid(reader, &grid, *field)) &&
           (api_is_blank(&gradient) || read_gradient(reader, &gradient, samples, *field));
}

static bool read_formula(api_reader *reader, const api_node *node, cfm_field **field)
{
    const char *text = api_string_of(node);
    if (api_names_a_file(text))
        return api_refuse(reader, node,
                          "a string is read as a formula: name a file as {\"file\": \"%.100s\"}",
                          text);
    return api_formula_ok(reader, node->pointer.text, text,
                          cfm_problem_add_formula(reader->job->problem, node->pointer.text, text,
                                                  field, &reader->error));
}

bool api_read_field(api_reader *reader, const api_node *node, api_field_role role,
                    cfm_field **field)
{
    size_t numbers = api_count_numbers(reader, node);
    if (json_is_real(node->value) || numbers == 1) {
        double value = 0;
        return api_read_number(reader, node, &value) &&
               api_core_ok(reader,
                           cfm_problem_add_constant(reader->job->problem, node->pointer.text, value,
                                                    field, &reader->error));
    }
    if (numbers > 0 || json_is_object(node->value))
        return read_samples(reader, node, role, field);
    if (api_string_of(node))
        return read_formula(reader, node, field);
    return api_refuse_kind(reader, node,
                           "a number, a formula, an array of numbers or {\"file\": \"name.npy\"}");
}

bool api_is_zero(const api_reader *reader, const api_node *node)
{
    double value = json_is_real(node->value) ? json_real_value(node->value) : 1;
    const char *formula = api_string_of(node);
    return (!formula || !cfm_problem_evaluate(reader->constants, "", formula, &value, NULL)) &&
           value == 0;
}
