/* The job's grid: nodes from min to max, or voxels that fill the box. */
#include "api/read/reader.h"

#include <math.h>
#include <string.h>

static bool read_array_axes(api_reader *reader, const api_node *root)
{
    static const char *const flat[] = {"xy", "yx", NULL};
    static const char *const solid[] = {"xyz", "xzy", "yxz", "yzx", "zxy", "zyx", NULL};
    api_job_facts *facts = &reader->job->facts;
    api_node node = api_member(root, "array_axes");
    const char *const *orders = facts->dim == 2 ? flat : solid;
    int choice = 0;
    if (!api_is_blank(&node) && !api_read_choice(reader, &node, orders, &choice))
        return false;
    for (int k = 0; k < 3; k++)
        facts->axes[k] = k < facts->dim ? orders[choice][k] - 'x' : k;
    return true;
}

/* The length of a list of numbers, and 0 for anything else. */
static size_t length_of(const api_reader *reader, const api_node *grid, const char *key)
{
    const api_array *list =
        api_document_array(&reader->job->document, json_object_get(grid->value, key));
    return list ? list->count : 0;
}

static void set_shape(api_job_facts *facts, const size_t *shape)
{
    facts->nodes = 1;
    for (int k = 0; k < 3; k++) {
        facts->shape[k] = k < facts->dim ? shape[k] : 1;
        facts->nodes *= facts->shape[k];
    }
}

static bool read_nodes(api_reader *reader, const api_node *root, const api_node *grid)
{
    api_job_facts *facts = &reader->job->facts;
    api_node min = api_member(grid, "min");
    api_node max = api_member(grid, "max");
    api_node shape = api_member(grid, "shape");
    size_t dim = length_of(reader, grid, "shape");
    if (dim == 0)
        return api_refuse_kind(reader, &shape, "a list of 2 or 3 node counts, such as [65, 65]");
    if (dim != 2 && dim != 3)
        return api_refuse(reader, &shape, "\"shape\" has length %zu: give the grid 2 or 3 axes",
                          dim);
    facts->dim = (int)dim;
    if (!api_read_shape(reader, &shape, reader->shape) ||
        !api_read_point(reader, &min, facts->min) || !api_read_point(reader, &max, facts->max) ||
        !read_array_axes(reader, root))
        return false;
    const size_t *solved = reader->files ? reader->files->shape : NULL;
    if (solved && (solved[2] != 0) != (facts->dim == 3))
        return api_refuse(reader, &shape, "the grid has %d axes: give the new shape as many",
                          facts->dim);
    set_shape(facts, solved ? solved : reader->shape);
    facts->regions = 1;
    return api_core_ok(reader, cfm_problem_create(facts->dim, facts->min, facts->max, facts->shape,
                                                  &reader->job->problem, &reader->error));
}

/* One number, or one for each axis. */
static bool read_spacing(api_reader *reader, const api_node *grid, double *spacing)
{
    api_node node = api_member(grid, "spacing");
    bool each = length_of(reader, grid, "spacing") > 1;
    if (!(each ? api_read_point(reader, &node, spacing) : api_read_number(reader, &node, spacing)))
        return false;
    for (int k = 0; k < reader->job->facts.dim; k++) {
        spacing[k] = spacing[each ? k : 0];
        if (spacing[k] <= 0)
            return api_refuse(reader, &node, "the spacing is %g: make it positive", spacing[k]);
    }
    return true;
}

static bool read_voxel_box(api_reader *reader, const api_node *grid, double *min, double *max)
{
    api_job_facts *facts = &reader->job->facts;
    api_node min_node = api_member(grid, "min");
    api_node max_node = api_member(grid, "max");
    api_node spacing = api_member(grid, "spacing");
    double size[3] = {0};
    bool spaced = !api_is_blank(&spacing);
    if (spaced == !api_is_blank(&max_node))
        return api_refuse(reader, grid,
                          "give the voxels' size either as \"spacing\", or by the box's \"min\" "
                          "and \"max\"");
    if (!(api_is_blank(&min_node) || api_read_point(reader, &min_node, min)) ||
        !(spaced ? read_spacing(reader, grid, size) : api_read_point(reader, &max_node, max)))
        return false;
    for (int k = 0; k < facts->dim && spaced; k++)
        max[k] = min[k] + size[k] * (double)facts->shape[k];
    return true;
}

static bool read_voxels(api_reader *reader, const api_node *root, const api_node *grid)
{
    api_job_facts *facts = &reader->job->facts;
    api_node voxels = api_member(root, "voxels");
    api_array array;
    api_samples samples = {0};
    double *min = facts->min;
    double *max = facts->max;
    if (!api_find_voxels(reader, &voxels, &array))
        return false;
    facts->dim = array.rank;
    if (array.rank != 2 && array.rank != 3)
        return api_refuse(reader, &voxels, "give the voxels 2 or 3 axes");
    if (!read_array_axes(reader, root))
        return false;
    for (int k = 0; k < facts->dim; k++)
        samples.shape[facts->axes[k]] = array.dims[k];
    memcpy(reader->shape, samples.shape, sizeof reader->shape);
    set_shape(facts, reader->shape);
    return read_voxel_box(reader, grid, min, max) && api_create_voxels(reader, &voxels, min, max);
}

bool api_read_grid(api_reader *reader, const api_node *root)
{
    api_job_facts *facts = &reader->job->facts;
    api_node grid = api_member(root, "grid");
    api_node voxels = api_member(root, "voxels");
    facts->voxels = !api_is_blank(&voxels);
    const char *const keys[] = {
        "min", "max", "shape", "axisymmetric", facts->voxels ? "spacing" : NULL, NULL};
    if (!json_is_object(grid.value))
        return api_refuse_kind(reader, &grid,
                               facts->voxels ? "an object such as {\"spacing\": 1}"
                                             : "an object with min, max and shape");
    return api_check_object(reader, &grid, keys) &&
           api_read_optional_flag(reader, &grid, "axisymmetric", &facts->axisymmetric) &&
           (facts->voxels ? read_voxels : read_nodes)(reader, root, &grid) &&
           api_set_option(reader, CFM_OPTION_AXISYMMETRIC, facts->axisymmetric);
}
