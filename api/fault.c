#include "api/fault.h"

#include "api/text/text.h"

#include <stdarg.h>
#include <stdio.h>

void api_fault_set(api_fault *fault, int status, const char *pointer, const char *format, ...)
{
    /* The arguments may point into *fault. */
    api_fault made = {.status = status};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(made.detail, sizeof made.detail, format, arguments);
    va_end(arguments);
    (void)snprintf(made.pointer, sizeof made.pointer, "%s", pointer ? pointer : "");
    api_make_printable(made.detail);
    api_make_printable(made.pointer);
    *fault = made;
}

static void set_code(api_fault *fault, const char *code)
{
    (void)snprintf(fault->code, sizeof fault->code, "%s", code ? code : "");
    api_make_printable(fault->code);
}

void api_fault_from_error(api_fault *fault, const cfm_error *error)
{
    int status = 422;
    if (error->status == CFM_CANCELLED)
        status = 409;
    else if (error->status == CFM_NO_MEMORY || error->status == CFM_INTERNAL)
        status = 500;
    api_fault_set(fault, status, error->place, "%s", error->message);
    set_code(fault, cfm_status_name(error->status));
}

static const char *title_of(int status)
{
    static const struct {
        int status;
        const char *title;
    } titles[] = {
        {400, "Bad Request"},
        {401, "Unauthorized"},
        {403, "Forbidden"},
        {404, "Not Found"},
        {405, "Method Not Allowed"},
        {408, "Request Timeout"},
        {409, "Conflict"},
        {413, "Content Too Large"},
        {422, "Unprocessable Content"},
        {429, "Too Many Requests"},
        {500, "Internal Server Error"},
        {503, "Service Unavailable"},
        {507, "Insufficient Storage"},
    };
    for (size_t i = 0; i < sizeof titles / sizeof *titles; i++)
        if (titles[i].status == status)
            return titles[i].title;
    return "Error";
}

json_t *api_fault_to_json(const api_fault *fault)
{
    return json_pack("{ss ss si ss ss* ss*}", "type", "about:blank", "title",
                     title_of(fault->status), "status", fault->status, "detail", fault->detail,
                     "pointer", *fault->pointer ? fault->pointer : NULL, "code",
                     *fault->code ? fault->code : NULL);
}

char *api_fault_to_text(const api_fault *fault)
{
    json_t *document = api_fault_to_json(fault);
    char *text = document ? json_dumps(document, JSON_COMPACT) : NULL;
    json_decref(document);
    return text;
}

bool api_fault_from_json(api_fault *fault, const json_t *document)
{
    json_int_t status = json_integer_value(json_object_get(document, "status"));
    const char *detail = json_string_value(json_object_get(document, "detail"));
    if (status < 400 || status > 599 || !detail)
        return false;
    api_fault_set(fault, (int)status, json_string_value(json_object_get(document, "pointer")), "%s",
                  detail);
    set_code(fault, json_string_value(json_object_get(document, "code")));
    return true;
}
