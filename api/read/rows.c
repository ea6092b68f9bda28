/* Lists with a row for each probe, charge, corner, sphere or triangle. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    api_sink sink;
    const api_rows *rows;
    bool by_columns; /* the array is in Fortran's order */
} row_sink;

static const char *const column_names[] = {"x", "y", "z", "charge", "radius"};

/* By name if the file names them all, and by position if it does not say otherwise. */
static bool find_columns(const api_reader *reader, const api_found *found, api_rows *rows)
{
    static const size_t unnamed[API_COLUMN_COUNT];
    const size_t *named = found->file ? found->file->source.columns : unnamed;
    size_t dim = (size_t)reader->job->facts.dim;
    bool all_named = true;
    bool in_place = rows->stored_width == rows->width;
    for (size_t k = 0; k < rows->width; k++) {
        size_t wanted = k < dim ? k : rows->last;
        size_t column = named[wanted];
        all_named = all_named && column;
        in_place = in_place && (!column || column == k + 1);
        for (size_t other = 0; other < API_COLUMN_COUNT; other++)
            in_place = in_place && (other == wanted || named[other] != k + 1);
        rows->columns[k] = column ? column - 1 : k;
    }
    return (all_named || in_place) && !(dim == 2 && named[API_Z]);
}

bool api_count_rows(api_reader *reader, const api_node *node, const api_found *found,
                    api_rows *rows)
{
    const api_array *array = &found->array;
    int dim = reader->job->facts.dim;
    rows->width = (size_t)(rows->points * dim) + (rows->last != API_X);
    /* A flat array is one row, unless it is a raw file. */
    bool is_raw = array->rank == 1 && found->file && found->file->source.request.dtype;
    rows->stored_width = is_raw || array->rank == 0 ? rows->width : array->dims[array->rank - 1];
    rows->count = rows->stored_width ? array->count / rows->stored_width : 0;
    if (array->numbers_columns)
        api_doubt_labels(reader, node, "row");
    if (array->rank <= 2 && rows->count * rows->stored_width == array->count &&
        find_columns(reader, found, rows))
        return true;
    bool has_last = rows->last != API_X;
    return api_refuse(
        reader, node, "this list has the shape %s%s: give each %s a row of %d coordinates%s%s",
        api_format_shape(found->array.rank, found->array.dims).text,
        found->file && found->file->source.columns[API_X] ? ", with other columns" : "", rows->noun,
        dim, has_last ? " and its " : "", has_last ? column_names[rows->last] : "");
}

bool api_count_items(api_reader *reader, const api_node *node, const api_rows *rows)
{
    reader->items += rows->count;
    return reader->items <= reader->limits->items ||
           api_refuse(reader, node,
                      "with these %zu %ss the job has %zu triangles, corners, spheres and charges, "
                      "and the limit is %zu: send fewer",
                      rows->count, rows->noun, reader->items, reader->limits->items);
}

static void take_values(api_sink *sink, size_t first, const double *values, size_t count)
{
    const row_sink *self = (row_sink *)sink;
    const api_rows *rows = self->rows;
    size_t run = self->by_columns ? rows->count : rows->stored_width;
    for (size_t i = 0, slow = first / run, fast = first % run; i < count; i++) {
        size_t row = self->by_columns ? fast : slow;
        size_t column = self->by_columns ? slow : fast;
        for (size_t k = 0; k < rows->width; k++)
            if (rows->columns[k] == column)
                rows->values[row * rows->width + k] = values[i];
        fast = fast + 1 < run ? fast + 1 : 0;
        slow += fast == 0;
    }
}

/* A point goes to offset + scale * point. */
static bool read_placement(api_reader *reader, const api_node *object, const api_rows *rows,
                           double *scale, double *offset)
{
    api_node scale_node = api_member(object, "scale");
    api_node offset_node = api_member(object, "offset");
    if (!(api_is_blank(&scale_node) || api_read_lengths(reader, &scale_node, scale)) ||
        !(api_is_blank(&offset_node) || api_read_lengths(reader, &offset_node, offset)))
        return false;
    for (int k = 0; k < (reader->job->facts.dim == 2 ? 2 : 3); k++) {
        if (scale[k] == 0)
            return api_refuse(reader, &scale_node,
                              "the scale is 0: give the job's length of one "
                              "unit of the shape, such as 0.001");
        if (rows->last == API_RADIUS && fabs(scale[k]) != fabs(scale[0]))
            return api_refuse(reader, &scale_node, "spheres stay round: give them one scale");
    }
    return true;
}

static bool check_row(api_reader *reader, const api_found *found, const api_rows *rows,
                      size_t index)
{
    const double *row = rows->values + index * rows->width;
    bool finite = true;
    for (size_t k = 0; k < rows->width; k++)
        finite = finite && isfinite(row[k]);
    if (finite && (rows->last != API_RADIUS || row[rows->width - 1] >= 0))
        return true;
    api_pointer place = found->file ? found->place : api_pointer_to_item(found->place.text, index);
    return api_fail(reader->fault, 422, place.text, "%s %zu of %zu has %s", rows->noun, index + 1,
                    rows->count,
                    finite ? "a negative radius: make it positive"
                           : "a number that is missing or not finite: give it one");
}

bool api_read_rows(api_reader *reader, const api_node *object, const api_found *found,
                   api_rows *rows)
{
    size_t dim = (size_t)reader->job->facts.dim;
    double scale[3] = {1, 1, 1};
    double offset[3] = {0};
    row_sink sink = {{0, found->array.count, take_values},
                     rows,
                     found->array.fortran_order && found->array.rank == 2};
    if (!read_placement(reader, object, rows, scale, offset))
        return false;
    rows->values = calloc(rows->count * rows->width + 1, sizeof(double));
    if (!rows->values)
        return api_fail_memory(reader->fault);
    if (!api_stream_array(found, &sink.sink, reader->fault))
        return false;
    for (size_t i = 0; i < rows->count; i++) {
        double *row = rows->values + i * rows->width;
        for (size_t k = 0; k < (size_t)rows->points * dim; k++)
            row[k] = offset[k % dim] + scale[k % dim] * row[k];
        if (rows->last == API_RADIUS)
            row[dim] *= fabs(scale[0]);
        if (!check_row(reader, found, rows, i))
            return false;
    }
    return true;
}
