#include "api/write/summary.h"

#include <math.h>

static void add_point(api_text *text, const char *before, int dim, const double *point)
{
    api_text_add(text, before);
    for (int k = 0; k < dim; k++)
        api_text_add_number(text, k ? "," : "[", point[k]);
    api_text_add(text, "]");
}

static void add_layout(api_text *text, const api_job_facts *facts)
{
    char axes[4] = "";
    add_point(text, "{\"grid\":{\"min\":", facts->dim, facts->min);
    add_point(text, ",\"max\":", facts->dim, facts->max);
    for (int k = 0; k < facts->dim; k++) {
        api_text_add_integer(text, k ? "," : ",\"shape\":[", facts->shape[k]);
        axes[k] = (char)('x' + facts->axes[k]);
    }
    api_text_add_string(text, "]},\"array_axes\":", axes);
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

static void add_warnings(api_text *text, int dim, const cfm_result *result)
{
    const cfm_warning *warning = NULL;
    api_text_add(text, ",\"warnings\":[");
    for (size_t i = 0; (warning = cfm_result_warning(result, i)); i++) {
        api_text_add_string(text, i ? ",{\"code\":" : "{\"code\":", warning->code);
        api_text_add_string(text, ",\"message\":", warning->message);
        if (warning->interface >= 0)
            api_text_add_integer(text, ",\"interface\":", (size_t)warning->interface);
        if (warning->has_place)
            add_point(text, ",\"at\":", dim, warning->at);
        api_text_add(text, "}");
    }
    api_text_add(text, "]");
}

static void add_probes(api_text *text, int dim, const cfm_result *result)
{
    const cfm_probe *probe = NULL;
    api_text_add(text, ",\"probes\":[");
    for (size_t i = 0; (probe = cfm_result_probe(result, i)); i++) {
        add_point(text, i ? ",{\"at\":" : "{\"at\":", dim, probe->at);
        api_text_add_number(text, ",\"value\":", probe->value);
        add_point(text, ",\"gradient\":", dim, probe->gradient);
        api_text_add_integer(text, ",\"region\":", (size_t)probe->region);
        api_text_add(text, "}");
    }
    api_text_add(text, "]");
}

size_t api_write_summary(api_text *text, const api_job_facts *facts, const cfm_result *result)
{
    add_layout(text, facts);
    add_errors(text, cfm_result_summary(result));
    add_solver(text, cfm_result_summary(result));
    add_warnings(text, facts->dim, result);
    size_t brief_size = text->size;
    add_probes(text, facts->dim, result);
    api_text_add(text, "}");
    return brief_size;
}
