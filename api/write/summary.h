/* The JSON summary of a solve. */
#ifndef CFM_API_WRITE_SUMMARY_H
#define CFM_API_WRITE_SUMMARY_H

#include "api/job.h"
#include "api/text/text.h"

/* Appends the result without its `probes` and `fields`. */
void api_write_summary(api_text *text, const api_job *job, const cfm_result *result);

#endif
