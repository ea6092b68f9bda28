/* What requests do with jobs: submit, find, list, cancel and remove them. */
#include "server/store/internal.h"

#include "server/support/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

/* Submissions take turns only when the queue is this near its bound: no more can be under way at
 * once with fewer than forty daemons. */
enum { NEARLY_FULL = 40 * MAX_SESSIONS };

#define RECORD                                                                                     \
    "id, state, created, started, finished, expires, attempt, stage, progress, result_bytes, "     \
    "result_sum"
#define OUTCOME ", outcome, outcome_sum"
enum { OUTCOME_COLUMN = 11 }; /* where that follows a record */

const char *job_state_name(job_state state)
{
    static const char *const names[] = {"queued", "running", "succeeded", "failed", "cancelled"};
    return state < JOB_STATE_COUNT ? names[state] : NULL;
}

job_state job_state_named(const char *name)
{
    job_state state = JOB_QUEUED;
    while (state < JOB_STATE_COUNT && strcmp(name, job_state_name(state)) != 0)
        state++;
    return state;
}

bool job_id_create(char id[JOB_ID_SIZE])
{
    unsigned long long bits[2];
    if (getrandom(bits, sizeof bits, 0) != sizeof bits)
        return false;
    snprintf(id, JOB_ID_SIZE, "%016llx%016llx", bits[0], bits[1]);
    return true;
}

bool job_id_is_valid(const char *id)
{
    return strspn(id, "0123456789abcdef") == JOB_ID_SIZE - 1 && id[JOB_ID_SIZE - 1] == '\0';
}

static void read_record(void *user, const sql_value *row)
{
    job_record *record = user;
    char state[16];
    sql_copy_text(row[1], state, sizeof state);
    *record = (job_record){.state = job_state_named(state),
                           .created = row[2].integer,
                           .started = row[3].integer,
                           .finished = row[4].integer,
                           .expires = row[5].integer,
                           .attempt = row[6].integer,
                           .progress.thousandths = row[8].integer,
                           .result_bytes = row[9].integer,
                           .result_sum = row[10].integer};
    sql_copy_text(row[0], record->id, sizeof record->id);
    sql_copy_text(row[7], record->progress.stage, sizeof record->progress.stage);
}

/* A damaged record is left without a state. */
static void read_whole_record(void *user, const sql_value *row)
{
    job_record *record = user;
    sql_value outcome = row[OUTCOME_COLUMN];
    read_record(record, row);
    if (!checksum_matches(row[OUTCOME_COLUMN + 1].integer,
                          checksum_bytes(outcome.data, outcome.size)))
        record->state = JOB_STATE_COUNT;
    if (outcome.size)
        record->outcome = strndup(outcome.data, outcome.size);
}

/* A record is the caller's to free only after a success. */
static store_status settle(store_status status, job_record *record)
{
    if (status == STORE_OK && record->state == JOB_STATE_COUNT) {
        log_message("error", "store",
                    "the record of the job %s is not as it was stored: check the disk", record->id);
        status = STORE_DAMAGED;
    }
    if (status != STORE_OK) {
        free(record->outcome);
        record->outcome = NULL;
    }
    return status;
}

static store_status find_by_key(sql_session *session, const job_submission *job, job_record *record)
{
    if (!job->key || !sql_run(session, "SELECT 1 FROM cfm_jobs WHERE idempotency_key = $1",
                              SQL_ARGUMENTS(sql_text(job->key))))
        return STORE_MISSING;
    int rows = sql_query(
        session,
        "SELECT " RECORD OUTCOME " FROM cfm_jobs WHERE idempotency_key = $1 AND digest = $2",
        SQL_ARGUMENTS(sql_text(job->key), sql_text(job->digest)), read_whole_record, record);
    return rows ? STORE_OK : STORE_KEY_REUSED;
}

static bool has_room(const store *self, sql_session *session, const job_submission *job)
{
    static const char measure[] = "SELECT COUNT(*), CAST(SUM(stored_bytes) AS BIGINT)"
                                  " FROM cfm_jobs WHERE state = 'queued'";
    int64_t queue[2];
    sql_integers(session, measure, NULL, queue, 2);
    if (session->driver->lock && queue[0] + NEARLY_FULL > job->room) {
        sql_script(session, session->driver->lock);
        sql_integers(session, measure, NULL, queue, 2);
    }
    int64_t bytes = queue[1] + (int64_t)job->request->size;
    return queue[0] < job->room && (queue[0] == 0 || bytes <= self->settings.max_bytes / 2);
}

static bool insert(const store *self, sql_session *session, const char *id,
                   const job_submission *job, blob_facts facts, job_record *record)
{
    const job_plan *plan = &job->plan;
    return sql_query(
        session,
        "INSERT INTO cfm_jobs (id, state, transient, idempotency_key, digest, created, expires,"
        " priority, memory, grid, timeout, content_type, request_bytes, result_bytes, stored_bytes,"
        " request_sum)"
        " VALUES ($1, 'queued', $2, $3, $4, cfm_now(), CASE WHEN $2 = 1 THEN cfm_now() + $5 END,"
        " $6, $7, $8, $9, $10, $11, $12, $13, $14)"
        " ON CONFLICT (idempotency_key) DO NOTHING RETURNING " RECORD,
        SQL_ARGUMENTS(sql_text(id), sql_integer(job->transient), sql_text(job->key),
                      sql_text(job->digest), sql_integer(TRANSIENT_LEASES * self->settings.lease),
                      sql_integer(plan->priority), sql_integer(plan->memory),
                      sql_integer(plan->grid), sql_integer(plan->timeout),
                      sql_bytes(plan->content_type, strlen(plan->content_type)),
                      sql_integer(facts.size), sql_integer(plan->result_bytes),
                      sql_integer(facts.size + JOB_OVERHEAD_BYTES), sql_integer(facts.sum)),
        read_record, record);
}

/* The key is looked up last, since another daemon may be storing it at this moment. */
static store_status add(store *self, const char *id, const job_submission *job, job_record *record)
{
    blob_facts facts = {.content_type = job->plan.content_type};
    store_status status = blob_describe(job->request, &facts);
    if (status != STORE_OK)
        return status;
    sql_session *session = store_enter(self);
    sql_begin(session, !job->transient);
    if (has_room(self, session, job) && insert(self, session, id, job, facts, record))
        blob_write_rows(self, session, (blob_name){id, 0}, job->request);
    else
        status = find_by_key(session, job, record);
    return store_leave(self, session, status == STORE_MISSING ? STORE_QUEUE_FULL : status);
}

/* A retry needs no space, so it is answered even when there is none. */
static store_status find_retry(store *self, const job_submission *job, job_record *record)
{
    sql_session *session = store_enter(self);
    return store_leave(self, session, find_by_key(session, job, record));
}

store_status store_submit(store *self, const job_submission *submission, job_record *record)
{
    char id[JOB_ID_SIZE];
    *record = (job_record){0};
    store_status status = submission->key ? find_retry(self, submission, record) : STORE_MISSING;
    if (status != STORE_MISSING)
        return settle(status, record);
    if (!job_id_create(id))
        return STORE_UNAVAILABLE;
    status = blob_write_file(self, (blob_name){id, 0}, submission->request);
    if (status == STORE_OK)
        status = add(self, id, submission, record);
    if (status == STORE_OK && strcmp(record->id, id) == 0)
        store_announce(self, TOPIC_QUEUE);
    else
        blob_remove_file(self, (blob_name){id, 0});
    return settle(status, record);
}

store_status store_find(store *self, const char *id, job_record *record)
{
    *record = (job_record){0};
    sql_session *session = store_enter(self);
    int rows = sql_query(session, "SELECT " RECORD OUTCOME " FROM cfm_jobs WHERE id = $1",
                         SQL_ARGUMENTS(sql_text(id)), read_whole_record, record);
    return settle(store_leave(self, session, rows ? STORE_OK : STORE_MISSING), record);
}

store_status store_hold(store *self, const char *id)
{
    sql_session *session = store_enter(self);
    sql_begin(session, false);
    int rows =
        sql_run(session, "UPDATE cfm_jobs SET expires = cfm_now() + $2 WHERE id = $1 RETURNING id",
                SQL_ARGUMENTS(sql_text(id), sql_integer(TRANSIENT_LEASES * self->settings.lease)));
    return store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
}

store_status store_cancel(store *self, const char *id)
{
    sql_session *session = store_enter(self);
    sql_begin(session, true);
    int rows = sql_run(session,
                       "UPDATE cfm_jobs SET state = 'cancelled', finished = cfm_now(),"
                       " expires = cfm_now() + $2, stored_bytes = $3"
                       " WHERE id = $1 AND state IN ('queued', 'running') RETURNING id",
                       SQL_ARGUMENTS(sql_text(id), sql_integer(self->settings.keep),
                                     sql_integer(JOB_OVERHEAD_BYTES)));
    blob_drop_request_rows(session, id);
    store_status status = store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
    if (status == STORE_OK) {
        blob_remove_file(self, (blob_name){id, 0});
        store_announce(self, id);
        store_announce(self, TOPIC_QUEUE);
    }
    return status;
}

store_status store_remove(store *self, const char *id)
{
    int64_t row[2];
    sql_session *session = store_enter(self);
    sql_begin(session, false);
    bool found =
        sql_integers(session, "DELETE FROM cfm_jobs WHERE id = $1 RETURNING attempt, finished",
                     SQL_ARGUMENTS(sql_text(id)), row, 2);
    store_status status = store_leave(self, session, found ? STORE_OK : STORE_MISSING);
    if (status != STORE_OK)
        return status;
    bool was_live = row[1] == 0;
    blob_remove_file(self, (blob_name){id, was_live ? 0 : row[0]});
    if (was_live) {
        store_announce(self, id);
        store_announce(self, TOPIC_QUEUE);
    }
    return STORE_OK;
}

store_status store_open_result(store *self, const job_record *record, spool *result)
{
    blob_name name = {record->id, record->attempt};
    blob_facts facts = {record->result_bytes, record->result_sum, ""};
    store_status status = blob_open(self, name, facts, NULL, result);
    if (status != STORE_MISSING)
        return status;
    /* A job is removed before its result, so one that is still there has lost it. */
    job_record now;
    status = store_find(self, record->id, &now);
    free(now.outcome);
    if (status != STORE_OK)
        return status;
    log_message("error", "store", "the result of the job %s is gone", record->id);
    return STORE_DAMAGED;
}

static void append_record(void *user, const sql_value *row)
{
    job_record **next = user;
    read_record((*next)++, row);
}

store_status store_list(store *self, const job_filter *filter, job_record *records, int *count)
{
    sql_session *session = store_enter(self);
    *count = sql_query(
        session,
        "SELECT " RECORD " FROM cfm_jobs WHERE (created, id) < ($1, $2)"
        " AND transient = 0 AND ($3 IS NULL OR state = $3)"
        " ORDER BY created DESC, id DESC LIMIT $4",
        SQL_ARGUMENTS(sql_integer(filter->before_created), sql_text(filter->before_id),
                      sql_text(job_state_name(filter->state)), sql_integer(filter->limit)),
        append_record, &records);
    return store_leave(self, session, STORE_OK);
}
