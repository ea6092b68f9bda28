/* Voxels: an image of labels with a material for each, or an array of beta. */
#include "api/read/files/cells.h"
#include "api/read/reader.h"

#include <math.h>
#include <stdlib.h>

static int compare_labels(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

int api_region_of(const api_job *job, double label)
{
    const double *found =
        bsearch(&label, job->labels, job->facts.regions, sizeof label, compare_labels);
    return found && *found == label ? (int)(found - job->labels) : -1;
}

/* NaN unless the key is a whole number, true or false. */
static double label_of(const char *key)
{
    double label = NAN;
    bool plain =
        !strchr(key, ',') && api_parse_cell((api_span){key, key + strlen(key)}, '.', &label);
    return plain && label == floor(label) ? label : NAN;
}

bool api_find_image(api_reader *reader, const api_node *voxels)
{
    static const char *const keys[] = {"labels", "materials", "beta", NULL};
    static const char *const label_keys[] = {API_ARRAY_KEYS, NULL};
    api_found *image = &reader->job->image;
    api_node labels = api_member(voxels, "labels");
    api_node materials = api_member(voxels, "materials");
    api_node beta = api_member(voxels, "beta");
    if (!api_check_object(reader, voxels, keys))
        return false;
    if (!labels.value == !beta.value || (beta.value && materials.value))
        return api_refuse(reader, voxels,
                          "give the voxels either \"labels\" with \"materials\", or \"beta\"");
    if (json_is_object(labels.value) && !api_check_object(reader, &labels, label_keys))
        return false;
    /* Any other field of beta leaves the shape to the grid. */
    bool is_array =
        api_count_numbers(reader, &beta) > 1 ||
        ((json_object_get(beta.value, "file") || json_object_get(beta.value, "values")) &&
         !json_object_get(beta.value, "grid"));
    return (beta.value && !is_array) ||
           (api_find_array(reader, labels.value ? &labels : &beta, image) &&
            api_check_numbers(reader, image));
}

static bool read_labels(api_reader *reader, const api_node *materials)
{
    api_job *job = reader->job;
    json_t *object = (json_t *)materials->value;
    size_t count = json_object_size(object);
    if (count == 0)
        return api_refuse_kind(reader, materials,
                               "an object with a material for each label, such as {\"0\": "
                               "{\"beta\": 1}, \"255\": {\"beta\": 0}}");
    if (count > UINT16_MAX)
        return api_refuse(reader, materials,
                          "there are %zu materials: give at most %d, or a \"beta\" for each voxel",
                          count, UINT16_MAX);
    job->labels = calloc(count, sizeof *job->labels);
    if (!job->labels)
        return api_fail_memory(reader->fault);
    job->facts.regions = 0;
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        api_node node = api_member(materials, json_object_iter_key(at));
        double label = job->labels[job->facts.regions++] = label_of(json_object_iter_key(at));
        if (isnan(label))
            return api_refuse(reader, &node, "name each material by its label, a whole number");
    }
    qsort(job->labels, count, sizeof *job->labels, compare_labels);
    for (size_t i = 1; i < count; i++)
        if (job->labels[i] == job->labels[i - 1])
            return api_refuse(reader, materials, "the label %.15g has two materials: keep one",
                              job->labels[i]);
    return true;
}

static bool lay_image(api_reader *reader)
{
    api_job *job = reader->job;
    api_samples samples = {.shape = {reader->shape[0], reader->shape[1], reader->shape[2]}};
    if (!api_fit_array(reader, &(api_node){NULL, job->image.place}, &job->image.array, API_NO_FACE,
                       &samples))
        return false;
    memcpy(job->image_strides, samples.strides, sizeof samples.strides);
    return true;
}

static bool read_regions(api_reader *reader)
{
    api_job *job = reader->job;
    job->facts.input_bytes += (double)(job->facts.nodes * sizeof(uint16_t));
    if (reader->purpose != API_SOLVE)
        return true;
    job->voxel_regions = api_allocate_array(job->facts.nodes * sizeof(uint16_t));
    if (!job->voxel_regions)
        return api_fail_memory(reader->fault);
    return api_job_read_voxels(job, (size_t[3]){0}, job->facts.shape, job->voxel_regions,
                               reader->fault);
}

bool api_create_voxels(api_reader *reader, const api_node *voxels)
{
    api_job *job = reader->job;
    api_job_facts *facts = &job->facts;
    api_node materials = api_member(voxels, "materials");
    bool labelled = json_object_get(voxels->value, "labels");
    facts->regions = 1;
    return ((!labelled && job->image.array.rank == 0) || lay_image(reader)) &&
           (!labelled || (read_labels(reader, &materials) && read_regions(reader))) &&
           api_core_ok(reader,
                       cfm_problem_create_voxels(facts->dim, facts->min, facts->max, facts->shape,
                                                 job->voxel_regions, (int)facts->regions,
                                                 &job->problem, &reader->error));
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
        const char *key = json_object_iter_key(at);
        api_node node = api_member(&materials, key);
        api_material material = common;
        if (!api_check_object(reader, &node, api_material_keys) ||
            !api_read_material(reader, &node, &material) ||
            !api_fill_region(reader, api_region_of(reader->job, label_of(key)), &material))
            return false;
    }
    return true;
}
