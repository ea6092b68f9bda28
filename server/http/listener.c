/* Opens the port and starts libmicrohttpd on it. */
#include "server/http/http.h"

#include "server/support/address.h"
#include "server/support/log.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CONNECTION_BYTES = 128 << 10, /* holds the headers, and each piece of a body */
    CLOSING_CONNECTIONS = 256,    /* have made way, and their threads have yet to end */
    STACK_BYTES = 2 << 20,
    MAX_PEM_BYTES = 1 << 20
};

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

static bool read_pem(const char *path, char **text)
{
    FILE *file = fopen(path, "re");
    *text = file ? calloc(MAX_PEM_BYTES + 1, 1) : NULL;
    bool has_text = *text && fread(*text, 1, MAX_PEM_BYTES, file) > 0;
    if (!has_text)
        log_message("error", "start", "%s: %s", path,
                    file && feof(file) ? "the file is empty" : strerror(errno));
    if (file)
        fclose(file);
    return has_text;
}

/* -1 on failure. *bound gets the port that was really taken. */
static int open_port(const options *settings, address *bound)
{
    int on = 1;
    int off = 0;
    socklen_t size = address_parse(bound, settings->bind, (int)settings->port);
    int fd = socket(bound->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        (bound->any.sa_family == AF_INET ||
         setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) == 0) &&
        bind(fd, &bound->any, size) == 0 && listen(fd, SOMAXCONN) == 0 &&
        getsockname(fd, &bound->any, &size) == 0)
        return fd;
    log_message("error", "start", "cannot listen on %s port %zu: %s; change --port or --bind",
                settings->bind, settings->port, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static struct MHD_Daemon *start_daemon(http_server *self, service *daemon, int port_fd)
{
    const options *settings = daemon->options;
    struct MHD_OptionItem tls[] = {{MHD_OPTION_HTTPS_MEM_CERT, 0, self->certificate},
                                   {MHD_OPTION_HTTPS_MEM_KEY, 0, self->key},
                                   {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES},
                                   {MHD_OPTION_END, 0, NULL}};
    struct MHD_OptionItem limits[] = {
        {MHD_OPTION_LISTEN_SOCKET, port_fd, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)settings->max_connections + CLOSING_CONNECTIONS,
         NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, (intptr_t)ceil(settings->idle_timeout), NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES, NULL},
        {MHD_OPTION_THREAD_STACK_SIZE, STACK_BYTES, NULL},
        {self->key ? MHD_OPTION_ARRAY : MHD_OPTION_END, 0, tls},
        {MHD_OPTION_END, 0, NULL}};
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     (self->key ? MHD_USE_TLS : 0);
    connections_init(&self->connections, settings->max_connections,
                     settings->max_client_connections);
    return MHD_start_daemon(flags, 0, NULL, NULL, request_advance, daemon,
                            MHD_OPTION_NOTIFY_COMPLETED, request_end, daemon,
                            MHD_OPTION_NOTIFY_CONNECTION, connections_follow, &self->connections,
                            MHD_OPTION_ARRAY, limits, MHD_OPTION_END);
}

static void announce(const options *settings, int port)
{
    char url[128];
    bool is_six = strchr(settings->bind, ':') != NULL;
    snprintf(url, sizeof url, "%s://%s%s%s:%d/", settings->tls_cert ? "https" : "http",
             is_six ? "[" : "", settings->bind, is_six ? "]" : "", port);
    log_line line;
    log_begin(&line, "info", "listening");
    log_number(&line, "port", port);
    log_text(&line, "url", url);
    log_text(&line, "version", cfm_version());
    log_text(&line, "store", settings->store ? "postgresql" : "sqlite");
    log_text(&line, "data_dir", settings->data_dir);
    log_number(&line, "workers", (double)settings->workers);
    log_number(&line, "threads", (double)settings->threads);
    log_number(&line, "max_memory", (double)settings->max_memory);
    log_end(&line);
}

bool http_start(http_server *self, service *daemon)
{
    const options *settings = daemon->options;
    address bound;
    *self = (http_server){0};
    if (settings->tls_cert && !(read_pem(settings->tls_cert, &self->certificate) &&
                                read_pem(settings->tls_key, &self->key)))
        return false;
    int port_fd = open_port(settings, &bound);
    if (port_fd < 0)
        return false;
    self->daemon = start_daemon(self, daemon, port_fd);
    if (self->daemon)
        announce(settings, address_port(&bound));
    else
        log_message("error", "start", "the HTTP server could not start%s",
                    self->key ? ": --tls-cert and --tls-key must be a matching pair in PEM" : "");
    return self->daemon != NULL;
}

void http_stop(http_server *self)
{
    if (self->daemon)
        MHD_stop_daemon(self->daemon);
    free(self->certificate);
    free(self->key);
}
