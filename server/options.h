/* cfmd's settings, from flags, from CFM_* variables and from the size of the machine. */
#ifndef CFM_SERVER_OPTIONS_H
#define CFM_SERVER_OPTIONS_H

#include "api/job.h"

#include <limits.h>
#include <stdio.h>

enum { MAX_TOKEN_LENGTH = 1024 };

/* Spans are in seconds. A text that is not set is NULL. */
typedef struct {
    size_t port;
    const char *bind;
    const char *data_dir;
    const char *store;

    size_t workers, threads, max_memory, max_queue, max_attempts;
    double max_time, drain, lease, keep;
    size_t max_disk;

    size_t max_body, max_connections, max_client_connections;
    double idle_timeout;
    api_limits limits;

    const char *token_file, *allow_host, *tls_cert, *tls_key;
    bool allow_no_token;
    bool quiet, health_check, help, version;

    char token[MAX_TOKEN_LENGTH + 2]; /* "" for none */
    char default_data_dir[PATH_MAX];
} options;

/* On failure, fault->detail says why. *self borrows from argv and the environment, and from itself,
 * so it must not be moved. */
bool options_read(options *self, int argc, char **argv, api_fault *fault);
void options_print_help(FILE *stream);

#endif
