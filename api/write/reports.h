/* The reports of a solve, as members of its JSON summary. */
#ifndef CFM_API_WRITE_REPORTS_H
#define CFM_API_WRITE_REPORTS_H

#include "api/job.h"
#include "api/text/text.h"

/* Appends each report that the result has, then `estimated_errors` and `units`, each after a
 * comma. */
void api_write_reports(api_text *text, const api_job *job, const cfm_result *result);

#endif
