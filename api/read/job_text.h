/* The text of a job, and the other things that are often sent in its place. */
#ifndef CFM_API_READ_JOB_TEXT_H
#define CFM_API_READ_JOB_TEXT_H

#include "api/read/scanner.h"

/* Starts a scanner on the body as UTF-8, or says what the body is if it is plainly not JSON. The
 * caller frees *copy, whatever the outcome. */
bool api_scan_job(const api_body *body, api_scanner *scanner, char **copy, api_fault *fault);

#endif
