/* The warnings of one solve: one for each code and interface, and only a few for each code. */
#ifndef CFM_SUPPORT_WARNINGS_H
#define CFM_SUPPORT_WARNINGS_H

#include "core/cfm.h"

enum { CFM_MAX_WARNINGS = 32, CFM_WARNING_LENGTH = 400 };

/* Holds pointers into itself, so it is never copied. */
typedef struct {
    size_t count;
    cfm_warning items[CFM_MAX_WARNINGS];
    char messages[CFM_MAX_WARNINGS][CFM_WARNING_LENGTH];
} cfm_warnings;

/* `code` is static, `interface` may be -1, and `at` (three coordinates) may be NULL. It replaces a
 * less severe warning of the same code and interface. */
__attribute__((format(printf, 6, 7))) void cfm_warn(cfm_warnings *warnings, const char *code,
                                                    cfm_severity severity, int interface,
                                                    const double *at, const char *format, ...);

/* Whether one says that an interface is not resolved. */
bool cfm_order_is_lost(const cfm_warnings *warnings);

#endif
