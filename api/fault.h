/* What went wrong with a request, and its RFC 9457 problem document. */
#ifndef CFM_API_FAULT_H
#define CFM_API_FAULT_H

#include "core/cfm.h"

#include <jansson.h>

#define API_FAULT_CONTENT_TYPE "application/problem+json"

typedef struct {
    int status;        /* HTTP */
    char code[28];     /* a stable name such as "invalid", or "" */
    char pointer[224]; /* a JSON pointer into the job, or "" */
    char detail[768];  /* what is wrong and what to change */
} api_fault;

/* Fills *fault, with no code. `pointer` may be NULL. Bytes that are not UTF-8, and control
 * characters, become '?'. */
void api_fault_set(api_fault *fault, int status, const char *pointer, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* The same as an expression that is false, for `return api_fail(...)`. */
#define api_fail(...) (api_fault_set(__VA_ARGS__), false)
#define api_fail_memory(fault) api_fail(fault, 500, NULL, "out of memory: try again later")

/* 422 when the cause is in the job, 409 when it was cancelled, and 500 otherwise. */
void api_fault_from_error(api_fault *fault, const cfm_error *error);

/* The problem document, as a new reference or as text to free. NULL when memory runs out. */
json_t *api_fault_to_json(const api_fault *fault);
char *api_fault_to_text(const api_fault *fault);

/* Reads a problem document back. False if `document` is not one. */
bool api_fault_from_json(api_fault *fault, const json_t *document);

#endif
