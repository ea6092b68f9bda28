/* The top of a job: its grid and options, and the order in which the rest is read. */
#include "api/read/form.h"
#include "api/read/reader.h"
#include "api/text/text.h"

#include <stdlib.h>
#include <string.h>

/* A probe in the summary's text, at its longest. */
enum { PROBE_BYTES = 230, SUMMARY_BYTES = 4096 };

const char *const api_field_names[] = {"solution", "gradient", "region", NULL};
const char *const api_linear_names[] = {"auto", "superlu", "transform", NULL};
const char *const api_correction_names[] = {"polynomial", "hermite", NULL};

api_limits api_default_limits(void)
{
    return (api_limits){
        .json_depth = 32,
        .json_values = 250000,
        .json_bytes = 8 << 20,
        .interfaces = CFM_MAX_INTERFACES,
        .probes = 1000000,
        .nodes = 2000000000,
        .parts = 10000,
    };
}

static bool read_dimension(api_reader *reader, const api_node *shape)
{
    const api_array *counts = api_document_array(&reader->job->document, shape->value);
    if (!counts)
        return api_refuse_kind(reader, shape, "a list of 2 or 3 node counts, such as [65, 65]");
    if (counts->count != 2 && counts->count != 3)
        return api_refuse(reader, shape, "\"shape\" has length %zu: give the grid 2 or 3 axes",
                          counts->count);
    reader->job->facts.dim = (int)counts->count;
    return true;
}

static bool read_grid(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"min", "max", "shape", NULL};
    api_job_facts *facts = &reader->job->facts;
    api_node min = api_member(node, "min");
    api_node max = api_member(node, "max");
    api_node shape = api_member(node, "shape");
    if (!json_is_object(node->value))
        return api_refuse_kind(reader, node, "an object with min, max and shape");
    if (!api_check_object(reader, node, keys) || !read_dimension(reader, &shape) ||
        !api_read_shape(reader, &shape, reader->shape) ||
        !api_read_point(reader, &min, facts->min) || !api_read_point(reader, &max, facts->max))
        return false;
    const size_t *solved = reader->files ? reader->files->shape : NULL;
    if (solved && (solved[2] != 0) != (facts->dim == 3))
        return api_refuse(reader, &shape, "the grid has %d axes: give the new shape as many",
                          facts->dim);
    facts->nodes = 1;
    for (int k = 0; k < 3; k++) {
        facts->shape[k] = k < facts->dim ? (solved ? solved : reader->shape)[k] : 1;
        facts->nodes *= facts->shape[k];
    }
    return api_core_ok(reader, cfm_problem_create(facts->dim, facts->min, facts->max, facts->shape,
                                                  &reader->job->problem, &reader->error));
}

static bool read_array_axes(api_reader *reader, const api_node *node)
{
    static const char *const flat[] = {"xy", "yx", NULL};
    static const char *const solid[] = {"xyz", "xzy", "yxz", "yzx", "zxy", "zyx", NULL};
    api_job_facts *facts = &reader->job->facts;
    const char *const *orders = facts->dim == 2 ? flat : solid;
    int choice = 0;
    if (!api_is_blank(node) && !api_read_choice(reader, node, orders, &choice))
        return false;
    for (int k = 0; k < 3; k++)
        facts->axes[k] = k < facts->dim ? orders[choice][k] - 'x' : k;
    return true;
}

static bool set_option(api_reader *reader, cfm_option option, int value)
{
    return api_core_ok(reader,
                       cfm_problem_set_option(reader->job->problem, option, value, &reader->error));
}

static bool read_solver(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"order", "correction", "linear", "estimate_error", NULL};
    if (api_is_blank(node))
        return true;
    api_node order_node = api_member(node, "order");
    api_node correction_node = api_member(node, "correction");
    api_node linear_node = api_member(node, "linear");
    api_node estimate_node = api_member(node, "estimate_error");
    double order = 4;
    int correction = CFM_CORRECTION_POLYNOMIAL;
    int linear = CFM_LINEAR_AUTO;
    bool estimate = false;
    if (!api_check_object(reader, node, keys) ||
        !(api_is_blank(&order_node) || api_read_number(reader, &order_node, &order)) ||
        !(api_is_blank(&correction_node) ||
          api_read_choice(reader, &correction_node, api_correction_names, &correction)) ||
        !(api_is_blank(&linear_node) ||
          api_read_choice(reader, &linear_node, api_linear_names, &linear)) ||
        !(api_is_blank(&estimate_node) || api_read_flag(reader, &estimate_node, &estimate)))
        return false;
    if (order != 4 && order != 6)
        return api_refuse(reader, &order_node, "the order is %.15g: use 4 or 6", order);
    reader->job->facts.linear = (cfm_linear)linear;
    return set_option(reader, CFM_OPTION_ORDER, (int)order) &&
           set_option(reader, CFM_OPTION_CORRECTION, correction) &&
           set_option(reader, CFM_OPTION_LINEAR, linear) &&
           set_option(reader, CFM_OPTION_ESTIMATE_ERROR, estimate);
}

static bool read_outputs(api_reader *reader, const api_node *list)
{
    api_job_facts *facts = &reader->job->facts;
    facts->outputs = api_is_blank(list) ? 1U << API_SOLUTION : 0;
    for (size_t i = 0; i < api_item_count(list); i++) {
        api_node item = api_item(list, i);
        int field = 0;
        if (!api_read_choice(reader, &item, api_field_names, &field))
            return false;
        facts->outputs |= 1U << field;
    }
    facts->outputs |= reader->files ? reader->files->outputs : 0;
    bool gradient = facts->outputs & 1U << API_GRADIENT;
    size_t doubles = (facts->outputs & 1U << API_SOLUTION ? 1 : 0) + (gradient ? facts->dim : 0);
    size_t node_bytes = facts->outputs ? doubles * sizeof(double) + sizeof(uint16_t) : 0;
    facts->result_bytes += SUMMARY_BYTES + (double)(node_bytes * facts->nodes);
    return set_option(reader, CFM_OPTION_GRADIENT, gradient);
}

static bool read_probes(api_reader *reader, const api_node *node)
{
    size_t dim = (size_t)reader->job->facts.dim;
    if (api_item_count(node) == 0)
        return true;
    const api_array *points = api_document_array(&reader->job->document, node->value);
    if (!points)
        return api_refuse_kind(reader, node, "a list of points, each a list of numbers");
    if (points->rank > 2 || points->dims[points->rank - 1] != dim)
        return api_refuse(reader, node,
                          "\"probes\" has the shape %s: give one row of %zu coordinates for each "
                          "point",
                          api_format_shape(points->rank, points->dims).text, dim);
    size_t count = points->count / dim;
    if (count > reader->limits->probes)
        return api_refuse(reader, node, "there are %zu probes: ask for at most %zu", count,
                          reader->limits->probes);
    api_job_facts *facts = &reader->job->facts;
    facts->probe_bytes = (double)(count * PROBE_BYTES);
    facts->result_bytes += facts->probe_bytes;
    facts->input_bytes += facts->probe_bytes;
    return api_core_ok(reader, cfm_problem_set_probes(reader->job->problem, points->values, count,
                                                      &reader->error));
}

static bool read_description(api_reader *reader, const api_node *node)
{
    const char *ignored = NULL;
    return api_is_blank(node) || api_read_string(reader, node, &ignored);
}

static bool read_root(api_reader *reader)
{
    static const char *const keys[] = {"grid",       "beta",       "source",      "exact",
                                       "interfaces", "boundary",   "solver",      "outputs",
                                       "probes",     "array_axes", "description", NULL};
    /* In the order that each depends on those before it. */
    static const struct {
        const char *key;
        bool (*read)(api_reader *, const api_node *);
    } parts[] = {
        {"description", read_description},   {"grid", read_grid},
        {"array_axes", read_array_axes},     {"solver", read_solver},
        {"outputs", read_outputs},           {"probes", read_probes},
        {"interfaces", api_read_interfaces}, {"boundary", api_read_boundary},
    };
    api_node root = {reader->job->document.root, {""}};
    if (!api_check_object(reader, &root, keys))
        return false;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        api_node node = api_member(&root, parts[i].key);
        if (!parts[i].read(reader, &node))
            return false;
    }
    return api_read_region(reader, &root, 0) &&
           api_core_ok(reader, cfm_problem_check(reader->job->problem, &reader->error));
}

api_job *api_job_read_with_files(const api_body *json, const api_files *files,
                                 const api_limits *limits, api_purpose purpose, api_fault *fault)
{
    api_job *job = calloc(1, sizeof *job);
    if (!job) {
        (void)api_fail_memory(fault);
        return NULL;
    }
    api_reader reader = {job, limits, purpose, files, .fault = fault};
    bool ok =
        api_document_parse(json, limits, purpose, &job->document, fault) && read_root(&reader);
    json_decref(reader.file_numbers);
    job->facts.input_bytes += job->document.bytes;
    if (ok)
        return job;
    api_job_destroy(job);
    return NULL;
}

api_job *api_job_read(const api_body *body, const api_limits *limits, api_purpose purpose,
                      api_fault *fault)
{
    if (!api_is_form(body->content_type))
        return api_job_read_with_files(body, NULL, limits, purpose, fault);
    api_form form;
    api_files parts = {.open = api_form_take_file, .user = &form};
    api_body json;
    api_job *job = NULL;
    if (api_form_parse(body, limits->parts, &form, fault) && api_form_take_job(&form, &json, fault))
        job = api_job_read_with_files(&json, &parts, limits, purpose, fault);
    if (job && !api_form_check_all_taken(&form, fault)) {
        api_job_destroy(job);
        job = NULL;
    }
    api_form_release(&form);
    return job;
}

void api_job_destroy(api_job *job)
{
    if (!job)
        return;
    cfm_problem_destroy(job->problem);
    api_document_release(&job->document);
    for (size_t i = 0; i < job->file_count; i++)
        free(job->files[i].owned);
    free(job->files);
    free(job);
}

const cfm_problem *api_job_problem(const api_job *job)
{
    return job->problem;
}

const api_job_facts *api_job_get_facts(const api_job *job)
{
    return &job->facts;
}

double api_job_estimate_bytes(const api_job *job, cfm_linear linear)
{
    return cfm_problem_estimate_bytes(job->problem, linear) + job->facts.input_bytes;
}

double api_job_estimate_seconds(const api_job *job, cfm_linear linear)
{
    const double seconds_per_input_byte = 2e-9;
    return cfm_problem_estimate_seconds(job->problem, linear) +
           seconds_per_input_byte * job->facts.input_bytes;
}
