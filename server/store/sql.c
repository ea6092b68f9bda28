#include "server/store/sql.h"

#include <assert.h>
#include <stdio.h>

void sql_copy_text(sql_value value, char *text, size_t capacity)
{
    size_t length = value.size < capacity ? value.size : capacity - 1;
    if (length)
        memcpy(text, value.data, length);
    text[length] = '\0';
}

void sql_fail(sql_session *session, store_status status, const char *message)
{
    if (session->status != STORE_OK)
        return;
    session->status = status;
    snprintf(session->message, sizeof session->message, "%s", message);
}

void sql_close_session(sql_session *session)
{
    if (session->handle)
        session->driver->disconnect(session);
    session->handle = NULL;
    memset(session->statements, 0, sizeof session->statements);
}

void sql_prepare_session(sql_session *session)
{
    session->status = STORE_OK;
    if (session->handle && session->freezes == session->database->freezes &&
        session->driver->is_alive(session))
        return;
    sql_close_session(session);
    session->freezes = session->database->freezes;
    session->driver->connect(session);
    if (session->status != STORE_OK)
        sql_close_session(session);
}

int sql_query(sql_session *session, const char *text, const sql_value *arguments, sql_visit visit,
              void *user)
{
    static const sql_value none = {.type = SQL_END};
    if (session->status != STORE_OK)
        return 0;
    int slot = 0;
    while (session->statements[slot].text && session->statements[slot].text != text) {
        slot++;
        assert(slot < SQL_MAX_STATEMENTS);
    }
    session->statements[slot].text = text;
    sql_call call = {slot, arguments ? arguments : &none, visit, user};
    int rows = session->driver->run(session, &call);
    return session->status == STORE_OK ? rows : 0;
}

int sql_run(sql_session *session, const char *text, const sql_value *arguments)
{
    return sql_query(session, text, arguments, NULL, NULL);
}

static void copy_row(void *user, const sql_value *row)
{
    memcpy(user, row, SQL_MAX_VALUES * sizeof *row);
}

bool sql_integers(sql_session *session, const char *text, const sql_value *arguments,
                  int64_t *values, int count)
{
    sql_value row[SQL_MAX_VALUES] = {0};
    int rows = sql_query(session, text, arguments, copy_row, row);
    for (int i = 0; i < count; i++)
        values[i] = row[i].integer;
    return rows > 0;
}

void sql_script(sql_session *session, const char *text)
{
    if (text && session->status == STORE_OK)
        session->driver->run_script(session, text);
}

void sql_begin(sql_session *session, bool durable)
{
    sql_script(session, durable ? session->driver->begin_durable : session->driver->begin_quick);
    session->in_transaction = true;
}

void sql_finish(sql_session *session, bool keep)
{
    if (!session->in_transaction)
        return;
    session->in_transaction = false;
    if (keep)
        sql_script(session, "COMMIT");
    if (session->handle && (!keep || session->status != STORE_OK))
        session->driver->run_script(session, "ROLLBACK");
}
