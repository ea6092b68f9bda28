/* How a job is solved, and what its result holds. */
#include "api/read/reader.h"

#include <math.h>

/* The summary's text at its longest: without lists, and for one line of a report. */
enum { SUMMARY_BYTES = 4096, REPORT_LINE_BYTES = 600, NUMBER_BYTES = 25 };
enum { LONGEST_UNIT = 40 };

const char *const api_field_names[] = {"solution", "gradient", "region", "flux", "surface", NULL};
const char *const api_linear_names[] = {"auto", "superlu", "transform", "multigrid", NULL};
const char *const api_correction_names[] = {"polynomial", "hermite", NULL};

bool api_set_option(api_reader *reader, cfm_option option, int value)
{
    return api_core_ok(reader,
                       cfm_problem_set_option(reader->job->problem, option, value, &reader->error));
}

bool api_read_solver(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"order", "correction", "linear", "estimate_error", NULL};
    if (api_is_blank(node))
        return true;
    api_node order_node = api_member(node, "order");
    api_node correction_node = api_member(node, "correction");
    api_node linear_node = api_member(node, "linear");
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
        !api_read_optional_flag(reader, node, "estimate_error", &estimate))
        return false;
    if (order != 2 && order != 4 && order != 6)
        return api_refuse(reader, &order_node, "the order is %.15g: use 2, 4 or 6", order);
    reader->job->facts.linear = (cfm_linear)linear;
    return api_set_option(reader, CFM_OPTION_ORDER, (int)order) &&
           api_set_option(reader, CFM_OPTION_CORRECTION, correction) &&
           api_set_option(reader, CFM_OPTION_LINEAR, linear) &&
           api_set_option(reader, CFM_OPTION_ESTIMATE_ERROR, estimate);
}

static bool is_truth(const char *text)
{
    return text && (strcmp(text, "true") == 0 || strcmp(text, "false") == 0);
}

bool api_read_axes(api_reader *reader, const api_node *node, unsigned *axes)
{
    const char *const names[] = {"x", "y", reader->job->facts.dim == 3 ? "z" : NULL, NULL};
    if (json_is_boolean(node->value) || json_is_real(node->value) ||
        is_truth(api_string_of(node))) {
        bool all = false;
        bool ok = api_read_flag(reader, node, &all);
        *axes = all ? (1U << reader->job->facts.dim) - 1 : 0;
        return ok;
    }
    for (size_t i = 0; i < api_item_count(node); i++) {
        api_node item = api_item(node, i);
        int axis = 0;
        if (!api_read_choice(reader, &item, names, &axis))
            return false;
        *axes |= 1U << axis;
    }
    return true;
}

bool api_read_report(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"integrals", "conductivity", "capacitance", NULL};
    api_job_facts *facts = &reader->job->facts;
    api_node axes = api_member(node, "conductivity");
    return api_is_blank(node) ||
           (api_check_object(reader, node, keys) &&
            api_read_optional_flag(reader, node, "integrals", &facts->integrals) &&
            api_read_optional_flag(reader, node, "capacitance", &facts->capacitance) &&
            api_read_axes(reader, &axes, &facts->conductivity) &&
            api_set_option(reader, CFM_OPTION_INTEGRALS, facts->integrals) &&
            api_set_option(reader, CFM_OPTION_CAPACITANCE, facts->capacitance) &&
            api_set_option(reader, CFM_OPTION_CONDUCTIVITY, (int)facts->conductivity));
}

bool api_read_units(api_reader *reader, const api_node *node)
{
    static const char *const keys[] = {"solution", "capacitance", "conductivity", "reaction_energy",
                                       NULL};
    if (api_is_blank(node))
        return true;
    if (!api_check_object(reader, node, keys))
        return false;
    for (const char *const *key = keys; *key; key++) {
        api_node unit = api_member(node, *key);
        if (unit.value &&
            (!json_is_string(unit.value) || json_string_length(unit.value) > LONGEST_UNIT))
            return api_refuse(reader, &unit, "name the unit in at most %d bytes, such as \"pF\"",
                              LONGEST_UNIT);
    }
    reader->job->units = json_dumps(node->value, JSON_COMPACT);
    return reader->job->units || api_fail_memory(reader->fault);
}

static double field_bytes(const api_job_facts *facts)
{
    size_t node_bytes = facts->outputs ? sizeof(uint16_t) : 0;
    for (int field = 0; field < API_SURFACE; field++)
        if (field != API_REGION && facts->outputs & 1U << field)
            node_bytes += sizeof(double) * (field == API_SOLUTION ? 1 : (size_t)facts->dim);
    size_t probe_bytes = sizeof(double) * (2 * (size_t)facts->dim + 2);
    return (double)(node_bytes * facts->nodes + probe_bytes * facts->probes);
}

/* The interfaces' area is not known yet, so it is taken as that of the box. A cut cell adds up to
 * four vertices, each with five numbers beside its place, and two elements. */
static double surface_bytes(const api_job_facts *facts)
{
    double dim = facts->dim;
    double cells = 2 * dim * pow((double)facts->nodes, (dim - 1) / dim);
    bool wanted = facts->interfaces > 0 && facts->outputs & 1U << API_SURFACE;
    return wanted ? 4 * cells * (sizeof(double) * (dim + 5) + 2 * sizeof(uint32_t) * dim) : 0;
}

/* Each number may come with its estimated error. */
static double report_bytes(const api_job *job)
{
    const api_job_facts *facts = &job->facts;
    double electrodes = 0;
    for (size_t i = 0; i < facts->interfaces && facts->capacitance; i++)
        electrodes += job->interfaces[i].electrode;
    double lines = facts->integrals ? (double)(6 + facts->interfaces + facts->regions) : 0;
    return REPORT_LINE_BYTES * (lines + electrodes) +
           2 * NUMBER_BYTES * (electrodes * electrodes + (double)(facts->charges + facts->regions));
}

bool api_read_outputs(api_reader *reader, const api_node *list)
{
    api_job_facts *facts = &reader->job->facts;
    unsigned outputs = api_is_blank(list) ? 1U << API_SOLUTION : 0;
    for (size_t i = 0; i < api_item_count(list); i++) {
        api_node item = api_item(list, i);
        int output = 0;
        if (!api_read_choice(reader, &item, api_field_names, &output))
            return false;
        outputs |= 1U << output;
    }
    outputs |= reader->files ? reader->files->outputs : 0;
    facts->outputs = outputs;
    facts->result_bytes +=
        SUMMARY_BYTES + field_bytes(facts) + surface_bytes(facts) + report_bytes(reader->job);
    return api_set_option(reader, CFM_OPTION_GRADIENT, (outputs & 1U << API_GRADIENT) != 0) &&
           api_set_option(reader, CFM_OPTION_FLUX, (outputs & 1U << API_FLUX) != 0) &&
           api_set_option(reader, CFM_OPTION_SURFACE, (outputs & 1U << API_SURFACE) != 0);
}
