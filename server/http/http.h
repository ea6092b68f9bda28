/* The HTTP server. */
#ifndef CFM_SERVER_HTTP_H
#define CFM_SERVER_HTTP_H

#include "server/http/connections.h"
#include "server/service.h"

#include <microhttpd.h>

typedef struct {
    struct MHD_Daemon *daemon;
    connections connections;
    char *certificate, *key;
} http_server;

/* Logs the port, or why it failed. Call http_stop either way. */
bool http_start(http_server *self, service *daemon);

/* Closes every connection. The service must be STOPPING, so that no handler waits. */
void http_stop(http_server *self);

/* Whether the daemon that these settings describe answers /healthz. Says why not on stderr. */
bool http_check_health(const options *settings);

/* libmicrohttpd's callbacks. `user` is the service. */
enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **state);
void request_end(void *user, struct MHD_Connection *connection, void **state,
                 enum MHD_RequestTerminationCode how);

#endif
