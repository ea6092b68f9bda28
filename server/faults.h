/* The faults that the daemon itself reports. Each function returns false, for `return fail(...)`.
 */
#ifndef CFM_SERVER_FAULTS_H
#define CFM_SERVER_FAULTS_H

#include "api/fault.h"
#include "server/store/status.h"

/* Only ever logged: nobody is there to receive it. */
enum { HTTP_CLIENT_LEFT = 499 };

void fault_set(api_fault *fault, int status, const char *code, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#define fail_with(...) (fault_set(__VA_ARGS__), false)

/* True for STORE_OK. */
bool check_store(store_status status, api_fault *fault);

/* `error` is an errno from a spool, and 0 gives true. */
bool check_request_spool(int error, api_fault *fault);
bool fail_to_keep_result(int error, api_fault *fault);

bool fail_shutting_down(api_fault *fault);
bool fail_client_left(api_fault *fault);

#endif
