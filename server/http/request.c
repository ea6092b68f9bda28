/* A request's life: admission, its body, its handler, and its line in the log. */
#include "server/http/request.h"

#include "server/http/http.h"
#include "server/support/clock.h"
#include "server/support/log.h"

#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* A client that is still sending would see a broken pipe in place of the refusal, so this much
     * of a refused body is read and thrown away. */
    MAX_DISCARDED_BYTES = 256 << 20,
    MIN_BYTES_A_SECOND = 1024 /* of a body, on average, once --idle-timeout has passed */
};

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

static size_t declared_size(const request *self)
{
    const char *length = request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (request_header(self, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return SPOOL_SIZE_UNKNOWN;
    return length ? strtoull(length, NULL, 10) : 0;
}

/* A body beyond --max-disk could never be held, so trying again later would be in vain. */
static bool check_size(request *self, uint64_t size)
{
    const options *settings = self->service->options;
    bool is_disk = settings->max_disk < settings->max_body;
    size_t limit = is_disk ? settings->max_disk : settings->max_body;
    return size <= limit ||
           fail_with(&self->fault, 413, "body_too_large",
                     "the body is over the server's %s of %s: send arrays as .npy parts, "
                     "in float32 if need be, or use formulas",
                     is_disk ? "--max-disk" : "--max-body", format_size((double)limit).text);
}

bool request_check_spool_room(request *self)
{
    return !spool_area_is_full(&self->service->spools) ||
           fail_with(&self->fault, 429, "queue_full",
                     "the server holds too many uploads and results: try again shortly");
}

static bool open_body(request *self)
{
    const char *encoding = request_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING);
    size_t size = declared_size(self);
    if (self->service->phase != SERVING)
        return fail_shutting_down(&self->fault);
    if (encoding && strcasecmp(encoding, "identity") != 0)
        return fail_with(&self->fault, 400, "malformed",
                         "send the body as it is, without Content-Encoding");
    return (size == SPOOL_SIZE_UNKNOWN || check_size(self, size)) &&
           request_check_spool_room(self) &&
           check_request_spool(spool_open(&self->body, &self->service->spools, size), &self->fault);
}

static bool admit(request *self, const char *method, const char *path)
{
    bool routed = request_find_route(self, method, path);
    return request_check_access(self) && routed && request_read_arguments(self) &&
           (strcmp(method, MHD_HTTP_METHOD_POST) != 0 || open_body(self));
}

/* A reply can be queued only now or after the whole body. */
static bool should_refuse_at_once(const request *self)
{
    size_t size = declared_size(self);
    return request_header(self, MHD_HTTP_HEADER_EXPECT) ||
           (size != SPOOL_SIZE_UNKNOWN && size > MAX_DISCARDED_BYTES);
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

/* False closes the connection. */
static bool receive(request *self, const char *data, size_t size)
{
    self->received += size;
    double allowed =
        self->service->options->idle_timeout + (double)self->received / MIN_BYTES_A_SECOND;
    if (clock_seconds() - self->started > allowed)
        return fail_with(&self->fault, 408, "too_slow", "the body came too slowly");
    if (!self->body.area) {
        self->discarded += size;
        return self->discarded <= MAX_DISCARDED_BYTES;
    }
    if (!check_size(self, self->received) || !request_check_spool_room(self) ||
        !check_request_spool(spool_append(&self->body, data, size), &self->fault))
        spool_close(&self->body);
    return true;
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
        goes_on = self &&
                  (admit(self, method, path) || !should_refuse_at_once(self) || reply_fault(self));
    } else if (*size) {
        goes_on = receive(self, data, *size);
        *size = 0;
    } else {
        goes_on = (!self->fault.status && self->route->handle(self)) || reply_fault(self);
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
    double seconds = clock_seconds() - self->started;
    int status = self->status ? self->status : self->fault.status;
    if (!status)
        status = how == MHD_REQUEST_TERMINATED_TIMEOUT_REACHED ? MHD_HTTP_REQUEST_TIMEOUT
                                                               : HTTP_CLIENT_LEFT;
    metrics_count_request(&daemon->metrics, self->route ? self->route->pattern : "other", status,
                          seconds);
    if (!daemon->options->quiet || status >= MHD_HTTP_BAD_REQUEST)
        log_request(self, status, seconds, how == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    spool_close(&self->body);
    free(self);
    *state = NULL;
    daemon->requests_under_way--;
}
