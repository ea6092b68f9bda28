/* What the daemon that runs a job does with it, from the claim to the end. */
#include "server/store/internal.h"

#define HELD "id = $1 AND attempt = $2 AND state = 'running'"
#define HELD_ARGUMENTS(claim) sql_text((claim)->id), sql_integer((claim)->attempt)

store_status store_peek(store *self, int64_t max_memory, queue_view *view)
{
    int64_t row[5];
    sql_session *session = store_enter(self);
    sql_integers(session,
                 "SELECT waiting, least_memory, priority, memory, grid FROM"
                 " (SELECT COUNT(*) AS waiting, MIN(memory) AS least_memory FROM cfm_jobs"
                 "  WHERE state = 'queued') AS queue LEFT JOIN"
                 " (SELECT priority, memory, grid FROM cfm_jobs WHERE state = 'queued'"
                 "  AND memory <= $1 ORDER BY priority LIMIT 1) AS head ON TRUE",
                 SQL_ARGUMENTS(sql_integer(max_memory)), row, 5);
    *view = (queue_view){.waiting = row[0],
                         .has_next = row[0] > 0 && row[1] <= max_memory,
                         .least_memory = row[1],
                         .priority = row[2],
                         .memory = row[3],
                         .grid = row[4]};
    return store_leave(self, session, STORE_OK);
}

static void read_claim(void *user, const sql_value *row)
{
    job_claim *claim = user;
    *claim = (job_claim){.attempt = row[1].integer,
                         .crashes = row[2].integer,
                         .request_bytes = row[3].integer,
                         .request_sum = row[11].integer,
                         .waited = row[4].integer,
                         .plan = {.priority = row[5].integer,
                                  .memory = row[6].integer,
                                  .grid = row[7].integer,
                                  .timeout = row[8].integer,
                                  .result_bytes = row[9].integer}};
    sql_copy_text(row[0], claim->id, sizeof claim->id);
    sql_copy_text(row[10], claim->plan.content_type, sizeof claim->plan.content_type);
}

/* In a shared store a claim must be durable: a daemon outlives a crash of the database, and its
 * attempt's number must not be given out again. */
store_status store_claim(store *self, int64_t max_memory, job_claim *claim)
{
    sql_session *session = store_enter(self);
    if (!store_is_shared(self))
        sql_begin(session, false);
    int rows = sql_query(
        session,
        "UPDATE cfm_jobs SET state = 'running', attempt = attempt + 1, started = cfm_now(),"
        " lease = cfm_now() + $2, stage = 'starting', progress = 0"
        " WHERE id = (SELECT id FROM cfm_jobs WHERE state = 'queued' AND memory <= $1"
        "  ORDER BY priority LIMIT 1" SQL_SKIP_LOCKED ")"
        " RETURNING id, attempt, crashes, request_bytes, started - created, priority, memory, grid,"
        " timeout, result_bytes, content_type, request_sum",
        SQL_ARGUMENTS(sql_integer(max_memory), sql_integer(self->settings.lease)), read_claim,
        claim);
    return store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
}

store_status store_open_request(store *self, const job_claim *claim, spool *request)
{
    blob_facts facts = {claim->request_bytes, claim->request_sum, claim->plan.content_type};
    return blob_open(self, (blob_name){claim->id, 0}, facts, claim, request);
}

store_status store_renew(store *self, const job_claim *claim, const job_progress *progress)
{
    sql_session *session = store_enter(self);
    sql_begin(session, false);
    int rows = sql_run(session,
                       "UPDATE cfm_jobs SET lease = cfm_now() + $3, stage = COALESCE($4, stage),"
                       " progress = CASE WHEN $4 IS NULL THEN progress ELSE $5 END"
                       " WHERE " HELD " RETURNING id",
                       SQL_ARGUMENTS(HELD_ARGUMENTS(claim), sql_integer(self->settings.lease),
                                     sql_text(progress ? progress->stage : NULL),
                                     sql_integer(progress ? progress->thousandths : 0)));
    return store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
}

store_status store_release(store *self, const job_claim *claim)
{
    sql_session *session = store_enter(self);
    sql_begin(session, false);
    int rows = sql_run(session,
                       "UPDATE cfm_jobs SET " REQUEUED ", crashes = $3, memory = $4"
                       " WHERE " HELD " RETURNING id",
                       SQL_ARGUMENTS(HELD_ARGUMENTS(claim), sql_integer(claim->crashes),
                                     sql_integer(claim->plan.memory)));
    store_status status = store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
    if (status == STORE_OK)
        store_announce(self, TOPIC_QUEUE);
    return status;
}

/* The result goes in before the row changes, so that a cancellation need not wait for a long copy.
 * Meanwhile its foreign key locks the row just enough for store_recover to skip it. */
static store_status record_end(store *self, const job_claim *claim, spool *result, blob_facts facts,
                               const char *outcome)
{
    sql_session *session = store_enter(self);
    sql_begin(session, true);
    if (!sql_run(session, "SELECT 1 FROM cfm_jobs WHERE " HELD,
                 SQL_ARGUMENTS(HELD_ARGUMENTS(claim))))
        return store_leave(self, session, STORE_MISSING);
    if (result)
        blob_write_rows(self, session, (blob_name){claim->id, claim->attempt}, result);
    int rows = sql_run(
        session,
        "UPDATE cfm_jobs SET state = $3, finished = cfm_now(), outcome = $4, result_bytes = $5,"
        " stored_bytes = $6, result_sum = $8, outcome_sum = $9,"
        " expires = CASE WHEN transient = 1 THEN expires ELSE cfm_now() + $7 END"
        " WHERE " HELD " RETURNING id",
        SQL_ARGUMENTS(HELD_ARGUMENTS(claim),
                      sql_text(job_state_name(result ? JOB_SUCCEEDED : JOB_FAILED)),
                      sql_bytes(outcome, strlen(outcome)), sql_integer(facts.size),
                      sql_integer(facts.size + (int64_t)strlen(outcome) + JOB_OVERHEAD_BYTES),
                      sql_integer(self->settings.keep), sql_integer(facts.sum),
                      sql_integer(checksum_bytes(outcome, strlen(outcome)))));
    blob_drop_request_rows(session, claim->id);
    return store_leave(self, session, rows ? STORE_OK : STORE_MISSING);
}

store_status store_finish(store *self, const job_claim *claim, spool *result, const char *outcome)
{
    blob_name name = {claim->id, claim->attempt};
    blob_facts facts = {.content_type = ""};
    store_status status = result ? blob_describe(result, &facts) : STORE_OK;
    if (result && status == STORE_OK)
        status = blob_write_file(self, name, result);
    if (status == STORE_OK)
        status = record_end(self, claim, result, facts, outcome);
    if (status == STORE_OK)
        store_announce(self, claim->id);
    blob_remove_file(self, status == STORE_OK ? (blob_name){claim->id, 0} : name);
    return status;
}
