/* One way to run SQL on SQLite and on PostgreSQL.
 *
 * Statements are string constants, prepared once a connection. They write parameters as $1, $2 and
 * the database's clock as cfm_now(), in microseconds. SQLite has one writer, and skips the clause
 * SQL_SKIP_LOCKED. */
#ifndef CFM_SERVER_SQL_H
#define CFM_SERVER_SQL_H

#include "server/store/status.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SQL_SKIP_LOCKED " FOR UPDATE SKIP LOCKED"

enum { SQL_MAX_VALUES = 16, SQL_MAX_STATEMENTS = 48 };

typedef enum { SQL_END, SQL_NULL, SQL_INTEGER, SQL_TEXT, SQL_BYTES } sql_type;

/* NULL reads as 0 and as no bytes. */
typedef struct {
    sql_type type;
    int64_t integer;
    const char *data;
    size_t size;
} sql_value;

#define SQL_ARGUMENTS(...) ((const sql_value[]){__VA_ARGS__, {.type = SQL_END}})

static inline sql_value sql_integer(int64_t value)
{
    return (sql_value){.type = SQL_INTEGER, .integer = value};
}

static inline sql_value sql_bytes(const char *data, size_t size)
{
    return (sql_value){.type = SQL_BYTES, .data = data ? data : "", .size = size};
}

static inline sql_value sql_text(const char *text)
{
    return (sql_value){
        .type = text ? SQL_TEXT : SQL_NULL, .data = text, .size = text ? strlen(text) : 0};
}

/* Copies a value's bytes as a string, cut to fit. */
void sql_copy_text(sql_value value, char *text, size_t capacity);

/* Receives one row, whose bytes last only for the call. */
typedef void (*sql_visit)(void *user, const sql_value *row);

typedef struct sql_driver sql_driver;

/* What the connections to one server know together, so that none waits for it in vain. */
typedef struct {
    atomic_uint freezes;    /* a connection from before the last is given up */
    atomic_bool is_hurried; /* every connection is brief */
} sql_database;

/* How long a brief connection waits for each answer. A healthy server takes milliseconds. */
static const double SQL_BRIEF_SECONDS = 3;

/* A connection. After a failure it skips every statement, so callers check once, at the end. */
typedef struct {
    const sql_driver *driver;
    const char *address;
    const sql_database *database;
    unsigned freezes; /* when it connected */
    bool is_brief;
    void *handle;
    struct {
        const char *text;
        void *prepared;
    } statements[SQL_MAX_STATEMENTS];
    bool in_transaction;
    store_status status;
    char message[400];
} sql_session;

typedef struct {
    int slot; /* in `statements` */
    const sql_value *arguments;
    sql_visit visit;
    void *user;
} sql_call;

struct sql_driver {
    void (*connect)(sql_session *session);
    void (*disconnect)(sql_session *session);
    bool (*is_alive)(sql_session *session);
    void (*run_script)(sql_session *session, const char *text);
    int (*run)(sql_session *session, const sql_call *call);
    const char *begin_durable;  /* starts a transaction that outlives a power cut */
    const char *begin_quick;    /* starts one that may be lost, with all that follows it */
    const char *lock;           /* makes other transactions that run it wait, if they could run */
    const char *find_format;    /* gives a row if the table cfm_format exists */
    const char *after_creation; /* completes new tables */
};

extern const sql_driver sqlite_driver, postgres_driver;

/* Clears the last failure, and connects if need be. */
void sql_prepare_session(sql_session *session);
void sql_close_session(sql_session *session);
void sql_fail(sql_session *session, store_status status, const char *message);

/* Returns the number of rows that the statement gave. `arguments` and `visit` may be NULL. */
int sql_query(sql_session *session, const char *text, const sql_value *arguments, sql_visit visit,
              void *user);
int sql_run(sql_session *session, const char *text, const sql_value *arguments);

/* Runs a statement that gives at most one row, of `count` integers. */
bool sql_integers(sql_session *session, const char *text, const sql_value *arguments,
                  int64_t *values, int count);

/* Several statements without parameters; NULL is none. */
void sql_script(sql_session *session, const char *text);

void sql_begin(sql_session *session, bool durable);

/* Ends the transaction, if one is open: commits if `keep` and nothing has failed. */
void sql_finish(sql_session *session, bool keep);

/* Passes the payload of each notification to `heard`, for up to `seconds`. PostgreSQL only. */
void postgres_listen(sql_session *session, double seconds, void (*heard)(void *, const char *),
                     void *user);

#endif
