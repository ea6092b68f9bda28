/* Recovers jobs from dead daemons, and keeps the store within its bounds. */
#include "server/store/internal.h"

#include "server/support/log.h"

enum { BATCH = 256 };

typedef struct {
    struct {
        char id[JOB_ID_SIZE];
        int64_t number; /* the second column */
    } jobs[BATCH];
    int count;
} job_batch;

static void add_to_batch(void *user, const sql_value *row)
{
    job_batch *batch = user;
    sql_copy_text(row[0], batch->jobs[batch->count].id, JOB_ID_SIZE);
    batch->jobs[batch->count++].number = row[1].integer;
}

static void recover(const store *self, sql_session *session, const char *id, const char *problem)
{
    if (!problem) {
        sql_run(session, "UPDATE cfm_jobs SET " REQUEUED ", losses = losses + 1 WHERE id = $1",
                SQL_ARGUMENTS(sql_text(id)));
        return;
    }
    sql_run(session,
            "UPDATE cfm_jobs SET state = 'failed', finished = cfm_now(), expires = cfm_now() + $2,"
            " outcome = $3, stored_bytes = $4, outcome_sum = $5 WHERE id = $1",
            SQL_ARGUMENTS(sql_text(id), sql_integer(self->settings.keep),
                          sql_bytes(problem, strlen(problem)), sql_integer(JOB_OVERHEAD_BYTES),
                          sql_integer(checksum_bytes(problem, strlen(problem)))));
    blob_drop_request_rows(session, id);
}

static void report_recovery(store *self, const char *id, bool failed)
{
    log_line line;
    log_begin(&line, "warning", "job");
    log_text(&line, "id", id);
    log_text(&line, "outcome", failed ? "failed" : "requeued");
    log_text(&line, "reason", "its daemon was lost");
    log_end(&line);
    if (failed)
        blob_remove_file(self, (blob_name){id, 0});
    store_announce(self, failed ? id : TOPIC_QUEUE);
}

store_status store_recover(store *self, int max_losses, const char *problem)
{
    job_batch lost = {.count = BATCH};
    store_status status = STORE_OK;
    while (status == STORE_OK && lost.count == BATCH) {
        sql_session *session = store_enter(self);
        sql_begin(session, false);
        lost.count = 0;
        sql_query(session,
                  "SELECT id, losses + 1 FROM cfm_jobs WHERE state = 'running'"
                  " AND ($1 = 0 OR lease < cfm_now()) LIMIT $2" SQL_SKIP_LOCKED,
                  SQL_ARGUMENTS(sql_integer(store_is_shared(self)), sql_integer(BATCH)),
                  add_to_batch, &lost);
        for (int i = 0; i < lost.count; i++)
            recover(self, session, lost.jobs[i].id,
                    lost.jobs[i].number >= max_losses ? problem : NULL);
        status = store_leave(self, session, STORE_OK);
        for (int i = 0; status == STORE_OK && i < lost.count; i++)
            report_recovery(self, lost.jobs[i].id, lost.jobs[i].number >= max_losses);
    }
    return status;
}

/* Removes the jobs that `query` lists with their bytes, until `excess` bytes are gone. */
static store_status remove_listed(store *self, const char *query, int64_t excess)
{
    job_batch batch = {.count = BATCH};
    store_status status = STORE_OK;
    while (status == STORE_OK && excess > 0 && batch.count == BATCH) {
        sql_session *session = store_enter(self);
        batch.count = 0;
        sql_query(session, query, SQL_ARGUMENTS(sql_integer(BATCH)), add_to_batch, &batch);
        status = store_leave(self, session, STORE_OK);
        for (int i = 0; status == STORE_OK && excess > 0 && i < batch.count; i++) {
            status = store_remove(self, batch.jobs[i].id);
            if (status == STORE_MISSING)
                status = STORE_OK; /* another daemon came first */
            excess -= batch.jobs[i].number;
        }
    }
    return status;
}

store_status store_expire(store *self)
{
    store_usage usage;
    store_status status = remove_listed(
        self, "SELECT id, stored_bytes FROM cfm_jobs WHERE expires < cfm_now() LIMIT $1",
        INT64_MAX);
    if (status == STORE_OK)
        status = store_measure(self, &usage);
    if (status != STORE_OK)
        return status;
    return remove_listed(self,
                         "SELECT id, stored_bytes FROM cfm_jobs WHERE expires IS NOT NULL"
                         " AND transient = 0 ORDER BY expires LIMIT $1",
                         usage.bytes - self->settings.max_bytes);
}

static void add_usage(void *user, const sql_value *row)
{
    store_usage *usage = user;
    char name[16];
    sql_copy_text(row[0], name, sizeof name);
    job_state state = job_state_named(name);
    if (state < JOB_STATE_COUNT)
        usage->jobs[state] = row[1].integer;
    usage->bytes += row[2].integer;
}

store_status store_measure(store *self, store_usage *usage)
{
    *usage = (store_usage){0};
    sql_session *session = store_enter(self);
    sql_query(session,
              "SELECT state, COUNT(*), CAST(SUM(stored_bytes) AS BIGINT) FROM cfm_jobs"
              " GROUP BY state",
              NULL, add_usage, usage);
    return store_leave(self, session, STORE_OK);
}
