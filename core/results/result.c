#include "core/results/result.h"

#include <math.h>
#include <stdlib.h>

cfm_result *cfm_result_create(void)
{
    cfm_result *result = calloc(1, sizeof *result);
    if (result)
        result->summary = (cfm_summary){
            .linf = NAN, .l2 = NAN, .l1 = NAN, .gradient_linf = NAN, .estimated_linf = NAN};
    return result;
}

void cfm_result_destroy(cfm_result *result)
{
    if (!result)
        return;
    free(result->solution);
    free(result->gradient);
    free(result->flux);
    for (size_t k = 0; k < result->surface_count; k++) {
        free((void *)result->surfaces[k].vertices);
        free((void *)result->surfaces[k].elements);
    }
    free(result->surfaces);
    cfm_reports_release(&result->reports);
    cfm_reports_release(&result->report_errors);
    free(result->regions);
    free(result->probes);
    free(result);
}

const cfm_summary *cfm_result_summary(const cfm_result *result)
{
    return &result->summary;
}

const double *cfm_result_solution(const cfm_result *result)
{
    return result->solution;
}

const uint16_t *cfm_result_regions(const cfm_result *result)
{
    return result->regions;
}

const double *cfm_result_gradient(const cfm_result *result)
{
    return result->gradient;
}

const double *cfm_result_flux(const cfm_result *result)
{
    return result->flux;
}

const cfm_warning *cfm_result_warning(const cfm_result *result, size_t index)
{
    return index < result->warnings.count ? &result->warnings.items[index] : NULL;
}

const cfm_probe *cfm_result_probe(const cfm_result *result, size_t index)
{
    return index < result->probe_count ? &result->probes[index] : NULL;
}

const cfm_surface *cfm_result_surface(const cfm_result *result, size_t interface)
{
    return interface < result->surface_count ? &result->surfaces[interface] : NULL;
}

const void *cfm_result_report(const cfm_result *result, cfm_report report, size_t index)
{
    return cfm_reports_item(&result->reports, report, index);
}

const void *cfm_result_report_error(const cfm_result *result, cfm_report report, size_t index)
{
    return cfm_reports_item(&result->report_errors, report, index);
}
