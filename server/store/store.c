/* Opens the store, and lends its connections. */
#include "server/store/internal.h"

#include "server/support/clock.h"
#include "server/support/log.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static const double COMPLAINT_SECONDS = 5; /* an outage is logged this often */
/* After a failure to connect, calls fail at once for this long, and do not each wait in turn. */
static const double RECONNECT_SECONDS = 0.1;

bool store_is_shared(const store *self)
{
    return self->settings.url != NULL;
}

/* NULL if none is free by the deadline. */
static sql_session *take_session(store *self, double deadline)
{
    pthread_mutex_lock(&self->lock);
    while (self->idle_count == 0 && clock_seconds() < deadline)
        clock_wait(&self->session_freed, &self->lock, clock_seconds() + SQL_BRIEF_SECONDS);
    sql_session *session = self->idle_count ? self->idle[--self->idle_count] : NULL;
    pthread_mutex_unlock(&self->lock);
    return session;
}

static void make_ready(store *self, sql_session *session)
{
    if (self->is_frozen || (!session->handle && clock_seconds() < self->retry_at)) {
        sql_close_session(session);
        session->status = STORE_OK;
        sql_fail(session, STORE_UNAVAILABLE, "the database does not answer");
        return;
    }
    sql_prepare_session(session);
    if (!session->handle)
        self->retry_at = clock_seconds() + RECONNECT_SECONDS;
}

sql_session *store_enter(store *self)
{
    sql_session *session = take_session(self, INFINITY);
    make_ready(self, session);
    return session;
}

store_status store_leave(store *self, sql_session *session, store_status status)
{
    sql_finish(session, status == STORE_OK);
    pthread_mutex_lock(&self->lock);
    if (session->status != STORE_OK) {
        status = session->status;
        if (clock_seconds() > self->last_complaint + COMPLAINT_SECONDS) {
            self->last_complaint = clock_seconds();
            log_message("error", "store", "%s", session->message);
        }
    }
    self->idle[self->idle_count++] = session;
    pthread_cond_signal(&self->session_freed);
    pthread_mutex_unlock(&self->lock);
    return status;
}

/* The update changes no row, but a standby or a role without the right refuses it. */
store_status store_ping(store *self)
{
    sql_session *session = take_session(self, clock_seconds() + SQL_BRIEF_SECONDS);
    if (!session)
        return STORE_UNAVAILABLE;
    session->is_brief = true;
    make_ready(self, session);
    sql_run(session, "SELECT version FROM cfm_format", NULL);
    sql_run(session, "UPDATE cfm_jobs SET lease = lease WHERE FALSE", NULL);
    session->is_brief = false;
    return store_leave(self, session, STORE_OK);
}

void store_hurry(store *self)
{
    self->database_state.is_hurried = true;
}

static void add_sessions(store *self)
{
    bool shared = store_is_shared(self);
    for (int i = 0; i < (shared ? MAX_SESSIONS : 1); i++) {
        self->sessions[i].driver = shared ? &postgres_driver : &sqlite_driver;
        self->sessions[i].address = shared ? self->settings.url : self->database;
        self->sessions[i].database = &self->database_state;
        self->idle[self->idle_count++] = &self->sessions[i];
    }
}

static store_status start(store *self)
{
    snprintf(self->database, sizeof self->database, "%s/jobs.db", self->settings.folder);
    snprintf(self->files, sizeof self->files, "%s/files", self->settings.folder);
    add_sessions(self);
    if (!job_id_create(self->name) || (store_is_shared(self) && news_start(self) != STORE_OK))
        return STORE_UNAVAILABLE;
    sql_session *session = store_enter(self);
    if (!store_is_shared(self) && mkdir(self->files, 0700) != 0 && errno != EEXIST)
        sql_fail(session, STORE_UNAVAILABLE, strerror(errno));
    schema_prepare(session);
    store_status status = store_leave(self, session, STORE_OK);
    return status != STORE_OK || store_is_shared(self) ? status : blob_sweep(self);
}

store_status store_open(const store_settings *settings, store **opened)
{
    store *self = malloc(sizeof *self);
    *opened = NULL;
    if (!self)
        return STORE_UNAVAILABLE;
    *self = (store){.settings = *settings,
                    .lock = PTHREAD_MUTEX_INITIALIZER,
                    .session_freed = PTHREAD_COND_INITIALIZER,
                    .last_complaint = -COMPLAINT_SECONDS};
    store_status status = start(self);
    if (status == STORE_OK)
        *opened = self;
    else
        store_close(self);
    return status;
}

void store_close(store *self)
{
    if (!self)
        return;
    news_stop(self);
    for (int i = 0; i < MAX_SESSIONS; i++)
        sql_close_session(&self->sessions[i]);
    free(self);
}
