/* Which handler answers which request. */
#include "server/http/request.h"

#include <string.h>

static const route ROUTES[] = {
    {"POST", "/v1/solve", handle_solve, TAKES_VIEW | TAKES_TIMEOUT},
    {"POST", "/v1/draft", handle_draft, TAKES_NAME},
    {"POST", "/v1/jobs", handle_submit, TAKES_WAIT | TAKES_TIMEOUT},
    {"GET", "/v1/jobs", handle_list, TAKES_FILTER},
    {"GET", "/v1/jobs/{id}", handle_status, TAKES_WAIT},
    {"DELETE", "/v1/jobs/{id}", handle_delete, 0},
    {"GET", "/v1/jobs/{id}/result", handle_result, TAKES_VIEW | TAKES_WAIT},
    {"GET", "/healthz", handle_health, TAKES_ANY},
    {"GET", "/readyz", handle_readiness, TAKES_ANY},
    {"GET", "/metrics", handle_metrics, TAKES_ANY},
    {"GET", "/openapi.json", handle_specification, TAKES_ANY},
    {"GET", "/examples", handle_example_list, TAKES_ANY},
    {"GET", "/examples/{name}", handle_example, TAKES_ANY},
    {"GET", "/", handle_viewer, TAKES_ANY},
    {"GET", "/viewer/{name}", handle_viewer, TAKES_ANY},
};

static bool matches(request *self, const char *pattern, const char *path)
{
    size_t head = strcspn(pattern, "{");
    self->segment[0] = '\0';
    if (!pattern[head])
        return strcmp(pattern, path) == 0;
    if (strncmp(pattern, path, head) != 0)
        return false;
    size_t length = strcspn(path + head, "/");
    snprintf(self->segment, sizeof self->segment, "%.*s", (int)length, path + head);
    return length > 0 && strcmp(strchr(pattern, '}') + 1, path + head + length) == 0;
}

static void allow(request *self, const char *method)
{
    size_t length = strlen(self->allowed);
    snprintf(self->allowed + length, sizeof self->allowed - length, "%s%s%s", length ? ", " : "",
             method, strcmp(method, "GET") == 0 ? ", HEAD" : "");
}

bool request_find_route(request *self, const char *method, const char *path)
{
    if (strcmp(method, "HEAD") == 0)
        method = "GET";
    for (const route *each = ROUTES; each < ROUTES + sizeof ROUTES / sizeof *ROUTES; each++) {
        if (!matches(self, each->pattern, path))
            continue;
        if (strcmp(method, each->method) == 0) {
            self->route = each;
            return true;
        }
        allow(self, each->method);
    }
    if (self->allowed[0])
        return fail_with(&self->fault, 405, "wrong_method", "this route takes only %s",
                         self->allowed);
    return fail_with(&self->fault, 404, "not_found",
                     "there is no such route: POST a job to /v1/solve, or see /openapi.json");
}
