/* The JSON summary of a solve. */
#ifndef CFM_API_WRITE_SUMMARY_H
#define CFM_API_WRITE_SUMMARY_H

#include "api/job.h"
#include "api/text/text.h"

/* Appends the summary, and returns the size that `text` had before its last member, `probes`. */
size_t api_write_summary(api_text *text, const api_job_facts *facts, const cfm_result *result);

#endif
