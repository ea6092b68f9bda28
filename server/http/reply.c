/* Queues replies: documents, problems and results. */
#include "server/http/request.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <stdlib.h>
#include <string.h>

enum { STREAM_BLOCK = 64 << 10 };

#define RETRY_AFTER_SECONDS "1"
#define CONTENT_SECURITY_POLICY                                                                    \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; "        \
    "connect-src 'self'; font-src 'self'; base-uri 'none'; form-action 'none'; "                   \
    "frame-ancestors 'none'"

static void add_status_headers(const request *self, int status, struct MHD_Response *response)
{
    char location[sizeof "/v1/jobs/" + JOB_ID_SIZE];
    snprintf(location, sizeof location, "/v1/jobs/%s", self->job_id);
    if (status == MHD_HTTP_ACCEPTED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_LOCATION, location);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, self->allowed);
    if (status == MHD_HTTP_TOO_MANY_REQUESTS || status == MHD_HTTP_SERVICE_UNAVAILABLE)
        MHD_add_response_header(response, MHD_HTTP_HEADER_RETRY_AFTER, RETRY_AFTER_SECONDS);
}

bool reply_with(request *self, int status, const char *content_type, struct MHD_Response *response)
{
    if (!response)
        return api_fail_memory(&self->fault);
    if (content_type)
        MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, content_type);
    if (content_type && (strstr(content_type, "html") || strstr(content_type, "svg")))
        MHD_add_response_header(response, "Content-Security-Policy", CONTENT_SECURITY_POLICY);
    MHD_add_response_header(response, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Cross-Origin-Resource-Policy", "same-origin");
    add_status_headers(self, status, response);
    if (MHD_queue_response(self->connection, (unsigned)status, response) == MHD_YES)
        self->status = status;
    MHD_destroy_response(response);
    return self->status != 0 || fail_client_left(&self->fault);
}

bool reply_text(request *self, int status, const char *content_type, char *text)
{
    struct MHD_Response *response =
        text ? MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_COPY) : NULL;
    free(text);
    return reply_with(self, status, content_type, response);
}

bool reply_json(request *self, int status, json_t *document)
{
    char *text = json_dumps(document, JSON_COMPACT);
    json_decref(document);
    return reply_text(self, status, "application/json", text);
}

bool reply_fault(request *self)
{
    return reply_text(self, self->fault.status, API_FAULT_CONTENT_TYPE,
                      api_fault_to_text(&self->fault));
}

/* libmicrohttpd queues no reply in the middle of a body, so this one goes straight to the socket.
 * It is small and nothing is being sent, so it fits in the socket's buffer. */
static void send_directly(const request *self, const char *text)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    if (info && info->tls_session) {
        gnutls_record_send(info->tls_session, text, strlen(text));
        return;
    }
    info = MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CONNECTION_FD);
    send(info->connect_fd, text, strlen(text), MSG_NOSIGNAL | MSG_DONTWAIT);
}

void reply_too_slow(request *self)
{
    fault_set(&self->fault, MHD_HTTP_REQUEST_TIMEOUT, "too_slow",
              "the body stopped or came too slowly for the server's --idle-timeout of %g s: send "
              "it again, and check its Content-Length",
              self->service->options->idle_timeout);
    char *problem = api_fault_to_text(&self->fault);
    char *text = NULL;
    if (problem && asprintf(&text,
                            "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n"
                            "Content-Type: " API_FAULT_CONTENT_TYPE "\r\n"
                            "Content-Length: %zu\r\n\r\n%s",
                            strlen(problem), problem) > 0) {
        send_directly(self, text);
        free(text);
    }
    free(problem);
    self->status = MHD_HTTP_REQUEST_TIMEOUT;
}

/* ---- Results ---- */

typedef struct {
    spool stored;
    api_renderer *renderer;
} download;

static void end_download(void *user)
{
    download *self = user;
    if (self->renderer)
        api_render_close(self->renderer);
    spool_close(&self->stored);
    free(self);
}

static ssize_t read_download(void *user, uint64_t position, char *buffer, size_t capacity)
{
    size_t size = api_render_read(((download *)user)->renderer, buffer, capacity);
    (void)position;
    return size ? (ssize_t)size : MHD_CONTENT_READER_END_OF_STREAM;
}

static bool open_renderer(request *self, download *sent)
{
    api_result result;
    const char *data = spool_map(&sent->stored);
    if (!data)
        return fail_to_keep_result(errno, &self->fault);
    if (!api_result_open(data, sent->stored.size, &result, &self->fault))
        return false;
    if (self->view.format == API_PNG)
        service_begin_heavy_work(self->service);
    sent->renderer = api_render_open(&result, &self->view, &self->fault);
    if (self->view.format == API_PNG)
        service_end_heavy_work(self->service);
    return sent->renderer != NULL;
}

/* Given no length, libmicrohttpd ends even a reply to HEAD with a closing chunk, which the client
 * takes for the start of the next reply. So the text is made, only to be counted. */
static uint64_t count_for_head(const request *self, api_renderer *renderer)
{
    char block[STREAM_BLOCK];
    uint64_t length = 0;
    for (size_t size; (size = api_render_read(renderer, block, sizeof block)) > 0; length += size)
        if (self->service->phase == STOPPING)
            return MHD_SIZE_UNKNOWN; /* the connection is about to close */
    return length;
}

/* The response owns `sent`. Arrays that need no conversion go straight from the mapping. */
static struct MHD_Response *respond_with(const request *self, download *sent)
{
    const api_reply *reply = api_render_reply(sent->renderer);
    if (reply->tail) {
        struct MHD_IoVec pieces[] = {{reply->head, reply->head_size},
                                     {reply->tail, reply->tail_size}};
        unsigned first = reply->head_size == 0;
        return MHD_create_response_from_iovec(pieces + first, 2 - first, end_download, sent);
    }
    uint64_t length = reply->length == API_UNKNOWN_LENGTH ? MHD_SIZE_UNKNOWN : reply->length;
    if (length == MHD_SIZE_UNKNOWN && strcmp(self->method, MHD_HTTP_METHOD_HEAD) == 0)
        length = count_for_head(self, sent->renderer);
    return MHD_create_response_from_callback(length, STREAM_BLOCK, read_download, sent,
                                             end_download);
}

bool reply_result(request *self, spool *result)
{
    download *sent = malloc(sizeof *sent);
    if (!sent) {
        spool_close(result);
        return api_fail_memory(&self->fault);
    }
    *sent = (download){.stored = *result};
    *result = (spool){0};
    bool opened = open_renderer(self, sent);
    struct MHD_Response *response = opened ? respond_with(self, sent) : NULL;
    if (!response) {
        end_download(sent);
        return opened && api_fail_memory(&self->fault);
    }
    const api_reply *reply = api_render_reply(sent->renderer);
    for (int i = 0; i < reply->header_count; i++)
        MHD_add_response_header(response, reply->headers[i].name, reply->headers[i].value);
    return reply_with(self, MHD_HTTP_OK, reply->content_type, response);
}
