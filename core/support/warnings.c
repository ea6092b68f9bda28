#include "core/support/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MAX_OF_ONE_CODE = 4 };

/* Where a new warning goes: at the end, or in place of a less severe one. NULL if it adds nothing,
 * or is one too many, which the last of its code then says. */
static cfm_warning *find_room(cfm_warnings *warnings, const char *code, cfm_severity severity,
                              int interface)
{
    static const char more[] = " The same holds for further interfaces.";
    size_t same = 0;
    size_t last = 0;
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->items[i].code, code) != 0)
            continue;
        if (warnings->items[i].interface == interface)
            return severity > warnings->items[i].severity ? &warnings->items[i] : NULL;
        same++;
        last = i;
    }
    if (same < MAX_OF_ONE_CODE)
        return warnings->count < CFM_MAX_WARNINGS ? &warnings->items[warnings->count++] : NULL;
    char *message = warnings->messages[last];
    if (!strstr(message, more))
        (void)snprintf(message + strlen(message), CFM_WARNING_LENGTH - strlen(message), "%s", more);
    return severity > warnings->items[last].severity ? &warnings->items[last] : NULL;
}

void cfm_warn(cfm_warnings *warnings, const char *code, cfm_severity severity, int interface,
              const double *at, const char *format, ...)
{
    cfm_warning *warning = find_room(warnings, code, severity, interface);
    if (!warning)
        return;
    char *message = warnings->messages[warning - warnings->items];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, CFM_WARNING_LENGTH, format, arguments);
    va_end(arguments);
    *warning =
        (cfm_warning){code, message, interface, .has_place = at != NULL, .severity = severity};
    if (at)
        memcpy(warning->at, at, sizeof warning->at);
}

static bool have(const cfm_warnings *warnings, const char *code)
{
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->items[i].code, code) == 0)
            return true;
    return false;
}

bool cfm_order_is_lost(const cfm_warnings *warnings)
{
    return have(warnings, "under_resolved") || have(warnings, "mask") ||
           have(warnings, "no_interface") || have(warnings, "thin_band");
}
