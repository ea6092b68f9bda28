/* What a solve hands back. */
#ifndef CFM_RESULTS_RESULT_H
#define CFM_RESULTS_RESULT_H

#include "core/results/reports.h"

struct cfm_result {
    cfm_summary summary;
    double *solution, *gradient, *flux;
    uint16_t *regions;
    cfm_probe *probes;
    size_t probe_count;
    cfm_surface
        *surfaces; /* each owns its vertices, with the values after them, and its elements */
    size_t surface_count;
    cfm_reports reports, report_errors;
    cfm_warnings warnings;
};

/* With no fields and no figures; NULL when memory runs out. */
cfm_result *cfm_result_create(void);

#endif
