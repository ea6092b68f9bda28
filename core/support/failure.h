/* Reporting a failure to the caller. */
#ifndef CFM_SUPPORT_FAILURE_H
#define CFM_SUPPORT_FAILURE_H

#include "core/cfm.h"

/* Fills `error`, which may be NULL. */
__attribute__((format(printf, 4, 5))) void cfm_describe(cfm_error *error, cfm_status status,
                                                        const char *place, const char *format, ...);

/* cfm_describe as an expression whose value is `status`. */
#define cfm_fail(error, status, ...) (cfm_describe(error, status, __VA_ARGS__), (status))

static inline cfm_status cfm_fail_memory(cfm_error *error)
{
    return cfm_fail(error, CFM_NO_MEMORY, "", "out of memory: use a smaller grid");
}

static inline char cfm_axis_name(int axis)
{
    return (char)('x' + axis);
}

/* "(x, y)" or "(x, y, z)", for messages. */
typedef struct {
    char text[64];
} cfm_point_text;

cfm_point_text cfm_format_point(int dim, const double *point);

#endif
