/* Finding the array that a job holds or names. Each file is opened once. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <stdio.h>
#include <stdlib.h>

/* Puts the file's name before the fault of its source. */
static bool blame_file(const api_found *found, api_fault *fault)
{
    return fault->status != 500 && api_fail(fault, 422, found->place.text, "\"%.100s\" %s",
                                            found->file->source.request.name, fault->detail);
}

static api_file *add_file(api_reader *reader, const char *key)
{
    api_job *job = reader->job;
    if (job->file_count == job->file_capacity) {
        size_t capacity = 2 * job->file_capacity + 4;
        api_file **files = realloc(job->files, capacity * sizeof(api_file *));
        if (!files)
            return NULL;
        job->files = files;
        job->file_capacity = capacity;
    }
    reader->file_numbers = reader->file_numbers ? reader->file_numbers : json_object();
    json_t *number = json_integer((json_int_t)job->file_count);
    if (json_object_set_new_nocheck(reader->file_numbers, key, number) != 0)
        return NULL;
    return job->files[job->file_count++] = calloc(1, sizeof(api_file));
}

static bool open_file(api_reader *reader, const api_file_request *request, const char *key,
                      api_found *found)
{
    api_fault *fault = reader->fault;
    api_body contents;
    if (!reader->files || !reader->files->open)
        return api_fail(fault, 422, found->place.text,
                        "the file \"%.100s\" did not come with the job: send a form, as with "
                        "curl -F job=@job.json -F '%.100s=@PATH'",
                        request->name, request->name);
    if (!reader->files->open(reader->files->user, request->name, &contents, fault))
        return api_fail(fault, fault->status, found->place.text, "%s", fault->detail);
    found->file = add_file(reader, key);
    if (!found->file)
        return api_fail_memory(fault);
    api_source *source = &found->file->source;
    if (!api_source_open(&contents, request, source, fault))
        return blame_file(found, fault);
    reader->job->facts.input_bytes +=
        source->work_bytes + (source->text ? (double)source->file.size : 0);
    return source->array.count <= reader->limits->nodes ||
           api_fail(fault, 422, found->place.text, "\"%.100s\" has %zu numbers: send at most %zu",
                    request->name, source->array.count, reader->limits->nodes);
}

static bool read_optional_string(api_reader *reader, const api_node *object, const char *key,
                                 const char **string)
{
    api_node node = api_member(object, key);
    return api_is_blank(&node) || api_read_string(reader, &node, string);
}

static bool find_file(api_reader *reader, const api_node *object, api_found *found)
{
    api_node name = api_member(object, "file");
    api_file_request request = {0};
    if (!api_read_string(reader, &name, &request.name) ||
        !read_optional_string(reader, object, "name", &request.member) ||
        !read_optional_string(reader, object, "dtype", &request.dtype))
        return false;
    char *key = NULL;
    if (asprintf(&key, "%s\n%s\n%s", request.name, request.member ? request.member : "",
                 request.dtype ? request.dtype : "") < 0)
        return api_fail_memory(reader->fault);
    const json_t *number = json_object_get(reader->file_numbers, key);
    found->place = name.pointer;
    found->file = number ? reader->job->files[json_integer_value(number)] : NULL;
    bool ok = number || open_file(reader, &request, key, found);
    free(key);
    if (ok)
        found->array = found->file->source.array;
    return ok;
}

/* As NumPy's reshape does. */
static bool reshape(api_reader *reader, const api_node *node, api_array *array)
{
    const api_array *counts = NULL;
    api_array shaped = *array;
    if (!api_read_list(reader, node, "a list of counts, one for each index", &counts))
        return false;
    if (counts->count > 3)
        return api_refuse(reader, node, "\"shape\" has length %zu: give at most 3 axes",
                          counts->count);
    if (!api_make_shape(reader, node, counts->values, counts->count, shaped.dims))
        return false;
    shaped.rank = (int)counts->count;
    size_t count = 1;
    for (int k = 0; k < shaped.rank; k++)
        count *= shaped.dims[k];
    bool same = array->rank == shaped.rank &&
                memcmp(array->dims, shaped.dims, counts->count * sizeof(size_t)) == 0;
    if (array->rank > 1 && !same)
        return api_refuse(reader, node, "the array has the shape %s of its own: remove \"shape\"",
                          api_format_shape(array->rank, array->dims).text);
    if (count != array->count)
        return api_refuse(reader, node,
                          "the shape %s has %zu numbers, but the array has %zu: check the shape "
                          "and any dtype, and remove any header",
                          api_format_shape(shaped.rank, shaped.dims).text, count, array->count);
    *array = shaped;
    return true;
}

static bool find_values(api_reader *reader, const api_node *node, api_found *found)
{
    const api_array *array = NULL;
    if (!api_read_list(reader, node, NULL, &array))
        return false;
    found->array = *array;
    found->place = node->pointer;
    return true;
}

bool api_find_array(api_reader *reader, const api_node *node, api_found *found)
{
    *found = (api_found){0};
    if (api_string_of(node))
        return api_refuse(reader, node,
                          "give a list of numbers here, or name a file as {\"file\": \"%.100s\"}",
                          api_string_of(node));
    if (!json_is_object(node->value))
        return find_values(reader, node, found);
    api_node values = api_member(node, "values");
    api_node shape = api_member(node, "shape");
    if (!json_object_get(node->value, "file") == !values.value)
        return api_refuse(reader, node, "give these numbers either \"values\" or \"file\"");
    return (values.value ? find_values(reader, &values, found) : find_file(reader, node, found)) &&
           (api_is_blank(&shape) || reshape(reader, &shape, &found->array));
}

bool api_check_numbers(api_reader *reader, const api_found *found)
{
    const api_source *source = found->file ? &found->file->source : NULL;
    return !source || source->format->content == API_NUMBERS ||
           api_fail(reader->fault, 422, found->place.text,
                    "\"%.100s\" is %s, not an array: make it the \"level_set\" of an interface",
                    source->request.name, source->format->name);
}

bool api_load_array(api_reader *reader, api_found *found)
{
    api_file *file = found->file;
    bool in_parts =
        reader->purpose == API_SOLVE_IN_PARTS && file && file == reader->job->image.file;
    if (file && !file->counted) {
        reader->job->facts.input_bytes += (double)(found->array.count * sizeof(double));
        file->counted = true;
    }
    if (reader->purpose == API_CHECK || in_parts)
        found->array.values = NULL;
    else if (file && api_source_load(&file->source, reader->fault))
        found->array.values = file->source.array.values;
    else if (file)
        return blame_file(found, reader->fault);
    return true;
}

bool api_stream_array(const api_found *found, api_sink *sink, api_fault *fault)
{
    if (found->file)
        return api_source_read(&found->file->source, sink, fault) || blame_file(found, fault);
    api_sink_put(sink, API_DOUBLES, found->array.values, 0, found->array.count);
    return true;
}
