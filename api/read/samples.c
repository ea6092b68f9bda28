/* Laying an array over a grid by strides, so that nothing is reordered. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <string.h>

/* An array's axes, without those of length 1. */
typedef struct {
    int rank;
    size_t dims[API_MAX_RANK];
    ptrdiff_t strides[API_MAX_RANK];
} layout;

static layout layout_of(const api_array *array)
{
    layout kept = {0};
    for (int k = 0; k < array->rank; k++)
        if (array->dims[k] != 1)
            kept.dims[kept.rank++] = array->dims[k];
    size_t stride = 1;
    for (int i = 0; i < kept.rank; i++) {
        int k = array->fortran_order ? i : kept.rank - 1 - i;
        kept.strides[k] = (ptrdiff_t)stride;
        stride *= kept.dims[k];
    }
    return kept;
}

/* Fits an array whose indices run along `dim` axes in the given order, or a flat one whose last
 * index runs fastest. The axis `without`, and those of length 1, get a stride of 0. */
static bool fit(const layout *array, int dim, const int *order, int without, api_samples *samples)
{
    int axes[3] = {0};
    int rank = 0;
    for (int k = 0; k < 3; k++)
        if (k < dim && order[k] != without && samples->shape[order[k]] != 1)
            axes[rank++] = order[k];
    bool nested = array->rank == rank;
    size_t count = 1;
    memset(samples->strides, 0, sizeof samples->strides);
    for (int k = rank - 1; k >= 0; k--) {
        samples->strides[axes[k]] = array->rank == rank ? array->strides[k] : (ptrdiff_t)count;
        nested = nested && array->dims[k] == samples->shape[axes[k]];
        count *= samples->shape[axes[k]];
    }
    return nested || (array->rank == 1 && array->dims[0] == count);
}

/* The axis along which index k runs. */
static int axis_of(const api_reader *reader, const api_array *array, int k)
{
    return array->is_image ? k : reader->job->facts.axes[k];
}

/* The array_axes under which the array would fit, or NULL. */
static const char *fitting_order(const layout *array, int dim, api_samples samples)
{
    static const char *const orders[] = {"xy", "yx", "xyz", "zyx", "yxz", "xzy", "yzx", "zxy"};
    for (size_t i = 0; i < sizeof orders / sizeof *orders; i++) {
        int axes[3] = {0};
        for (int k = 0; orders[i][k]; k++)
            axes[k] = orders[i][k] - 'x';
        if (strlen(orders[i]) == (size_t)dim && fit(array, dim, axes, API_NO_FACE, &samples))
            return orders[i];
    }
    return NULL;
}

static bool refuse_shape(api_reader *reader, const api_node *node, const api_array *array,
                         const api_samples *samples)
{
    const api_job_facts *facts = &reader->job->facts;
    layout given = layout_of(array);
    size_t wanted[3] = {0};
    bool one_short = given.rank == facts->dim;
    for (int k = 0; k < facts->dim; k++) {
        wanted[k] = samples->shape[axis_of(reader, array, k)];
        one_short = one_short && given.dims[k] + 1 == wanted[k];
    }
    char cure[200] = "";
    const char *order = array->is_image ? NULL : fitting_order(&given, facts->dim, *samples);
    if (order)
        api_append(cure, sizeof cure, "it would fit transposed, so set \"array_axes\": \"%s\"",
                   order);
    else if (array->numbers_columns || array->numbers_rows)
        api_append(cure, sizeof cure, "if its first %s is labels, as pandas writes them, remove it",
                   array->numbers_columns ? "row" : "column");
    else if (array->rank == 1 || facts->voxels)
        api_append(cure, sizeof cure, "change one of them");
    else if (one_short)
        api_append(cure, sizeof cure,
                   "\"shape\" counts nodes, both ends included; for values at cell centres, give "
                   "the field its own \"grid\", from the first centre to the last");
    else
        api_append(cure, sizeof cure, "change one of them, or give the field its own \"grid\"");
    return api_refuse(reader, node, "this array has the shape %s, but its grid needs %s: %s",
                      api_format_shape(array->rank, array->dims).text,
                      api_format_shape(facts->dim, wanted).text, cure);
}

bool api_take_shape(api_reader *reader, const api_node *node, const api_array *array, size_t *shape)
{
    int dim = reader->job->facts.dim;
    layout given = layout_of(array);
    /* Only voxels may be one thick. */
    bool whole = reader->job->facts.voxels && array->rank == dim;
    if ((given.rank != dim && !whole) || array->count == 0)
        return api_refuse(reader, node,
                          "this array has the shape %s: give it %d axes, or if it is flat, put "
                          "\"shape\" in its \"grid\"",
                          api_format_shape(array->rank, array->dims).text, dim);
    if (array->numbers_columns || array->numbers_rows)
        api_doubt_labels(reader, node, array->numbers_columns ? "row" : "column");
    for (int k = 0; k < dim; k++)
        shape[axis_of(reader, array, k)] = whole ? array->dims[k] : given.dims[k];
    return true;
}

bool api_fit_array(api_reader *reader, const api_node *node, const api_array *array, int face_axis,
                   api_samples *samples)
{
    int dim = reader->job->facts.dim;
    const int order[] = {axis_of(reader, array, 0), axis_of(reader, array, 1),
                         axis_of(reader, array, 2)};
    layout given = layout_of(array);
    return fit(&given, dim, order, API_NO_FACE, samples) ||
           (face_axis != API_NO_FACE && fit(&given, dim, order, face_axis, samples)) ||
           refuse_shape(reader, node, array, samples);
}
