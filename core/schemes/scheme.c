#include "core/schemes/scheme.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

cfm_status cfm_object(cfm_objection *objection, const char *code, int interface, const double *at,
                      const char *format, ...)
{
    *objection = (cfm_objection){code, interface, .has_place = at != NULL};
    if (at)
        memcpy(objection->at, at, sizeof objection->at);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(objection->reason, sizeof objection->reason, format, arguments);
    va_end(arguments);
    return CFM_UNSUPPORTED;
}
