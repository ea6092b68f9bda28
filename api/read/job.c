/* The top of a job: the order in which its parts are read. */
#include "api/read/form.h"
#include "api/read/reader.h"
#include "api/text/text.h"

#include <math.h>
#include <stdlib.h>

api_limits api_default_limits(void)
{
    return (api_limits){
        .json_depth = 32,
        .json_values = 250000,
        .json_bytes = 8 << 20,
        .interfaces = CFM_MAX_INTERFACES,
        .probes = 1000000,
        .items = 10000000,
        .nodes = 2000000000,
        .parts = 10000,
    };
}

void api_doubt_labels(api_reader *reader, const api_node *node, const char *line)
{
    api_job *job = reader->job;
    if (!*job->doubt)
        api_append(job->doubt, sizeof job->doubt,
                   "The first %s of the table at %.100s counts up from 0, as the labels that "
                   "pandas writes do, and was read as data. "
                   "If it is labels, save the table with header=False and index=False. If it is "
                   "data, write its first number as 0.0.",
                   line, node->pointer.text);
    job->warning = (cfm_warning){.code = "table_labels",
                                 .message = job->doubt,
                                 .interface = -1,
                                 .severity = CFM_SEVERITY_MAJOR};
}

const cfm_warning *api_job_warning(const api_job *job, const cfm_result *result, size_t index)
{
    bool own = *job->doubt;
    return own && index == 0 ? &job->warning : cfm_result_warning(result, index - own);
}

static bool read_description(api_reader *reader, const api_node *node)
{
    const char *ignored = NULL;
    return api_is_blank(node) || api_read_string(reader, node, &ignored);
}

/* The fields of a job that is only a sample are those of its first axis, which only plates fix. */
static void anchor_sample(api_reader *reader)
{
    api_job_facts *facts = &reader->job->facts;
    unsigned axes = facts->conductivity & ~(unsigned)facts->axisymmetric;
    if (axes && !reader->has_walls && !facts->capacitance && !facts->charges)
        facts->anchored = !(reader->periodic >> __builtin_ctz(axes) & 1);
}

static bool read_root(api_reader *reader)
{
    static const char *const keys[] = {
        "grid",   "beta",       "source",      "reaction",   "exact",   "interfaces",
        "voxels", "charges",    "boundary",    "solver",     "outputs", "report",
        "probes", "array_axes", "description", "parameters", "units",   NULL};
    /* In the order that each depends on those before it. */
    static const struct {
        const char *key; /* NULL for a part that has several keys of the root */
        bool (*read)(api_reader *, const api_node *);
    } parts[] = {
        {"description", read_description},    {"units", api_read_units},
        {"parameters", api_read_parameters},  {NULL, api_read_grid},
        {"parameters", api_share_parameters}, {"solver", api_read_solver},
        {"report", api_read_report},          {"probes", api_read_probes},
        {"charges", api_read_charges},        {"interfaces", api_read_interfaces},
        {"boundary", api_read_boundary},      {NULL, api_read_materials},
        {"outputs", api_read_outputs},
    };
    api_node root = {reader->job->document.root, {""}};
    if (!api_check_object(reader, &root, keys))
        return false;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        api_node node = parts[i].key ? api_member(&root, parts[i].key) : root;
        if (!parts[i].read(reader, &node))
            return false;
    }
    anchor_sample(reader);
    return api_core_ok(reader, cfm_problem_check(reader->job->problem, &reader->error));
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
    cfm_problem_destroy(reader.constants);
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
    api_body settings[API_MAX_SETTINGS];
    api_files parts = {.open = api_form_take_file, .user = &form, .settings = settings};
    api_body json;
    api_job *job = NULL;
    if (api_form_parse(body, limits->parts, &form, fault) &&
        api_form_take_job(&form, &json, fault) &&
        api_form_take_settings(&form, settings, &parts.setting_count, fault))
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
    for (size_t i = 0; i < job->file_count; i++) {
        if (job->files[i])
            api_source_close(&job->files[i]->source);
        free(job->files[i]);
    }
    free(job->files);
    free(job->interfaces);
    free(job->labels);
    free(job->units);
    free(job->voxel_regions);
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

const char *api_job_interface_name(const api_job *job, size_t interface)
{
    return job->interfaces[interface].name;
}

bool api_job_is_electrode(const api_job *job, size_t interface)
{
    return job->interfaces[interface].electrode;
}

double api_job_region_label(const api_job *job, size_t region)
{
    return job->labels ? job->labels[region] : NAN;
}

const char *api_job_units(const api_job *job)
{
    return job->units;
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
