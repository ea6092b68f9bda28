/* Who may use the /v1 routes: whoever has the token, or without one, anything but a foreign page.
 */
#include "server/http/request.h"

#include <arpa/inet.h>
#include <gnutls/crypto.h>
#include <string.h>

enum { MAX_HOST = 256 };

/* Digests have one length, so the time tells nothing of the token, not even its length. */
static bool is_same_secret(const char *given, const char *secret)
{
    unsigned char first[SHA256_BYTES];
    unsigned char second[SHA256_BYTES];
    return gnutls_hash_fast(GNUTLS_DIG_SHA256, given, strlen(given), first) == 0 &&
           gnutls_hash_fast(GNUTLS_DIG_SHA256, secret, strlen(secret), second) == 0 &&
           gnutls_memcmp(first, second, SHA256_BYTES) == 0;
}

static bool check_token(request *self, const char *token)
{
    static const char scheme[] = "Bearer ";
    const char *given = request_header(self, MHD_HTTP_HEADER_AUTHORIZATION);
    if (!given || strncasecmp(given, scheme, strlen(scheme)) != 0)
        return fail_with(&self->fault, 401, "unauthorized",
                         "this server needs the header \"Authorization: Bearer TOKEN\"");
    given += strlen(scheme);
    return is_same_secret(given + strspn(given, " "), token) ||
           fail_with(&self->fault, 401, "unauthorized",
                     "the token is wrong: send the server's CFM_TOKEN");
}

static bool is_listed(const char *name, const char *list)
{
    while (list && *list) {
        list += strspn(list, ", ");
        size_t length = strcspn(list, ", ");
        if (length == strlen(name) && strncasecmp(name, list, length) == 0)
            return true;
        list += length;
    }
    return false;
}

/* A page's owner can point its domain at this machine, and so share its origin. Addresses, names
 * without a dot and .localhost are nobody's to point. */
static bool is_trusted_host(const char *host, const char *allowed)
{
    char name[MAX_HOST];
    struct in_addr address;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host, ":"), host);
    const char *last_dot = strrchr(name, '.');
    return !last_dot || strcasecmp(last_dot, ".localhost") == 0 ||
           inet_pton(AF_INET, name, &address) == 1 || is_listed(name, allowed);
}

/* Browsers say so themselves, in a header that a page cannot set; older ones only send Origin. */
static bool is_from_foreign_page(const request *self, const char *host)
{
    const char *site = request_header(self, "Sec-Fetch-Site");
    const char *origin = request_header(self, "Origin");
    if (site)
        return strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0;
    const char *authority = origin ? strstr(origin, "://") : NULL;
    return origin && (!authority || strcasecmp(authority + strlen("://"), host) != 0);
}

bool request_check_access(request *self)
{
    const options *settings = self->service->options;
    const char *host = request_header(self, MHD_HTTP_HEADER_HOST);
    if (!request_is_for_jobs(self))
        return true;
    if (settings->token[0])
        return check_token(self, settings->token);
    if (host && !is_trusted_host(host, settings->allow_host))
        return fail_with(&self->fault, 403, "forbidden",
                         "without a token this server does not answer to the name \"%.100s\": use "
                         "its address, or start it with CFM_TOKEN or --allow-host",
                         host);
    return !is_from_foreign_page(self, host ? host : "") ||
           fail_with(&self->fault, 403, "forbidden",
                     "a page from another origin may not use this server: open its own page at /");
}
