/* The job's grid: nodes from min to max, or voxels that fill the box. */
#include "api/read/reader.h"

#include <float.h>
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

static void set_shape(api_job_facts *facts, const size_t *shape)
{
    facts->nodes = 1;
    for (int k = 0; k < 3; k++) {
        facts->shape[k] = k < facts->dim ? shape[k] : 1;
        facts->nodes *= facts->shape[k];
    }
}

/* From the first of the grid's lists. It stays 0 if there is none. */
static bool read_dimension(api_reader *reader, const api_node *grid)
{
    static const char *const keys[] = {"shape", "max", "min", "spacing", NULL};
    for (const char *const *key = keys; *key; key++) {
        api_node node = api_member(grid, *key);
        size_t length = api_count_numbers(reader, &node);
        if (length == 2 || length == 3) {
            reader->job->facts.dim = (int)length;
            return true;
        }
        if (length > (strcmp(*key, "spacing") == 0))
            return api_refuse(reader, &node, "\"%s\" has length %zu: give the grid 2 or 3 axes",
                              *key, length);
    }
    return true;
}

static bool read_spacing(api_reader *reader, const api_node *node, double *spacing)
{
    if (!api_read_lengths(reader, node, spacing))
        return false;
    for (int k = 0; k < reader->job->facts.dim; k++)
        if (spacing[k] <= 0)
            return api_refuse(reader, node, "the spacing is %g: make it positive", spacing[k]);
    return true;
}

/* The fewest nodes that are at most the spacing apart. */
static bool count_nodes(api_reader *reader, const api_node *node)
{
    const api_job_facts *facts = &reader->job->facts;
    double counts[3] = {0};
    if (!read_spacing(reader, node, counts))
        return false;
    for (int k = 0; k < facts->dim; k++) {
        double cells = (facts->max[k] - facts->min[k]) / counts[k];
        counts[k] = 1 + fmin(fmax(2, ceil(cells * (1 - API_COUNT_SLACK))), DBL_MAX);
    }
    return api_make_shape(reader, node, counts, (size_t)facts->dim, reader->shape);
}

static bool read_nodes(api_reader *reader, const api_node *root, const api_node *grid)
{
    api_job_facts *facts = &reader->job->facts;
    api_node min = api_member(grid, "min");
    api_node max = api_member(grid, "max");
    api_node shape = api_member(grid, "shape");
    api_node spacing = api_member(grid, "spacing");
    bool spaced = !api_is_blank(&spacing);
    if (spaced && !api_is_blank(&shape))
        return api_refuse(reader, &spacing, "\"shape\" already sets the spacing: keep one of them");
    if (!spaced && api_count_numbers(reader, &shape) == 0)
        return api_refuse_kind(reader, &shape, "a list of 2 or 3 node counts, such as [65, 65]");
    if (!(spaced || api_read_shape(reader, &shape, reader->shape)) ||
        !api_read_point(reader, &min, facts->min) || !api_read_point(reader, &max, facts->max) ||
        (spaced && !count_nodes(reader, &spacing)) || !read_array_axes(reader, root))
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

static bool read_voxel_box(api_reader *reader, const api_node *grid)
{
    api_job_facts *facts = &reader->job->facts;
    api_node min = api_member(grid, "min");
    api_node max = api_member(grid, "max");
    api_node spacing = api_member(grid, "spacing");
    double size[3] = {0};
    if (api_is_blank(&spacing) == api_is_blank(&max))
        return api_refuse(reader, grid,
                          "give the voxels' size either as \"spacing\", or by the box's \"min\" "
                          "and \"max\"");
    if (!api_is_blank(&min) && !api_read_point(reader, &min, facts->min))
        return false;
    if (!api_is_blank(&max))
        return api_read_point(reader, &max, facts->max);
    if (!read_spacing(reader, &spacing, size))
        return false;
    for (int k = 0; k < facts->dim; k++)
        facts->max[k] = facts->min[k] + size[k] * (double)facts->shape[k];
    return true;
}

/* That of the image, where the grid does not say. Axes of length 1 count only up to three. */
static int dimension_of(const api_array *image)
{
    int long_axes = 0;
    for (int k = 0; k < image->rank; k++)
        long_axes += image->dims[k] != 1;
    return (image->rank > 3 ? long_axes : image->rank) < 3 ? 2 : 3;
}

static bool read_voxels(api_reader *reader, const api_node *root, const api_node *grid)
{
    api_job_facts *facts = &reader->job->facts;
    const api_found *image = &reader->job->image;
    api_node voxels = api_member(root, "voxels");
    api_node shape = api_member(grid, "shape");
    if (reader->files && reader->files->shape)
        return api_refuse(reader, &voxels,
                          "voxels are their own grid, which cannot be refined or given another "
                          "shape: solve the job as it is");
    if (!api_find_image(reader, &voxels))
        return false;
    facts->dim = facts->dim ? facts->dim : dimension_of(&image->array);
    bool from_image = image->array.rank > 0 && api_is_blank(&shape);
    if (!read_array_axes(reader, root) ||
        !(from_image ? api_take_shape(reader, &(api_node){NULL, image->place}, &image->array,
                                      reader->shape)
                     : api_read_shape(reader, &shape, reader->shape)))
        return false;
    set_shape(facts, reader->shape);
    return read_voxel_box(reader, grid) && api_create_voxels(reader, &voxels);
}

bool api_read_grid(api_reader *reader, const api_node *root)
{
    static const char *const keys[] = {"min", "max", "shape", "spacing", "axisymmetric", NULL};
    api_job_facts *facts = &reader->job->facts;
    api_node grid = api_member(root, "grid");
    api_node voxels = api_member(root, "voxels");
    facts->voxels = !api_is_blank(&voxels);
    if (!json_is_object(grid.value))
        return api_refuse_kind(reader, &grid,
                               facts->voxels ? "an object such as {\"spacing\": 1}"
                                             : "an object with min, max and shape");
    return api_check_object(reader, &grid, keys) && read_dimension(reader, &grid) &&
           api_read_optional_flag(reader, &grid, "axisymmetric", &facts->axisymmetric) &&
           (facts->voxels ? read_voxels : read_nodes)(reader, root, &grid) &&
           api_set_option(reader, CFM_OPTION_AXISYMMETRIC, facts->axisymmetric);
}
