#include "server/faults.h"

#include "server/support/spool.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void fault_set(api_fault *fault, int status, const char *code, const char *format, ...)
{
    char detail[sizeof fault->detail];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    api_fault_set(fault, status, NULL, "%s", detail);
    snprintf(fault->code, sizeof fault->code, "%s", code);
}

bool check_store(store_status status, api_fault *fault)
{
    switch (status) {
    case STORE_OK:
        return true;
    case STORE_MISSING:
        return fail_with(fault, 404, "not_found",
                         "there is no job with this id; it may have expired or been removed");
    case STORE_KEY_REUSED:
        return fail_with(
            fault, 422, "key_reused",
            "this Idempotency-Key came with another body: use a new key for a new job");
    case STORE_QUEUE_FULL:
        return fail_with(fault, 429, "queue_full", "the queue is full: try again shortly");
    case STORE_NO_SPACE:
        return fail_with(fault, 507, "no_space",
                         "the server's disk is full: delete ended jobs or free some space");
    case STORE_DAMAGED:
        return fail_with(
            fault, 500, "store_damaged",
            "the server's stored data is damaged: see its log, and send the job again");
    default:
        return fail_with(fault, 503, "store_unavailable",
                         "the job store cannot be reached: try again shortly");
    }
}

bool check_request_spool(int error, api_fault *fault)
{
    if (is_out_of_space(error))
        return check_store(STORE_NO_SPACE, fault);
    return !error || fail_with(fault, 500, "internal", "the server could not hold the request: %s",
                               strerror(error));
}

bool fail_to_keep_result(int error, api_fault *fault)
{
    if (is_out_of_space(error))
        return fail_with(fault, 500, "no_space",
                         "the server's disk is too full for the result: delete ended jobs, free "
                         "some space or ask for fewer outputs, and send the job again");
    return fail_with(fault, 500, "internal", "the server could not keep the result: %s",
                     strerror(error));
}

bool fail_shutting_down(api_fault *fault)
{
    return fail_with(fault, 503, "shutting_down", "the server is shutting down: try again shortly");
}

bool fail_client_left(api_fault *fault)
{
    return fail_with(fault, HTTP_CLIENT_LEFT, "client_left", "the client closed its connection");
}
