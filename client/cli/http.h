/* Requests to a cfmd, tried again while it is away or busy. */
#ifndef CFM_CLI_HTTP_H
#define CFM_CLI_HTTP_H

#include "client/cli/output.h"
#include "client/cli/upload.h"

typedef struct {
    void *curl;
    const cli_options *options;
    cli_outcome *outcome;
    char base[1024];
} cli_server;

typedef struct {
    const char *method; /* NULL for GET, or POST with an upload */
    char path[512];     /* with the query */
    cli_upload *upload;
    const char *key; /* for idempotency */
    cli_sink *sink;  /* takes the body of a success; if NULL, `reply` does */
    api_text reply;  /* the caller frees its data, whatever the outcome */
    bool last_word;  /* one brief attempt, even after an interruption */
} cli_request;

/* The caller closes *server, whatever the outcome. Faults go to `outcome` from then on. */
bool cli_server_open(cli_server *server, const cli_options *options, cli_outcome *outcome);
void cli_server_close(cli_server *server);

bool cli_server_send(cli_server *server, cli_request *request);

/* The same for a reply that is a JSON object, which is returned as a new reference, or NULL. */
json_t *cli_server_ask(cli_server *server, cli_request *request);

/* Appends to the path, after the literal text `before`, with percent escapes. */
void cli_request_add(cli_request *request, const char *before, const char *value);

#endif
