/* A request's life: admission, its body, its handler, and its line in the log. */
#include "server/http/request.h"

#include "server/http/http.h"
#include "server/support/clock.h"
#include "server/support/log.h"

#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

bool request_client_left(const request *self)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CONNECTION_FD);
    struct pollfd client = {.fd = info ? info->connect_fd : -1, .events = POLLRDHUP};
    return poll(&client, 1, 0) > 0;
}

bool request_plan(request *self, const api_view *view, job_plan *plan)
{
    job_request job = {&self->body, request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE),
                       self->timeout, view};
    return plan_job(self->service, &job, plan, &self->fault);
}

/* The health routes and the pages are answered at once, so they need not count against a limit. */
static bool check_connection(request *self)
{
    bool is_brief = !request_is_for_jobs(self) && body_declared_size(self) == 0;
    return is_brief || connection_start_work(self->connection) ||
           fail_with(&self->fault, 503, "too_many_connections",
                     "the server has too many requests under way: try again shortly");
}

static bool admit(request *self, const char *method, const char *path)
{
    bool routed = request_find_route(self, method, path);
    return request_check_access(self) && routed && request_read_arguments(self) &&
           (strcmp(method, MHD_HTTP_METHOD_POST) != 0 || body_open(self));
}

/* A reply can be queued only now or after the whole body. */
static bool should_refuse_at_once(const request *self)
{
    size_t size = body_declared_size(self);
    return request_header(self, MHD_HTTP_HEADER_EXPECT) ||
           (size != SPOOL_SIZE_UNKNOWN && size > MAX_DISCARDED_BYTES);
}

/* False closes the connection. */
static bool start(request *self, const char *method, const char *path)
{
    if (!check_connection(self))
        return reply_fault(self);
    return admit(self, method, path) || !should_refuse_at_once(self) || reply_fault(self);
}

static request *begin(service *daemon, struct MHD_Connection *connection, const char *method,
                      const char *path)
{
    request *self = connection_set_busy(connection, true) ? malloc(sizeof *self) : NULL;
    if (!self)
        return NULL;
    *self = (request){.service = daemon, .connection = connection, .started = clock_seconds()};
    snprintf(self->method, sizeof self->method, "%s", method);
    snprintf(self->path, sizeof self->path, "%s", path);
    daemon->requests_under_way++;
    return self;
}

enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **state)
{
    request *self = *state;
    bool goes_on;
    (void)version;
    if (!self) {
        *state = self = begin(user, connection, method, path);
        goes_on = self && start(self, method, path);
    } else if (*size) {
        goes_on = body_receive(self, data, *size);
        *size = 0;
    } else {
        goes_on = (body_finish(self) && self->route->handle(self)) || reply_fault(self);
    }
    return goes_on ? MHD_YES : MHD_NO;
}

static void log_request(const request *self, int status, double seconds, bool is_whole)
{
    char client[NI_MAXHOST] = "";
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    if (info)
        getnameinfo(info->client_addr, sizeof(struct sockaddr_in6), client, sizeof client, NULL, 0,
                    NI_NUMERICHOST);
    log_line line;
    log_begin(&line, status >= MHD_HTTP_INTERNAL_SERVER_ERROR ? "error" : "info", "request");
    log_text(&line, "client", client);
    log_text(&line, "method", self->method);
    log_text(&line, "path", self->path);
    log_number(&line, "status", status);
    log_number(&line, "seconds", seconds);
    log_number(&line, "body_bytes", (double)self->received);
    log_text(&line, "id", self->job_id[0] ? self->job_id : NULL);
    log_text(&line, "code", self->fault.code[0] ? self->fault.code : NULL);
    log_text(&line, "reply", is_whole ? NULL : "cut short");
    log_end(&line);
}

void request_end(void *user, struct MHD_Connection *connection, void **state,
                 enum MHD_RequestTerminationCode how)
{
    service *daemon = user;
    request *self = *state;
    connection_set_busy(connection, false);
    if (!self)
        return;
    if (how == MHD_REQUEST_TERMINATED_TIMEOUT_REACHED && !self->has_whole_body && !self->status)
        reply_too_slow(self);
    double seconds = clock_seconds() - self->started;
    int status = self->status ? self->status : self->fault.status;
    if (!status)
        status = HTTP_CLIENT_LEFT;
    metrics_count_request(&daemon->metrics, self->route ? self->route->pattern : "other", status,
                          seconds);
    if (!daemon->options->quiet || status >= MHD_HTTP_BAD_REQUEST)
        log_request(self, status, seconds, how == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    body_close(self);
    free(self);
    *state = NULL;
    daemon->requests_under_way--;
}
