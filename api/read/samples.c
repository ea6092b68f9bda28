/* Finding a field's array, and laying it over a grid by strides, so that nothing is reordered. */
#include "api/read/npy.h"
#include "api/read/reader.h"
#include "api/text/text.h"

#include <stdlib.h>
#include <string.h>

static bool keep_file(api_reader *reader, const char *name, const api_array *array)
{
    api_job *job = reader->job;
    if (job->file_count == job->file_capacity) {
        size_t capacity = 2 * job->file_capacity + 4;
        api_array *files = realloc(job->files, capacity * sizeof *files);
        if (!files) {
            free(array->owned);
            return false;
        }
        job->files = files;
        job->file_capacity = capacity;
    }
    job->files[job->file_count] = *array;
    job->facts.input_bytes += (double)(array->count * sizeof(double));
    if (!reader->file_numbers)
        reader->file_numbers = json_object();
    json_t *number = json_integer((json_int_t)job->file_count++);
    return json_object_set_new_nocheck(reader->file_numbers, name, number) == 0;
}

static bool load_file(api_reader *reader, const api_node *node, const char *name)
{
    api_body file;
    api_npy npy;
    if (!reader->files || !reader->files->open)
        return api_refuse(reader, node,
                          "the file \"%.100s\" did not come with the job: send a form, as with "
                          "curl -F job=@job.json -F '%.100s=@PATH'",
                          name, name);
    if (!reader->files->open(reader->files->user, name, &file, reader->fault))
        return api_fail(reader->fault, reader->fault->status, node->pointer.text, "%s",
                        reader->fault->detail);
    if (!api_npy_read_header(file.data, file.size, &npy, reader->fault))
        return api_refuse(reader, node, "\"%.100s\" %s", name, reader->fault->detail);
    if (npy.size != file.size)
        return api_refuse(reader, node,
                          "\"%.100s\" has %zu bytes, but its header calls for %zu: send the whole "
                          "of one array, as binary",
                          name, file.size, npy.size);
    if (npy.array.count > reader->limits->nodes)
        return api_refuse(reader, node, "\"%.100s\" has %zu numbers: send at most %zu", name,
                          npy.array.count, reader->limits->nodes);
    bool loaded = reader->purpose == API_CHECK || api_npy_load(&npy, &file);
    return (loaded && keep_file(reader, name, &npy.array)) || api_fail_memory(reader->fault);
}

static bool find_file(api_reader *reader, const api_node *node, api_array *array)
{
    const char *name = NULL;
    if (!api_read_string(reader, node, &name))
        return false;
    if (!json_object_get(reader->file_numbers, name) && !load_file(reader, node, name))
        return false;
    *array = reader->job->files[json_integer_value(json_object_get(reader->file_numbers, name))];
    return true;
}

bool api_find_array(api_reader *reader, const api_node *node, api_array *array)
{
    api_node values = *node;
    if (json_is_object(node->value)) {
        api_node file = api_member(node, "file");
        values = api_member(node, "values");
        if (!file.value == !values.value)
            return api_refuse(reader, node, "give these samples either \"values\" or \"file\"");
        if (file.value)
            return find_file(reader, &file, array);
    }
    const api_array *found = api_document_array(&reader->job->document, values.value);
    if (!found)
        return api_refuse_kind(reader, &values, "an array of numbers");
    *array = *found;
    return true;
}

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

/* Fits an array whose index k runs along axes[k], or a flat one whose last index runs fastest.
 * Every other axis gets a stride of 0. */
static bool fit(const layout *array, int rank, const int *axes, api_samples *samples)
{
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

static bool fit_face(const layout *array, const api_job_facts *facts, int face_axis,
                     api_samples *samples)
{
    int axes[3] = {0};
    int rank = 0;
    for (int k = 0; k < facts->dim; k++)
        if (facts->axes[k] != face_axis)
            axes[rank++] = facts->axes[k];
    return fit(array, rank, axes, samples);
}

/* The array_axes under which the array would fit, or NULL. */
static const char *fitting_order(const layout *array, int dim, api_samples samples)
{
    static const char *const orders[] = {"xy", "yx", "xyz", "zyx", "yxz", "xzy", "yzx", "zxy"};
    for (size_t i = 0; i < sizeof orders / sizeof *orders; i++) {
        int axes[3] = {0};
        for (int k = 0; orders[i][k]; k++)
            axes[k] = orders[i][k] - 'x';
        if (strlen(orders[i]) == (size_t)dim && fit(array, dim, axes, &samples))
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
        wanted[k] = samples->shape[facts->axes[k]];
        one_short = one_short && given.dims[k] + 1 == wanted[k];
    }
    char cure[200] = "";
    const char *order = fitting_order(&given, facts->dim, *samples);
    if (order)
        api_append(cure, sizeof cure, "it would fit transposed, so set \"array_axes\": \"%s\"",
                   order);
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

bool api_fit_array(api_reader *reader, const api_node *node, const api_array *array, int face_axis,
                   api_samples *samples)
{
    const api_job_facts *facts = &reader->job->facts;
    layout given = layout_of(array);
    samples->values = reader->purpose == API_SOLVE ? array->values : NULL;
    if (samples->shape[0] == 0) {
        if (given.rank != facts->dim || array->count == 0)
            return api_refuse(reader, node,
                              "this array has the shape %s: give it %d axes, or put \"shape\" in "
                              "the field's \"grid\" if it is flat",
                              api_format_shape(array->rank, array->dims).text, facts->dim);
        for (int k = 0; k < facts->dim; k++)
            samples->shape[facts->axes[k]] = given.dims[k];
    }
    return fit(&given, facts->dim, facts->axes, samples) ||
           (face_axis != API_NO_FACE && fit_face(&given, facts, face_axis, samples)) ||
           refuse_shape(reader, node, array, samples);
}
