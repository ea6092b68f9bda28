/* Checks a job before it is queued, and works out what running it will take. */
#ifndef CFM_SERVER_PLAN_H
#define CFM_SERVER_PLAN_H

#include "api/render.h"
#include "server/service.h"

typedef struct {
    spool *body;
    const char *content_type; /* may be NULL */
    double timeout;           /* in seconds; 0 for the longest allowed */
    const api_view *view;     /* in which the result will be sent at once, or NULL to store it */
} job_request;

/* False for a job that is invalid, or that could never fit. */
bool plan_job(service *daemon, const job_request *request, job_plan *plan, api_fault *fault);

#endif
