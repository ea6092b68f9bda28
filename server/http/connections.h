/* Bounds the connections, in all and from each address. Up to the limit they may work on jobs. A
 * few more may be open, so that health checks and refusals get through on a full daemon. Beyond
 * those, the one that has been longest without a request makes way for the new one, so idle clients
 * and those that never finish their headers lock nobody out. */
#ifndef CFM_SERVER_CONNECTIONS_H
#define CFM_SERVER_CONNECTIONS_H

#include <microhttpd.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

enum { SPARE_CONNECTIONS = 16 };

typedef struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, connection_entry) open; /* the longest unused first */
    size_t count, working, limit, client_limit;
} connections;

void connections_init(connections *self, size_t limit, size_t client_limit);

/* libmicrohttpd's callback for a connection that opens or closes. `user` is the table. */
void connections_follow(void *user, struct MHD_Connection *connection, void **state,
                        enum MHD_ConnectionNotificationCode change);

/* Marks the start or the end of a request. False if the connection has had to make way. */
bool connection_set_busy(struct MHD_Connection *connection, bool is_busy);

/* Counts a busy connection against the limits until its request ends. False if they are reached. */
bool connection_start_work(struct MHD_Connection *connection);

#endif
