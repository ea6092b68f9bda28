/* The SQLite driver. */
#include "server/store/sql.h"

#include "server/support/clock.h"
#include "server/support/spool.h"

#include <assert.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

enum { BUSY_MILLISECONDS = 5000, MAX_STATEMENT = 1024 };

static void fail(sql_session *session)
{
    int code = sqlite3_errcode(session->handle);
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
        sql_fail(session, STORE_DAMAGED,
                 "jobs.db in the data folder is damaged: restore the folder, or move it away "
                 "to start with no jobs");
    bool full = code == SQLITE_FULL ||
                (code == SQLITE_IOERR && is_out_of_space(sqlite3_system_errno(session->handle)));
    sql_fail(session, full ? STORE_NO_SPACE : STORE_UNAVAILABLE, sqlite3_errmsg(session->handle));
}

static void run_script(sql_session *session, const char *text)
{
    if (sqlite3_exec(session->handle, text, NULL, NULL, NULL) != SQLITE_OK)
        fail(session);
}

static void now(sqlite3_context *context, int count, sqlite3_value **arguments)
{
    (void)count;
    (void)arguments;
    sqlite3_result_int64(context, clock_date());
}

static void open_file(sql_session *session)
{
    sqlite3 *database = NULL;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    int code = sqlite3_open_v2(session->address, &database, flags, NULL);
    session->handle = database;
    if (code != SQLITE_OK || sqlite3_busy_timeout(database, BUSY_MILLISECONDS) != SQLITE_OK ||
        sqlite3_create_function(database, "cfm_now", 0, SQLITE_UTF8, NULL, now, NULL, NULL))
        fail(session);
    sql_script(session, "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL;"
                        "PRAGMA journal_size_limit = 4194304; PRAGMA foreign_keys = ON;"
                        "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY");
}

static void close_file(sql_session *session)
{
    for (int i = 0; i < SQL_MAX_STATEMENTS; i++)
        sqlite3_finalize(session->statements[i].prepared);
    sqlite3_close(session->handle);
}

/* A file that has lost its name still takes jobs, but no restart would find them. */
static bool is_alive(sql_session *session)
{
    int has_moved = 0;
    sqlite3_file_control(session->handle, "main", SQLITE_FCNTL_HAS_MOVED, &has_moved);
    return !has_moved && sqlite3_get_autocommit(session->handle); /* no transaction is open */
}

static sqlite3_stmt *prepare(sql_session *session, const char *text)
{
    char own[MAX_STATEMENT];
    assert(strlen(text) < sizeof own);
    snprintf(own, sizeof own, "%s", text);
    char *clause = strstr(own, SQL_SKIP_LOCKED);
    if (clause)
        memset(clause, ' ', strlen(SQL_SKIP_LOCKED));
    for (char *mark = strchr(own, '$'); mark; mark = strchr(mark, '$'))
        *mark = '?';
    sqlite3_stmt *statement = NULL;
    sqlite3_prepare_v3(session->handle, own, -1, SQLITE_PREPARE_PERSISTENT, &statement, NULL);
    return statement;
}

static int bind_value(sqlite3_stmt *statement, int index, const sql_value *value)
{
    switch (value->type) {
    case SQL_INTEGER:
        return sqlite3_bind_int64(statement, index, value->integer);
    case SQL_TEXT:
        return sqlite3_bind_text(statement, index, value->data, (int)value->size, SQLITE_STATIC);
    case SQL_BYTES:
        return sqlite3_bind_blob64(statement, index, value->data, value->size, SQLITE_STATIC);
    default:
        return sqlite3_bind_null(statement, index);
    }
}

static void visit_row(sqlite3_stmt *statement, const sql_call *call)
{
    sql_value row[SQL_MAX_VALUES] = {0};
    for (int i = 0; i < sqlite3_column_count(statement); i++) {
        if (sqlite3_column_type(statement, i) == SQLITE_INTEGER) {
            row[i] = sql_integer(sqlite3_column_int64(statement, i));
        } else {
            const char *data = sqlite3_column_blob(statement, i);
            row[i] = sql_bytes(data, (size_t)sqlite3_column_bytes(statement, i));
        }
    }
    call->visit(call->user, row);
}

static int run(sql_session *session, const sql_call *call)
{
    void **prepared = &session->statements[call->slot].prepared;
    if (!*prepared)
        *prepared = prepare(session, session->statements[call->slot].text);
    int code = *prepared ? SQLITE_OK : SQLITE_ERROR;
    for (int i = 0; code == SQLITE_OK && call->arguments[i].type != SQL_END; i++)
        code = bind_value(*prepared, i + 1, &call->arguments[i]);
    int rows = 0;
    if (code == SQLITE_OK)
        for (; (code = sqlite3_step(*prepared)) == SQLITE_ROW; rows++)
            if (call->visit)
                visit_row(*prepared, call);
    if (code != SQLITE_DONE)
        fail(session);
    sqlite3_reset(*prepared);
    return rows;
}

const sql_driver sqlite_driver = {
    .connect = open_file,
    .disconnect = close_file,
    .is_alive = is_alive,
    .run_script = run_script,
    .run = run,
    .begin_durable = "PRAGMA synchronous = FULL; BEGIN IMMEDIATE",
    .begin_quick = "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE",
    .find_format = "SELECT 1 FROM sqlite_master WHERE name = 'cfm_format'",
};
