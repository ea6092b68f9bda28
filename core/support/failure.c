#include "core/support/failure.h"

#include <stdarg.h>
#include <stdio.h>

const char *cfm_status_name(cfm_status status)
{
    static const char *const names[] = {
        [CFM_OK] = "ok",
        [CFM_INVALID] = "invalid",
        [CFM_UNSUPPORTED] = "unsupported",
        [CFM_TOO_LARGE] = "too_large",
        [CFM_NOT_CONVERGED] = "not_converged",
        [CFM_NO_MEMORY] = "no_memory",
        [CFM_CANCELLED] = "cancelled",
        [CFM_INTERNAL] = "internal",
    };
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown";
}

void cfm_describe(cfm_error *error, cfm_status status, const char *place, const char *format, ...)
{
    if (!error)
        return;
    error->status = status;
    (void)snprintf(error->place, sizeof error->place, "%s", place);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

cfm_point_text cfm_format_point(int dim, const double *point)
{
    cfm_point_text out;
    if (dim == 2)
        (void)snprintf(out.text, sizeof out.text, "(%.6g, %.6g)", point[0], point[1]);
    else
        (void)snprintf(out.text, sizeof out.text, "(%.6g, %.6g, %.6g)", point[0], point[1],
                       point[2]);
    return out;
}
