/* What a solve hands back. */
#ifndef CFM_RESULTS_RESULT_H
#define CFM_RESULTS_RESULT_H

#include "core/support/warnings.h"

struct cfm_result {
    cfm_summary summary;
    double *solution, *gradient;
    uint16_t *regions;
    cfm_probe *probes;
    size_t probe_count;
    cfm_warnings warnings;
};

/* With no fields and no figures; NULL when memory runs out. */
cfm_result *cfm_result_create(void);

#endif
