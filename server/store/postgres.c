/* The PostgreSQL driver. Values travel in binary both ways. No call blocks in libpq but to
 * connect, which has a timeout: a frozen server would never let it return. */
#include "server/store/sql.h"

#include "server/support/clock.h"

#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>
#include <stdio.h>

enum { OID_BYTEA = 17, OID_INT8 = 20, OID_TEXT = 25, BINARY = 1 };

enum { LOOK_MILLISECONDS = 100 };               /* between looks at whether to give up */
static const double LONGEST_WAIT_SECONDS = 125; /* just over the server's own statement_timeout */

static bool has_state(const PGresult *result, const char *state)
{
    const char *found = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    return found && strcmp(found, state) == 0;
}

static void fail_as_told(sql_session *session, const PGresult *result)
{
    static const char disk_full[] = "53100", read_only[] = "25006";
    static const char no_privilege[] = "42501", no_schema[] = "3F000";
    if (has_state(result, no_privilege) || has_state(result, no_schema)) {
        char message[sizeof session->message];
        snprintf(message, sizeof message,
                 "%.120s: to create or upgrade the tables, the role must own them and have CREATE "
                 "on their schema, as the database's owner does; to run, it needs SELECT, INSERT, "
                 "UPDATE and DELETE on them",
                 PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
        sql_fail(session, STORE_DENIED, message);
    }
    sql_fail(session, has_state(result, disk_full) ? STORE_NO_SPACE : STORE_UNAVAILABLE,
             PQerrorMessage(session->handle));
    if (has_state(result, read_only))
        sql_close_session(session); /* the next connection looks for the primary */
}

static bool is_ready(PGconn *connection, short events, int milliseconds)
{
    struct pollfd socket = {.fd = PQsocket(connection), .events = events};
    return poll(&socket, 1, milliseconds) > 0;
}

static bool await_server(sql_session *session, short events)
{
    double started = clock_seconds();
    while (!is_ready(session->handle, events, LOOK_MILLISECONDS)) {
        bool is_brief = session->is_brief || session->database->is_hurried;
        if (session->freezes != session->database->freezes ||
            clock_seconds() - started > (is_brief ? SQL_BRIEF_SECONDS : LONGEST_WAIT_SECONDS)) {
            sql_fail(session, STORE_UNAVAILABLE, "the database has stopped answering");
            return false;
        }
    }
    return true;
}

/* Until PQgetResult will not block. False if the connection is of no more use. */
static bool await_result(sql_session *session)
{
    for (int unsent; (unsent = PQflush(session->handle)) || PQisBusy(session->handle);)
        if (unsent < 0 || !await_server(session, unsent ? POLLIN | POLLOUT : POLLIN) ||
            !PQconsumeInput(session->handle))
            return false;
    return true;
}

/* The last result of what was sent, which is its error if it has one. NULL after a failure. */
static PGresult *collect(sql_session *session, bool was_sent)
{
    PGresult *last = NULL;
    bool is_sound = was_sent;
    for (PGresult *next;
         is_sound && (is_sound = await_result(session)) && (next = PQgetResult(session->handle));
         last = next)
        PQclear(last);
    ExecStatusType status = PQresultStatus(last);
    if (is_sound && (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK))
        return last;
    fail_as_told(session, last);
    if (!is_sound)
        sql_close_session(session);
    PQclear(last);
    return NULL;
}

static void run_script(sql_session *session, const char *text)
{
    PQclear(collect(session, PQsendQuery(session->handle, text)));
}

static void ignore_notice(void *user, const char *message)
{
    (void)user;
    (void)message;
}

static void open_connection(sql_session *session)
{
    /* These notice a vanished server within seconds, and pass over a standby. The address comes
     * last, so that it wins. */
    const char *const keys[] = {"connect_timeout",
                                "keepalives_idle",
                                "keepalives_interval",
                                "tcp_user_timeout",
                                "target_session_attrs",
                                "fallback_application_name",
                                "dbname",
                                NULL};
    const char *const values[] = {"3", "5", "2", "15000", "read-write", "cfmd", session->address,
                                  NULL};
    session->handle = PQconnectdbParams(keys, values, 1);
    if (PQstatus(session->handle) != CONNECTION_OK || PQsetnonblocking(session->handle, 1) != 0) {
        sql_fail(session, STORE_UNAVAILABLE, PQerrorMessage(session->handle));
        return;
    }
    PQsetNoticeProcessor(session->handle, ignore_notice, NULL);
    /* A queue changes size faster than its statistics, so hold the planner to the indexes. The
     * timeouts free the rows that a vanished daemon had locked. */
    run_script(session, "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;"
                        "SET default_transaction_isolation = 'read committed';"
                        "SET idle_in_transaction_session_timeout = '30s';"
                        "SET statement_timeout = '120s'");
}

static void close_connection(sql_session *session)
{
    PQfinish(session->handle);
}

/* A server that has restarted has left its farewell on every idle connection. */
static bool is_alive(sql_session *session)
{
    while (is_ready(session->handle, POLLIN, 0) && PQconsumeInput(session->handle))
        continue;
    return PQtransactionStatus(session->handle) == PQTRANS_IDLE;
}

typedef struct {
    int count;
    Oid types[SQL_MAX_VALUES];
    const char *values[SQL_MAX_VALUES];
    int lengths[SQL_MAX_VALUES], formats[SQL_MAX_VALUES];
    uint64_t integers[SQL_MAX_VALUES];
} parameters;

static void encode(const sql_value *arguments, parameters *encoded)
{
    int i = 0;
    for (; arguments[i].type != SQL_END; i++) {
        const sql_value *value = &arguments[i];
        bool is_integer = value->type == SQL_INTEGER;
        encoded->integers[i] = htobe64((uint64_t)value->integer);
        encoded->types[i] = is_integer ? OID_INT8 : value->type == SQL_BYTES ? OID_BYTEA : OID_TEXT;
        encoded->values[i] = is_integer ? (const char *)&encoded->integers[i] : value->data;
        encoded->lengths[i] = (int)(is_integer ? sizeof(uint64_t) : value->size);
        encoded->formats[i] = BINARY;
    }
    encoded->count = i;
}

static void visit_row(const PGresult *result, int index, const sql_call *call)
{
    sql_value row[SQL_MAX_VALUES] = {0};
    for (int i = 0; i < PQnfields(result); i++) {
        row[i] = sql_bytes(PQgetvalue(result, index, i), (size_t)PQgetlength(result, index, i));
        if (PQftype(result, i) == OID_INT8 && row[i].size == sizeof(uint64_t)) {
            uint64_t bits;
            memcpy(&bits, row[i].data, sizeof bits);
            row[i] = sql_integer((int64_t)be64toh(bits));
        }
    }
    call->visit(call->user, row);
}

static int run(sql_session *session, const sql_call *call)
{
    char name[16];
    parameters encoded = {0};
    snprintf(name, sizeof name, "cfm%d", call->slot);
    encode(call->arguments, &encoded);
    if (!session->statements[call->slot].prepared) {
        const char *text = session->statements[call->slot].text;
        PQclear(collect(session,
                        PQsendPrepare(session->handle, name, text, encoded.count, encoded.types)));
        if (session->status != STORE_OK)
            return 0;
        session->statements[call->slot].prepared = session->handle; /* the server holds it */
    }
    PGresult *result =
        collect(session, PQsendQueryPrepared(session->handle, name, encoded.count, encoded.values,
                                             encoded.lengths, encoded.formats, BINARY));
    int rows = PQntuples(result);
    for (int i = 0; call->visit && i < rows; i++)
        visit_row(result, i, call);
    PQclear(result);
    return rows;
}

void postgres_listen(sql_session *session, double seconds, void (*heard)(void *, const char *),
                     void *user)
{
    if (is_ready(session->handle, POLLIN, (int)(1000 * seconds)) &&
        !PQconsumeInput(session->handle))
        sql_fail(session, STORE_UNAVAILABLE, PQerrorMessage(session->handle));
    for (PGnotify *news; (news = PQnotifies(session->handle)); PQfreemem(news))
        heard(user, news->extra);
}

const sql_driver postgres_driver = {
    .connect = open_connection,
    .disconnect = close_connection,
    .is_alive = is_alive,
    .run_script = run_script,
    .run = run,
    .begin_durable = "BEGIN",
    .begin_quick = "BEGIN; SET LOCAL synchronous_commit = off",
    .lock = "SELECT pg_advisory_xact_lock(6514285)", /* "cfm" as a number */
    .find_format = "SELECT 1 WHERE to_regclass('cfm_format') IS NOT NULL",
    /* Floating-point samples hardly compress, and trying is slow. */
    .after_creation =
        "ALTER TABLE cfm_chunks ALTER data SET STORAGE EXTERNAL;"
        "CREATE OR REPLACE FUNCTION cfm_now() RETURNS BIGINT STABLE LANGUAGE SQL AS "
        "'SELECT CAST(EXTRACT(EPOCH FROM statement_timestamp()) * 1000000 AS BIGINT)'",
};
