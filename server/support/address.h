/* A socket address of either family. */
#ifndef CFM_SERVER_ADDRESS_H
#define CFM_SERVER_ADDRESS_H

#include <arpa/inet.h>
#include <stdbool.h>

typedef union {
    struct sockaddr any;
    struct sockaddr_in four;
    struct sockaddr_in6 six;
} address;

/* Returns the address's size, or 0 if `text` is not a numeric address. */
static inline socklen_t address_parse(address *self, const char *text, int port)
{
    self->four = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    if (inet_pton(AF_INET, text, &self->four.sin_addr) == 1)
        return sizeof self->four;
    self->six = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons((uint16_t)port)};
    return inet_pton(AF_INET6, text, &self->six.sin6_addr) == 1 ? sizeof self->six : 0;
}

static inline int address_port(const address *self)
{
    return ntohs(self->any.sa_family == AF_INET ? self->four.sin_port : self->six.sin6_port);
}

static inline bool address_is_loopback(const address *self)
{
    if (self->any.sa_family == AF_INET)
        return ntohl(self->four.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&self->six.sin6_addr);
}

#endif
