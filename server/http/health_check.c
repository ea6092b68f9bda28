/* cfmd --health-check: asks a running daemon for /healthz, so that a container needs no curl. */
#include "server/http/http.h"

#include "server/support/address.h"

#include <gnutls/gnutls.h>
#include <string.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 3 };

static const char QUESTION[] =
    "GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
static const char GOOD_ANSWER[] = "HTTP/1.1 200";

static void ask(int fd, char *answer, size_t capacity)
{
    if (send(fd, QUESTION, strlen(QUESTION), MSG_NOSIGNAL) > 0)
        recv(fd, answer, capacity, MSG_WAITALL);
}

/* The certificate is not checked: nothing secret is sent, and it seldom names this address. */
static void ask_with_tls(int fd, char *answer, size_t capacity)
{
    gnutls_certificate_credentials_t credentials;
    gnutls_session_t session;
    if (gnutls_certificate_allocate_credentials(&credentials) != 0)
        return;
    if (gnutls_init(&session, GNUTLS_CLIENT | GNUTLS_NO_SIGNAL) == 0) {
        gnutls_transport_set_int(session, fd);
        if (gnutls_set_default_priority(session) == 0 &&
            gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, credentials) == 0 &&
            gnutls_handshake(session) == 0 &&
            gnutls_record_send(session, QUESTION, strlen(QUESTION)) > 0)
            gnutls_record_recv(session, answer, capacity);
        gnutls_deinit(session);
    }
    gnutls_certificate_free_credentials(credentials);
}

/* On Linux, connecting to 0.0.0.0 or :: reaches loopback. */
bool http_check_health(const options *settings)
{
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    char answer[512] = "";
    address daemon;
    socklen_t size = address_parse(&daemon, settings->bind, (int)settings->port);
    int fd = socket(daemon.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        if (connect(fd, &daemon.any, size) == 0)
            (settings->tls_cert ? ask_with_tls : ask)(fd, answer, sizeof answer);
        close(fd);
    }
    bool is_healthy = strncmp(answer, GOOD_ANSWER, strlen(GOOD_ANSWER)) == 0;
    if (!is_healthy)
        fprintf(stderr, "cfmd: no healthy daemon at %s port %zu\n", settings->bind, settings->port);
    return is_healthy;
}
