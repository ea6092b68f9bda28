/* Bounds the open connections. At a bound, the one that has been longest without a request makes
 * way for the new one, so idle clients and those that never finish their headers lock nobody out.
 */
#ifndef CFM_SERVER_CONNECTIONS_H
#define CFM_SERVER_CONNECTIONS_H

#include <microhttpd.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

typedef struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, connection_entry) open; /* the longest unused first */
    size_t count, limit, client_limit;
} connections;

void connections_init(connections *self, size_t limit, size_t client_limit);

/* libmicrohttpd's callback for a connection that opens or closes. `user` is the table. */
void connections_follow(void *user, struct MHD_Connection *connection, void **state,
                        enum MHD_ConnectionNotificationCode change);

/* Marks the start or the end of a request. False if the connection has had to make way. */
bool connection_set_busy(struct MHD_Connection *connection, bool is_busy);

#endif
