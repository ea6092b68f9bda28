/* The reported numbers and their estimated errors have one layout, so one writer serves both. */
#include "api/write/reports.h"

#include <math.h>

typedef struct {
    api_text *text;
    const api_job *job;
    const cfm_result *result;
    const void *(*read)(const cfm_result *result, cfm_report report, size_t index);
    size_t dim;
    const char *before; /* the next member */
} writer;

static const void *item(const writer *out, cfm_report report, size_t index)
{
    return out->read(out->result, report, index);
}

static void start_member(writer *out, const char *key)
{
    api_text_add_string(out->text, out->before, key);
    api_text_add(out->text, ":");
    out->before = ",";
}

static void add_walls(const writer *out)
{
    const cfm_wall_report *wall = NULL;
    api_text_add(out->text, "{\"walls\":{");
    for (size_t face = 0; (wall = item(out, CFM_REPORT_WALL, face)); face++) {
        api_text_format(out->text, "%s\"%c_%s\"", face ? "," : "", (int)('x' + face / 2),
                        face % 2 ? "max" : "min");
        api_text_add_number(out->text, ":{\"area\":", wall->area);
        api_text_add_number(out->text, ",\"flux\":", wall->flux);
        api_text_add(out->text, "}");
    }
}

static void add_interfaces(const writer *out)
{
    const cfm_interface_report *interface = NULL;
    api_text_add(out->text, "},\"interfaces\":[");
    for (size_t k = 0; (interface = item(out, CFM_REPORT_INTERFACE, k)); k++) {
        api_text_add_number(out->text, k ? ",{\"area\":" : "{\"area\":", interface->area);
        api_text_add_number(out->text, ",\"flux\":", interface->flux);
        api_text_add_number(out->text, ",\"mean\":", interface->mean);
        if (api_job_interface_name(out->job, k))
            api_text_add_string(out->text, ",\"name\":", api_job_interface_name(out->job, k));
        api_text_add(out->text, "}");
    }
}

static void add_regions(const writer *out)
{
    const cfm_region_report *region = NULL;
    api_text_add(out->text, "],\"regions\":[");
    for (size_t r = 0; (region = item(out, CFM_REPORT_REGION, r)); r++) {
        api_text_add_number(out->text, r ? ",{\"volume\":" : "{\"volume\":", region->volume);
        api_text_add_number(out->text, ",\"mean\":", region->mean);
        api_text_add_number(out->text, ",\"energy\":", region->energy);
        api_text_add_numbers(out->text, ",\"mean_flux\":", region->mean_flux, out->dim);
        api_text_add(out->text, "}");
    }
    api_text_add(out->text, "]}");
}

static void add_integrals(writer *out)
{
    if (!item(out, CFM_REPORT_WALL, 0))
        return;
    start_member(out, "integrals");
    add_walls(out);
    add_interfaces(out);
    add_regions(out);
}

static void add_conductivity(writer *out)
{
    const cfm_conductivity_report *report = item(out, CFM_REPORT_CONDUCTIVITY, 0);
    if (!report)
        return;
    start_member(out, "conductivity");
    for (size_t k = 0; k < out->dim; k++)
        api_text_add_numbers(out->text, k ? "," : "{\"tensor\":[", report->tensor[k], out->dim);
    api_text_add(out->text, "]");
    if (!isnan(report->porosity)) {
        api_text_add_number(out->text, ",\"porosity\":", report->porosity);
        api_text_add_numbers(out->text, ",\"tortuosity\":", report->tortuosity, out->dim);
    }
    api_text_add(out->text, "}");
}

/* Returns their count. */
static size_t add_electrode_names(const writer *out)
{
    size_t count = 0;
    for (size_t k = 0; k < api_job_get_facts(out->job)->interfaces; k++) {
        if (!api_job_is_electrode(out->job, k))
            continue;
        char number[32] = "";
        api_append(number, sizeof number, "interface %zu", k);
        const char *name = api_job_interface_name(out->job, k);
        api_text_add_string(out->text, count++ ? "," : "", name ? name : number);
    }
    return count;
}

static void add_capacitance(writer *out)
{
    if (!item(out, CFM_REPORT_CAPACITANCE, 0))
        return;
    start_member(out, "capacitance");
    api_text_add(out->text, "{\"names\":[");
    size_t count = add_electrode_names(out);
    for (size_t i = 0; i < count; i++)
        api_text_add_numbers(out->text, i ? "," : "],\"matrix\":[",
                             item(out, CFM_REPORT_CAPACITANCE, i), count);
    api_text_add(out->text, "]}");
}

static void add_charges(writer *out)
{
    const double *energy = item(out, CFM_REPORT_REACTION_ENERGY, 0);
    if (!energy)
        return;
    start_member(out, "reaction_energy");
    api_text_add_number(out->text, "", *energy);
    start_member(out, "charges");
    api_text_add(out->text, "[");
    const double *potential = NULL;
    for (size_t i = 0; (potential = item(out, CFM_REPORT_REACTION_POTENTIAL, i)); i++) {
        api_text_add(out->text, i ? "," : "");
        api_text_add_number(out->text, "{\"reaction_potential\":", *potential);
        api_text_add(out->text, "}");
    }
    api_text_add(out->text, "]");
}

/* The first member follows `opening`. False if there is none. */
static bool add_members(writer out, const char *opening)
{
    size_t start = out.text->size;
    out.before = opening;
    add_integrals(&out);
    add_conductivity(&out);
    add_capacitance(&out);
    add_charges(&out);
    return out.text->size > start;
}

void api_write_reports(api_text *text, const api_job *job, const cfm_result *result)
{
    writer out = {text, job, result, cfm_result_report, .dim = (size_t)api_job_get_facts(job)->dim};
    add_members(out, ",");
    out.read = cfm_result_report_error;
    if (add_members(out, ",\"estimated_errors\":{"))
        api_text_add(text, "}");
    if (api_job_units(job))
        api_text_format(text, ",\"units\":%s", api_job_units(job));
}
