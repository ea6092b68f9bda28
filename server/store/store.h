/* The jobs, in SQLite or in PostgreSQL. Any thread may call any function.
 *
 *   queued -> running -> succeeded | failed     and either of the first two -> cancelled
 *
 * A daemon holds a running job by a lease. Each claim is a new attempt, and only the latest may
 * renew the lease or end the job, which therefore ends once. Dates and spans are microseconds. */
#ifndef CFM_SERVER_STORE_H
#define CFM_SERVER_STORE_H

#include "server/store/status.h"
#include "server/support/events.h"
#include "server/support/spool.h"

enum { JOB_ID_SIZE = 33, JOB_STAGE_SIZE = 32, JOB_CONTENT_TYPE_SIZE = 256 };

typedef enum {
    JOB_QUEUED,
    JOB_RUNNING,
    JOB_SUCCEEDED,
    JOB_FAILED,
    JOB_CANCELLED,
    JOB_STATE_COUNT
} job_state;

const char *job_state_name(job_state state);

/* JOB_STATE_COUNT if there is none of that name. */
job_state job_state_named(const char *name);

static inline bool job_is_live(job_state state)
{
    return state == JOB_QUEUED || state == JOB_RUNNING;
}

/* 128 random bits, in hexadecimal. */
bool job_id_create(char id[JOB_ID_SIZE]);
bool job_id_is_valid(const char *id);

/* What running a job takes. */
typedef struct {
    int64_t priority; /* the lowest goes first */
    int64_t memory;   /* in bytes */
    int64_t grid;     /* equal for jobs that could share factors */
    int64_t timeout;
    int64_t result_bytes; /* an estimate */
    char content_type[JOB_CONTENT_TYPE_SIZE];
} job_plan;

typedef struct {
    char stage[JOB_STAGE_SIZE];
    int64_t thousandths;
} job_progress;

typedef struct {
    char id[JOB_ID_SIZE];
    job_state state;
    int64_t created, started, finished, expires; /* 0 until they are known */
    int64_t attempt;
    int64_t result_bytes, result_sum;
    job_progress progress;
    char *outcome; /* an ended job's summary or problem document, or NULL; the caller frees it */
} job_record;

/* ---- Opening ---- */

typedef struct store store;

typedef struct {
    const char *url;    /* PostgreSQL's, or NULL for SQLite in `folder` */
    const char *folder; /* which no other process may use meanwhile */
    spool_area *spools;
    events *events; /* hears of each job that ends and each change to the queue, on any daemon */
    int64_t lease, keep;
    int64_t max_bytes; /* of all requests and results; waiting requests may take half */
} store_settings;

/* Borrows what `settings` points to. Failures are logged, here and below. */
store_status store_open(const store_settings *settings, store **opened);
void store_close(store *self);

/* Whether other daemons may use it too. */
bool store_is_shared(const store *self);

/* Whether it would take a job now. Answers within seconds, whatever the database does. */
store_status store_ping(store *self);

/* From now on no call waits long for the database. */
void store_hurry(store *self);

/* ---- For requests ---- */

typedef struct {
    job_plan plan;
    spool *request;
    const char *key;    /* for idempotency, or NULL */
    const char *digest; /* of the request, if there is a key */
    int64_t room;       /* the job is refused if this many are waiting */
    bool transient;     /* unlisted, and removed unless store_hold is called once a lease */
} job_submission;

/* Once this succeeds the job is on disk. A known key gives the job that it made before. */
store_status store_submit(store *self, const job_submission *submission, job_record *record);
store_status store_find(store *self, const char *id, job_record *record);
store_status store_hold(store *self, const char *id);

/* These two give STORE_MISSING unless the job is live, and unless it exists. */
store_status store_cancel(store *self, const char *id);
store_status store_remove(store *self, const char *id);

store_status store_open_result(store *self, const job_record *record, spool *result);

typedef struct {
    job_state state; /* JOB_STATE_COUNT for any */
    int64_t before_created;
    char before_id[JOB_ID_SIZE];
    int limit;
} job_filter;

/* Newest first, without outcomes. `records` has room for filter->limit. */
store_status store_list(store *self, const job_filter *filter, job_record *records, int *count);

/* ---- For running jobs ---- */

typedef struct {
    int64_t waiting;
    bool has_next;                  /* whether any waiting job fits */
    int64_t priority, memory, grid; /* of the first that does */
    int64_t least_memory;
} queue_view;

store_status store_peek(store *self, int64_t max_memory, queue_view *view);

typedef struct {
    char id[JOB_ID_SIZE];
    int64_t attempt, crashes;
    int64_t request_bytes, request_sum;
    int64_t waited;
    job_plan plan;
} job_claim;

/* Takes the first waiting job that fits, or gives STORE_MISSING. */
store_status store_claim(store *self, int64_t max_memory, job_claim *claim);
store_status store_open_request(store *self, const job_claim *claim, spool *request);

/* `progress` may be NULL. */
store_status store_renew(store *self, const job_claim *claim, const job_progress *progress);

/* Puts the job back, with the claim's present `crashes` and `plan.memory`. */
store_status store_release(store *self, const job_claim *claim);

/* Ends the job with its result and summary, or with no result and a problem document. */
store_status store_finish(store *self, const job_claim *claim, spool *result, const char *outcome);

/* ---- Upkeep ---- */

/* Puts back running jobs whose daemon is gone: those whose lease has lapsed, or in a store that is
 * not shared all of them. One that has lost `max_losses` daemons fails with `problem` instead. */
store_status store_recover(store *self, int max_losses, const char *problem);

/* Removes the jobs that have expired, then the oldest ended ones while over max_bytes. */
store_status store_expire(store *self);

typedef struct {
    int64_t jobs[JOB_STATE_COUNT];
    int64_t bytes;
} store_usage;

store_status store_measure(store *self, store_usage *usage);

#endif
