/* The PostgreSQL driver. Values travel in binary both ways. */
#include "server/store/sql.h"

#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>
#include <stdio.h>

enum { OID_BYTEA = 17, OID_INT8 = 20, OID_TEXT = 25, BINARY = 1 };

#define DISK_FULL "53100"

/* Takes `result`, and gives it back only if it is a success. */
static PGresult *checked(sql_session *session, PGresult *result)
{
    ExecStatusType status = PQresultStatus(result);
    if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK)
        return result;
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    sql_fail(session, state && strcmp(state, DISK_FULL) == 0 ? STORE_NO_SPACE : STORE_UNAVAILABLE,
             PQerrorMessage(session->handle));
    PQclear(result);
    return NULL;
}

static void run_script(sql_session *session, const char *text)
{
    PQclear(checked(session, PQexec(session->handle, text)));
}

static void ignore_notice(void *user, const char *message)
{
    (void)user;
    (void)message;
}

/* libpq quotes an address that it cannot parse, password and all. */
static bool is_well_formed(const char *address)
{
    PQconninfoOption *options = PQconninfoParse(address, NULL);
    bool parsed = options != NULL;
    PQconninfoFree(options);
    return parsed;
}

static void open_connection(sql_session *session)
{
    /* These notice a vanished server within seconds. The address comes last, so that it wins. */
    const char *const keys[] = {"connect_timeout",
                                "keepalives_idle",
                                "keepalives_interval",
                                "tcp_user_timeout",
                                "fallback_application_name",
                                "dbname",
                                NULL};
    const char *const values[] = {"3", "5", "2", "15000", "cfmd", session->address, NULL};
    if (!is_well_formed(session->address)) {
        sql_fail(session, STORE_INCOMPATIBLE,
                 "the URL is malformed; write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
                 "with special characters percent-encoded");
        return;
    }
    session->handle = PQconnectdbParams(keys, values, 1);
    if (PQstatus(session->handle) != CONNECTION_OK) {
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

static bool is_readable(PGconn *connection, int milliseconds)
{
    struct pollfd socket = {.fd = PQsocket(connection), .events = POLLIN};
    return poll(&socket, 1, milliseconds) > 0;
}

/* A server that has restarted has left its farewell on every idle connection. */
static bool is_alive(sql_session *session)
{
    while (is_readable(session->handle, 0) && PQconsumeInput(session->handle))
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
        PQclear(
            checked(session, PQprepare(session->handle, name, text, encoded.count, encoded.types)));
        if (session->status != STORE_OK)
            return 0;
        session->statements[call->slot].prepared = session->handle; /* the server holds it */
    }
    PGresult *result =
        checked(session, PQexecPrepared(session->handle, name, encoded.count, encoded.values,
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
    if (is_readable(session->handle, (int)(1000 * seconds)) && !PQconsumeInput(session->handle))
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
    /* Floating-point samples hardly compress, and trying is slow. */
    .after_creation =
        "ALTER TABLE cfm_chunks ALTER data SET STORAGE EXTERNAL;"
        "CREATE OR REPLACE FUNCTION cfm_now() RETURNS BIGINT STABLE LANGUAGE SQL AS "
        "'SELECT CAST(EXTRACT(EPOCH FROM statement_timestamp()) * 1000000 AS BIGINT)'",
};
