/* The tables. A release that changes them appends a step to UPGRADES, and edits none. */
#include "server/store/internal.h"

#include <stdio.h>

/* UPGRADES[n] turns format n into format n + 1. */
static const char *const UPGRADES[] = {
    "CREATE TABLE cfm_jobs ("
    " id TEXT PRIMARY KEY,"
    " state TEXT NOT NULL,"
    " transient BIGINT NOT NULL,"
    " idempotency_key TEXT UNIQUE, digest TEXT,"
    " created BIGINT NOT NULL, started BIGINT, finished BIGINT, expires BIGINT,"
    " priority BIGINT NOT NULL, memory BIGINT NOT NULL, grid BIGINT NOT NULL,"
    " timeout BIGINT NOT NULL, content_type BYTEA NOT NULL,"
    " request_bytes BIGINT NOT NULL, result_bytes BIGINT NOT NULL, stored_bytes BIGINT NOT NULL,"
    " attempt BIGINT NOT NULL DEFAULT 0, crashes BIGINT NOT NULL DEFAULT 0,"
    " losses BIGINT NOT NULL DEFAULT 0, lease BIGINT,"
    " stage TEXT, progress BIGINT NOT NULL DEFAULT 0,"
    " outcome BYTEA);"
    "CREATE INDEX cfm_jobs_queue ON cfm_jobs (state, priority, memory, stored_bytes);"
    "CREATE INDEX cfm_jobs_created ON cfm_jobs (created, id);"
    "CREATE INDEX cfm_jobs_expires ON cfm_jobs (expires) WHERE expires IS NOT NULL;"
    "CREATE TABLE cfm_chunks ("
    " job TEXT NOT NULL REFERENCES cfm_jobs (id) ON DELETE CASCADE,"
    " attempt BIGINT NOT NULL, start BIGINT NOT NULL, data BYTEA NOT NULL,"
    " PRIMARY KEY (job, attempt, start))",

    "ALTER TABLE cfm_jobs ADD COLUMN request_sum BIGINT NOT NULL DEFAULT 0;"
    "ALTER TABLE cfm_jobs ADD COLUMN result_sum BIGINT NOT NULL DEFAULT 0;"
    "ALTER TABLE cfm_jobs ADD COLUMN outcome_sum BIGINT NOT NULL DEFAULT 0",
};

enum { FORMAT = sizeof UPGRADES / sizeof *UPGRADES };

static void refuse(sql_session *session, int64_t format)
{
    char message[200];
    snprintf(message, sizeof message,
             "the store has format %lld, and this cfmd reads formats up to %d: upgrade cfmd",
             (long long)format, FORMAT);
    sql_fail(session, STORE_INCOMPATIBLE, message);
}

void schema_prepare(sql_session *session)
{
    int64_t format = 0;
    sql_begin(session, true);
    sql_script(session, session->driver->lock);
    /* IF NOT EXISTS would need the right to create, which a role that only runs jobs may lack. */
    if (!sql_run(session, session->driver->find_format, NULL))
        sql_script(session, "CREATE TABLE cfm_format (version BIGINT NOT NULL)");
    sql_integers(session, "SELECT MAX(version) FROM cfm_format", NULL, &format, 1);
    if (format < 0 || format > FORMAT) {
        refuse(session, format);
        return;
    }
    for (int64_t step = format; step < FORMAT; step++) {
        sql_script(session, UPGRADES[step]);
        sql_run(session, "INSERT INTO cfm_format VALUES ($1)",
                SQL_ARGUMENTS(sql_integer(step + 1)));
    }
    if (format == 0)
        sql_script(session, session->driver->after_creation);
}
