/* Voxels: an image of labels with a material for each, or an array of beta. */
#include "api/read/reader.h"
#include "api/text/text.h"

#include <inttypes.h>
#include <stdlib.h>

static int compare_labels(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static bool parse_label(const char *key, int64_t *label)
{
    char *end = NULL;
    *label = strtoll(key, &end, 10);
    return *key && !*end;
}

bool api_find_voxels(api_reader *reader, const api_node *voxels, api_array *array)
{
    static const char *const keys[] = {"labels", "materials", "beta", NULL};
    api_node labels = api_member(voxels, "labels");
    api_node beta = api_member(voxels, "beta");
    if (!api_check_object(reader, voxels, keys))
        return false;
    if (!labels.value == !beta.value)
        return api_refuse(reader, voxels,
                          "give the voxels either \"labels\" with \"materials\", or \"beta\"");
    return api_find_array(reader, labels.value ? &labels : &beta, array);
}

static bool read_labels(api_reader *reader, const api_node *materials)
{
    api_job *job = reader->job;
    json_t *object = (json_t *)materials->value;
    if (json_object_size(object) == 0)
        return api_refuse_kind(reader, materials, "an object such as {\"0\": {\"beta\": 1}}");
    job->labels = calloc(json_object_size(object), sizeof *job->labels);
    if (!job->labels)
        return api_fail_memory(reader->fault);
    job->facts.regions = 0;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        if (!parse_label(json_object_iter_key(at), &job->labels[job->facts.regions++]))
            return api_refuse(reader, materials, "name each material by its label, a whole number");
    qsort(job->labels, job->facts.regions, sizeof *job->labels, compare_labels);
    return true;
}

static int region_of(const api_job *job, int64_t label)
{
    const int64_t *found =
        bsearch(&label, job->labels, job->facts.regions, sizeof label, compare_labels);
    return found ? (int)(found - job->labels) : -1;
}

static bool read_regions(api_reader *reader, const api_node *labels)
{
    api_job *job = reader->job;
    const size_t *shape = job->facts.shape;
    api_array array;
    api_samples samples = {.shape = {shape[0], shape[1], shape[2]}};
    job->facts.input_bytes += (double)(job->facts.nodes * sizeof(uint16_t));
    if (reader->purpose == API_CHECK)
        return true;
    if (!api_find_array(reader, labels, &array) ||
        !api_fit_array(reader, labels, &array, API_NO_FACE, &samples))
        return false;
    uint16_t *out = job->voxel_regions = malloc(job->facts.nodes * sizeof(uint16_t));
    if (!out)
        return api_fail_memory(reader->fault);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)shape[0]; i++)
        for (ptrdiff_t j = 0; j < (ptrdiff_t)shape[1]; j++)
            for (ptrdiff_t k = 0; k < (ptrdiff_t)shape[2]; k++) {
                const ptrdiff_t *strides = samples.strides;
                double label = samples.values[i * strides[0] + j * strides[1] + k * strides[2]];
                int region = region_of(job, (int64_t)label);
                if (region < 0)
                    return api_refuse(reader, labels, "the label %g has no material", label);
                *out++ = (uint16_t)region;
            }
    return true;
}

bool api_create_voxels(api_reader *reader, const api_node *voxels, const double *min,
                       const double *max)
{
    api_job *job = reader->job;
    api_node labels = api_member(voxels, "labels");
    api_node materials = api_member(voxels, "materials");
    job->facts.regions = 1;
    return (!labels.value || (read_labels(reader, &materials) && read_regions(reader, &labels))) &&
           api_core_ok(reader, cfm_problem_create_voxels(
                                   job->facts.dim, min, max, job->facts.shape, job->voxel_regions,
                                   (int)job->facts.regions, &job->problem, &reader->error));
}

bool api_read_materials(api_reader *reader, const api_node *root)
{
    api_node voxels = api_member(root, "voxels");
    api_node materials = api_member(&voxels, "materials");
    api_material common = {0};
    if (!api_read_material(reader, root, &common))
        return false;
    if (!reader->job->labels)
        return api_read_material(reader, &voxels, &common) && api_fill_region(reader, 0, &common);
    json_t *object = (json_t *)materials.value;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        api_node node = api_member(&materials, json_object_iter_key(at));
        api_material material = common;
        int64_t label = 0;
        (void)parse_label(json_object_iter_key(at), &label);
        if (!api_check_object(reader, &node, api_material_keys) ||
            !api_read_material(reader, &node, &material) ||
            !api_fill_region(reader, region_of(reader->job, label), &material))
            return false;
    }
    return true;
}
