/* One HTTP request, and what the files of this folder do with it.
 *
 * Each connection has a thread of its own, so a handler may wait. It returns true once it has
 * queued a reply, or false with the request's fault set. */
#ifndef CFM_SERVER_REQUEST_H
#define CFM_SERVER_REQUEST_H

#include "api/render.h"
#include "server/faults.h"
#include "server/service.h"
#include "server/work/plan.h"

#include <microhttpd.h>
#include <string.h>

typedef struct request request;

/* The groups of query arguments that a route takes. */
enum {
    TAKES_VIEW = 1,
    TAKES_WAIT = 2,
    TAKES_TIMEOUT = 4,
    TAKES_FILTER = 8,
    TAKES_NAME = 16,
    TAKES_ANY = 32
};

typedef struct {
    const char *method;
    const char *pattern; /* with at most one {segment} */
    bool (*handle)(request *);
    unsigned arguments;
} route;

struct request {
    service *service;
    struct MHD_Connection *connection;
    char method[16], path[128]; /* cut to fit, for the log */
    double started;

    const route *route; /* NULL if there is none */
    char segment[128];  /* what stood for its {segment} */
    char allowed[48];   /* the path's methods */

    api_view view;
    job_filter filter;
    double wait, timeout;
    const char *file_name; /* or NULL */

    spool body;
    struct inflater *inflater; /* if the body comes compressed */
    uint64_t received, discarded;
    bool has_whole_body;

    api_fault fault; /* its status is 0 until there is one */
    int status;      /* of the reply, once one is queued */
    char job_id[JOB_ID_SIZE];
};

static inline const char *request_header(const request *self, const char *name)
{
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

static inline bool request_is_for_jobs(const request *self)
{
    return strncmp(self->path, "/v1/", strlen("/v1/")) == 0;
}

/* ---- Before the body ---- */

bool request_find_route(request *self, const char *method, const char *path);
bool request_check_access(request *self);
bool request_read_arguments(request *self);

/* ---- The body ---- */

/* A client that is still sending would see a broken pipe in place of the refusal, so this much of
 * a refused body is read and thrown away. */
enum { MAX_DISCARDED_BYTES = 256 << 20 };

/* May be SPOOL_SIZE_UNKNOWN. */
size_t body_declared_size(const request *self);
bool body_open(request *self);

/* False closes the connection. Any other fault waits for body_finish. */
bool body_receive(request *self, const char *data, size_t size);
bool body_finish(request *self);
void body_close(request *self);

/* ---- Handlers ---- */

bool handle_solve(request *self);
bool handle_draft(request *self);
bool handle_submit(request *self);
bool handle_list(request *self);
bool handle_status(request *self);
bool handle_result(request *self);
bool handle_delete(request *self);
bool handle_health(request *self);
bool handle_readiness(request *self);
bool handle_metrics(request *self);
bool handle_specification(request *self);
bool handle_viewer(request *self);
bool handle_example_list(request *self);
bool handle_example(request *self);

/* ---- Shared by handlers ---- */

/* A handler that waits asks this often. */
static const double CLIENT_CHECK_SECONDS = 0.1;
bool request_client_left(const request *self);

bool request_check_spool_room(request *self);

/* Plans the job in the body. `view` is as in job_request. */
bool request_plan(request *self, const api_view *view, job_plan *plan);

/* Finds the job, waiting up to `seconds` for it to end. On success the caller frees its outcome. */
bool request_await_job(request *self, const char *id, double seconds, job_record *record);

/* Opens a job's result, or sets the fault that stands for it. */
bool request_open_result(request *self, const job_record *record, spool *result);

/* A hash of the body, in hexadecimal. Of a form, only the parts' names and contents count. */
enum { SHA256_BYTES = 32, DIGEST_SIZE = 2 * SHA256_BYTES + 1 };
bool request_digest(request *self, char digest[DIGEST_SIZE]);

/* ---- Replies. Each takes over its last argument, which may be NULL after a lack of memory. ----
 */

bool reply_with(request *self, int status, const char *content_type, struct MHD_Response *response);
bool reply_text(request *self, int status, const char *content_type, char *text);
bool reply_json(request *self, int status, json_t *document);
bool reply_result(request *self, spool *result);
bool reply_fault(request *self);

/* Answers 408 in the middle of a body. The connection must close afterwards. */
void reply_too_slow(request *self);

#endif
