/* Opens the store, lends its connections, and carries news between daemons. */
#include "server/store/internal.h"

#include "server/support/clock.h"
#include "server/support/log.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static const double COMPLAINT_SECONDS = 5; /* an outage is logged this often */
static const double LISTEN_SECONDS = 0.1;
/* After a failure to connect, calls fail at once for this long, and do not each wait in turn. */
static const double RECONNECT_SECONDS = 0.1;

bool store_is_shared(const store *self)
{
    return self->settings.url != NULL;
}

sql_session *store_enter(store *self)
{
    pthread_mutex_lock(&self->lock);
    while (self->idle_count == 0)
        pthread_cond_wait(&self->session_freed, &self->lock);
    sql_session *session = self->idle[--self->idle_count];
    bool just_failed = !session->handle && clock_seconds() < self->retry_at;
    pthread_mutex_unlock(&self->lock);
    if (just_failed)
        sql_fail(session, STORE_UNAVAILABLE, "the database cannot be reached");
    else
        sql_prepare_session(session);
    if (!just_failed && !session->handle)
        self->retry_at = clock_seconds() + RECONNECT_SECONDS;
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

store_status store_ping(store *self)
{
    sql_session *session = store_enter(self);
    sql_run(session, "SELECT version FROM cfm_format", NULL);
    return store_leave(self, session, STORE_OK);
}

/* News is only a hint, since watchers also look for themselves. It is sent outside the change's
 * own transaction, because PostgreSQL commits transactions that notify one at a time. */
void store_announce(store *self, const char *topic)
{
    events_notify(self->settings.events, topic);
    if (!store_is_shared(self))
        return;
    sql_session *session = store_enter(self);
    sql_run(session, "SELECT pg_notify('cfm', $1 || $2)",
            SQL_ARGUMENTS(sql_text(self->name), sql_text(topic)));
    store_leave(self, session, STORE_OK);
}

static void hear(void *user, const char *payload)
{
    store *self = user;
    size_t length = strlen(self->name);
    if (strlen(payload) > length && strncmp(payload, self->name, length) != 0)
        events_notify(self->settings.events, payload + length);
}

static void *listen_to_others(void *user)
{
    store *self = user;
    sql_session session = {.driver = &postgres_driver, .address = self->settings.url};
    while (self->listening) {
        sql_prepare_session(&session);
        sql_script(&session, "LISTEN cfm");
        if (session.status == STORE_OK)
            events_notify(self->settings.events, NULL); /* anything may have been missed */
        while (self->listening && session.status == STORE_OK)
            postgres_listen(&session, LISTEN_SECONDS, hear, self);
        sql_close_session(&session);
        if (self->listening)
            clock_sleep(RECONNECT_SECONDS);
    }
    return NULL;
}

static store_status start_listener(store *self)
{
    self->listening = true;
    if (pthread_create(&self->listener, NULL, listen_to_others, self) != 0)
        self->listening = false;
    return self->listening ? STORE_OK : STORE_UNAVAILABLE;
}

static void add_sessions(store *self)
{
    bool shared = store_is_shared(self);
    for (int i = 0; i < (shared ? MAX_SESSIONS : 1); i++) {
        self->sessions[i].driver = shared ? &postgres_driver : &sqlite_driver;
        self->sessions[i].address = shared ? self->settings.url : self->database;
        self->idle[self->idle_count++] = &self->sessions[i];
    }
}

static store_status start(store *self)
{
    snprintf(self->database, sizeof self->database, "%s/jobs.db", self->settings.folder);
    snprintf(self->files, sizeof self->files, "%s/files", self->settings.folder);
    add_sessions(self);
    sql_session *session = store_enter(self);
    if (!job_id_create(self->name) ||
        (!store_is_shared(self) && mkdir(self->files, 0700) != 0 && errno != EEXIST))
        sql_fail(session, STORE_UNAVAILABLE, strerror(errno));
    schema_prepare(session);
    store_status status = store_leave(self, session, STORE_OK);
    if (status != STORE_OK)
        return status;
    return store_is_shared(self) ? start_listener(self) : blob_sweep(self);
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
    if (atomic_exchange(&self->listening, false))
        pthread_join(self->listener, NULL);
    for (int i = 0; i < MAX_SESSIONS; i++)
        sql_close_session(&self->sessions[i]);
    free(self);
}
