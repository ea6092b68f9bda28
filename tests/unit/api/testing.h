/* Jobs from text. */
#ifndef CFM_TESTS_API_TESTING_H
#define CFM_TESTS_API_TESTING_H

#include "api/job.h"
#include "tests/unit/testing.h"

/* The start of a job with 4 by 3 nodes. Single quotes stand for double ones. */
#define SMALL "{'grid':{'min':[0,0],'max':[1,1],'shape':[4,3]},'boundary':{'dirichlet':0}"

/* `limits` may be NULL for the defaults. */
api_job *read_text(const char *text, const api_limits *limits, api_purpose purpose,
                   api_fault *fault);

void assert_fault(const api_fault *fault, int status, const char *pointer, const char *words);

#endif
