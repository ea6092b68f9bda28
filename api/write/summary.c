#include "api/write/summary.h"

#include "api/write/reports.h"

#include <math.h>

static void add_layout(api_text *text, const api_job_facts *facts)
{
    char axes[4] = "";
    api_text_add_numbers(text, "{\"grid\":{\"min\":", facts->min, (size_t)facts->dim);
    api_text_add_numbers(text, ",\"max\":", facts->max, (size_t)facts->dim);
    for (int k = 0; k < facts->dim; k++) {
        api_text_add_integer(text, k ? "," : ",\"shape\":[", facts->shape[k]);
        axes[k] = (char)('x' + facts->axes[k]);
    }
    api_text_add(text, facts->voxels ? "],\"voxels\":true" : "]");
    api_text_add(text, facts->axisymmetric ? ",\"axisymmetric\":true}" : "}");
    api_text_add_string(text, ",\"array_axes\":", axes);
    api_text_add(text, ",\"outputs\":[");
    for (int field = 0, count = 0; field < API_FIELD_COUNT; field++)
        if (facts->outputs & 1U << field)
            api_text_add_string(text, count++ ? "," : "", api_field_names[field]);
    api_text_add(text, "]");
}

static void add_errors(api_text *text, const cfm_summary *summary)
{
    const struct {
        const char *name;
        double value;
    } norms[] = {{"linf", summary->linf},
                 {"l2", summary->l2},
                 {"l1", summary->l1},
                 {"gradient_linf", summary->gradient_linf},
                 {"estimated_linf", summary->estimated_linf}};
    api_text_add(text, ",\"errors\":{");
    for (size_t i = 0, count = 0; i < sizeof norms / sizeof *norms; i++)
        if (!isnan(norms[i].value)) {
            api_text_add_string(text, count++ ? "," : "", norms[i].name);
            api_text_add_number(text, ":", norms[i].value);
        }
    api_text_add(text, "}");
}

static void add_seconds(api_text *text, const char *before, double seconds)
{
    api_text_add_number(text, before, round(seconds * 1e6) / 1e6);
}

static void add_solver(api_text *text, const cfm_summary *summary)
{
    api_text_add_string(text, ",\"solver\":{\"linear\":", api_linear_names[summary->linear]);
    api_text_add_integer(text, ",\"order\":", (size_t)summary->order);
    api_text_add_string(text, ",\"correction\":", api_correction_names[summary->correction]);
    api_text_add_integer(text, ",\"iterations\":", (size_t)summary->iterations);
    api_text_add_number(text, ",\"residual\":", summary->residual);
    add_seconds(text, "},\"timings\":{\"geometry\":", summary->geometry_seconds);
    add_seconds(text, ",\"correction\":", summary->correction_seconds);
    add_seconds(text, ",\"linear\":", summary->linear_seconds);
    add_seconds(text, ",\"results\":", summary->results_seconds);
    add_seconds(text, ",\"total\":", summary->total_seconds);
    api_text_add(text, "}");
}

static void add_warnings(api_text *text, const api_job *job, const cfm_result *result)
{
    static const char *const severities[] = {[CFM_SEVERITY_NOTE] = "note",
                                             [CFM_SEVERITY_MINOR] = "minor",
                                             [CFM_SEVERITY_MAJOR] = "major"};
    const cfm_warning *warning = NULL;
    api_text_add(text, ",\"warnings\":[");
    for (size_t i = 0; (warning = api_job_warning(job, result, i)); i++) {
        api_text_add_string(text, i ? ",{\"code\":" : "{\"code\":", warning->code);
        api_text_add_string(text, ",\"severity\":", severities[warning->severity]);
        api_text_add_string(text, ",\"message\":", warning->message);
        if (warning->interface >= 0)
            api_text_add_integer(text, ",\"interface\":", (size_t)warning->interface);
        if (warning->has_place)
            api_text_add_numbers(text, ",\"at\":", warning->at,
                                 (size_t)api_job_get_facts(job)->dim);
        api_text_add(text, "}");
    }
    api_text_add(text, "]");
}

/* What each region of a labelled image was called there. */
static void add_labels(api_text *text, const api_job *job)
{
    if (isnan(api_job_region_label(job, 0)))
        return;
    for (size_t r = 0; r < api_job_get_facts(job)->regions; r++)
        api_text_format(text, "%s%.0f", r ? "," : ",\"labels\":[", api_job_region_label(job, r));
    api_text_add(text, "]");
}

void api_write_summary(api_text *text, const api_job *job, const cfm_result *result)
{
    const api_job_facts *facts = api_job_get_facts(job);
    add_layout(text, facts);
    add_labels(text, job);
    add_errors(text, cfm_result_summary(result));
    add_solver(text, cfm_result_summary(result));
    add_warnings(text, job, result);
    api_write_reports(text, job, result);
    api_text_add(text, "}");
}
