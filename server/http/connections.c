#include "server/http/connections.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

typedef struct connection_entry {
    connections *table;
    int fd;
    struct in6_addr client; /* an IPv4 address fills its start */
    bool is_listed, is_busy, is_working;
    TAILQ_ENTRY(connection_entry) link;
} entry;

void connections_init(connections *self, size_t limit, size_t client_limit)
{
    *self = (connections){
        .lock = PTHREAD_MUTEX_INITIALIZER, .limit = limit, .client_limit = client_limit};
    TAILQ_INIT(&self->open);
}

static bool have_one_client(const entry *a, const entry *b)
{
    return memcmp(&a->client, &b->client, sizeof a->client) == 0;
}

static void end_work(entry *own)
{
    own->table->working -= own->is_working;
    own->is_working = false;
}

static void unlist(entry *listed)
{
    end_work(listed);
    TAILQ_REMOVE(&listed->table->open, listed, link);
    listed->table->count--;
    listed->is_listed = false;
}

/* The connection that must close now that `newest` is listed, which may be that one, or NULL. */
static entry *find_surplus(const connections *self, const entry *newest)
{
    entry *idlest = NULL;
    entry *clients_idlest = NULL;
    size_t clients_count = 0;
    size_t limit = self->limit + SPARE_CONNECTIONS;
    size_t client_limit = self->client_limit + SPARE_CONNECTIONS;
    if (self->count <= limit && self->count <= client_limit)
        return NULL;
    for (entry *each = TAILQ_FIRST(&self->open); each; each = TAILQ_NEXT(each, link)) {
        bool is_clients = have_one_client(each, newest);
        clients_count += is_clients;
        if (!each->is_busy && !idlest)
            idlest = each;
        if (!each->is_busy && !clients_idlest && is_clients)
            clients_idlest = each;
    }
    if (clients_count > client_limit)
        return clients_idlest;
    return self->count > limit ? idlest : NULL;
}

static entry *create_entry(connections *table, struct MHD_Connection *connection)
{
    entry *made = malloc(sizeof *made);
    if (!made)
        return NULL;
    *made = (entry){.table = table, .is_listed = true};
    made->fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    const void *client =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    if (((const struct sockaddr *)client)->sa_family == AF_INET)
        memcpy(&made->client, &((const struct sockaddr_in *)client)->sin_addr,
               sizeof(struct in_addr));
    else
        made->client = ((const struct sockaddr_in6 *)client)->sin6_addr;
    return made;
}

/* A listed descriptor is still open: libmicrohttpd tells of a close before it makes it. */
static void add(connections *self, entry *newest)
{
    TAILQ_INSERT_TAIL(&self->open, newest, link);
    self->count++;
    entry *surplus = find_surplus(self, newest);
    if (surplus) {
        shutdown(surplus->fd, SHUT_RDWR);
        unlist(surplus);
    }
}

void connections_follow(void *user, struct MHD_Connection *connection, void **state,
                        enum MHD_ConnectionNotificationCode change)
{
    connections *self = user;
    bool is_new = change == MHD_CONNECTION_NOTIFY_STARTED;
    entry *own = is_new ? create_entry(self, connection) : *state;
    *state = is_new ? own : NULL;
    if (!own)
        return;
    pthread_mutex_lock(&self->lock);
    if (is_new)
        add(self, own);
    else if (own->is_listed)
        unlist(own);
    pthread_mutex_unlock(&self->lock);
    if (!is_new)
        free(own);
}

static entry *entry_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

bool connection_set_busy(struct MHD_Connection *connection, bool is_busy)
{
    entry *own = entry_of(connection);
    if (!own)
        return false;
    pthread_mutex_lock(&own->table->lock);
    bool is_listed = own->is_listed;
    own->is_busy = is_busy;
    end_work(own);
    if (is_listed) {
        TAILQ_REMOVE(&own->table->open, own, link);
        TAILQ_INSERT_TAIL(&own->table->open, own, link);
    }
    pthread_mutex_unlock(&own->table->lock);
    return is_listed;
}

static bool has_room_to_work(const connections *self, const entry *own)
{
    size_t clients_working = 0;
    if (self->working >= self->client_limit)
        for (entry *each = TAILQ_FIRST(&self->open); each; each = TAILQ_NEXT(each, link))
            clients_working += each->is_working && have_one_client(each, own);
    return self->working < self->limit && clients_working < self->client_limit;
}

bool connection_start_work(struct MHD_Connection *connection)
{
    entry *own = entry_of(connection);
    pthread_mutex_lock(&own->table->lock);
    bool has_room = has_room_to_work(own->table, own);
    own->is_working = has_room;
    own->table->working += has_room;
    pthread_mutex_unlock(&own->table->lock);
    return has_room;
}
