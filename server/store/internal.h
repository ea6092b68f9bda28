/* What the store's files share. */
#ifndef CFM_SERVER_STORE_INTERNAL_H
#define CFM_SERVER_STORE_INTERNAL_H

#include "server/store/checksum.h"
#include "server/store/sql.h"
#include "server/store/store.h"

#include <limits.h>

enum {
    MAX_SESSIONS = 6,
    TRANSIENT_LEASES = 4, /* how long a transient job outlives its last store_hold */
    /* What a job counts for beyond its request or result. This bounds the number of rows. */
    JOB_OVERHEAD_BYTES = 16 << 10
};

#define REQUEUED "state = 'queued', started = NULL, stage = NULL, progress = 0"

struct store {
    store_settings settings;
    char database[PATH_MAX], files[PATH_MAX]; /* SQLite's */
    char name[JOB_ID_SIZE];                   /* marks this daemon's own notifications */

    pthread_mutex_t lock;
    pthread_cond_t session_freed;
    sql_session sessions[MAX_SESSIONS];
    sql_session *idle[MAX_SESSIONS];
    int idle_count;
    double last_complaint;
    _Atomic double retry_at;

    pthread_t listener;
    atomic_bool listening, is_frozen;
    sql_database database_state;
};

/* Lends a session. Leaving commits if `status` is STORE_OK, and returns it unless the session
 * failed. */
sql_session *store_enter(store *self);
store_status store_leave(store *self, sql_session *session, store_status status);

/* For a shared store. Stopping is harmless for any other. */
store_status news_start(store *self);
void news_stop(store *self);

/* Wakes the topic's watchers on every daemon. Call it without a session. */
void store_announce(store *self, const char *topic);

/* Creates the tables, or brings them up to this release's format. */
void schema_prepare(sql_session *session);

/* ---- Blobs: attempt 0 names a job's request, and any other the result of that attempt ---- */

typedef struct {
    const char *id;
    int64_t attempt;
} blob_name;

/* What the job's row says of a blob. */
typedef struct {
    int64_t size, sum;
    const char *content_type; /* a request's, which the sum covers too, or "" */
} blob_facts;

/* Fills in the size and the sum. */
store_status blob_describe(const spool *contents, blob_facts *facts);

/* A large blob of a SQLite store is a file, which is written before the transaction that refers to
 * it. Any other is rows, written within it. Call both: one of them does the work. */
store_status blob_write_file(store *self, blob_name name, spool *contents);
void blob_write_rows(store *self, sql_session *session, blob_name name, spool *contents);

/* Gives STORE_DAMAGED unless it matches the facts. Renews `claim`, if there is one, as it goes. */
store_status blob_open(store *self, blob_name name, blob_facts facts, const job_claim *claim,
                       spool *contents);
void blob_drop_request_rows(sql_session *session, const char *id);
void blob_remove_file(store *self, blob_name name);

/* Removes the files that a crash left without a job. */
store_status blob_sweep(store *self);

#endif
