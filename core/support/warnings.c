#include "core/support/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MAX_OF_ONE_CODE = 4 };

/* Whether a new warning adds nothing, or is one too many, which the last of its code then says. */
static bool absorbed(cfm_warnings *warnings, const char *code, int interface)
{
    static const char more[] = " The same holds for further interfaces.";
    size_t same = 0;
    char *last = NULL;
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->items[i].code, code) != 0)
            continue;
        if (warnings->items[i].interface == interface)
            return true;
        same++;
        last = warnings->messages[i];
    }
    if (same == MAX_OF_ONE_CODE && !strstr(last, more))
        (void)snprintf(last + strlen(last), CFM_WARNING_LENGTH - strlen(last), "%s", more);
    return same == MAX_OF_ONE_CODE || warnings->count == CFM_MAX_WARNINGS;
}

void cfm_warn(cfm_warnings *warnings, const char *code, int interface, const double *at,
              const char *format, ...)
{
    if (absorbed(warnings, code, interface))
        return;
    char *message = warnings->messages[warnings->count];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, CFM_WARNING_LENGTH, format, arguments);
    va_end(arguments);
    cfm_warning *warning = &warnings->items[warnings->count++];
    *warning = (cfm_warning){code, message, interface, .has_place = at != NULL};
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
