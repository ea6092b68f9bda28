/* A shared store's own connection. It carries news between daemons, and notices a database that
 * has frozen: a statement's silence cannot tell that, since it may only be long. */
#include "server/store/internal.h"

#include "server/support/clock.h"

static const double LISTEN_SECONDS = 0.1;
static const double HEARTBEAT_SECONDS = 1;
static const double SLOW_FAILURE_SECONDS = 1.5; /* a server that is down or full says so sooner */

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

/* Listening twice changes nothing, so the same statement serves as the heartbeat. */
static void check_heartbeat(store *self, sql_session *session)
{
    double asked = clock_seconds();
    bool was_away = !session->handle;
    sql_prepare_session(session);
    sql_script(session, "LISTEN cfm");
    self->is_frozen = session->status != STORE_OK && clock_seconds() > asked + SLOW_FAILURE_SECONDS;
    self->database_state.freezes += self->is_frozen;
    if (was_away && session->status == STORE_OK)
        events_notify(self->settings.events, NULL); /* anything may have been missed */
}

static void *listen_to_others(void *user)
{
    store *self = user;
    sql_session session = {.driver = &postgres_driver,
                           .address = self->settings.url,
                           .database = &self->database_state,
                           .is_brief = true};
    while (self->listening) {
        check_heartbeat(self, &session);
        double next = clock_seconds() + HEARTBEAT_SECONDS;
        while (self->listening && session.status == STORE_OK && clock_seconds() < next)
            postgres_listen(&session, LISTEN_SECONDS, hear, self);
        if (session.status != STORE_OK) {
            sql_close_session(&session);
            clock_sleep(LISTEN_SECONDS);
        }
    }
    sql_close_session(&session);
    return NULL;
}

store_status news_start(store *self)
{
    self->listening = true;
    if (pthread_create(&self->listener, NULL, listen_to_others, self) != 0)
        self->listening = false;
    return self->listening ? STORE_OK : STORE_UNAVAILABLE;
}

void news_stop(store *self)
{
    if (atomic_exchange(&self->listening, false))
        pthread_join(self->listener, NULL);
}
