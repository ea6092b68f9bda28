#include "server/support/events.h"

#include "server/support/clock.h"

#include <string.h>

void events_init(events *hub)
{
    *hub = (events){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void events_notify(events *hub, const char *topic)
{
    pthread_mutex_lock(&hub->lock);
    for (watcher *each = LIST_FIRST(&hub->watchers); each; each = LIST_NEXT(each, link))
        if (!topic || strcmp(topic, each->topic) == 0) {
            each->has_news = true;
            pthread_cond_signal(&each->woken);
        }
    pthread_mutex_unlock(&hub->lock);
}

void watcher_start(watcher *self, events *hub, const char *topic)
{
    *self = (watcher){.events = hub, .topic = topic, .woken = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&hub->lock);
    LIST_INSERT_HEAD(&hub->watchers, self, link);
    pthread_mutex_unlock(&hub->lock);
}

void watcher_stop(watcher *self)
{
    pthread_mutex_lock(&self->events->lock);
    LIST_REMOVE(self, link);
    pthread_mutex_unlock(&self->events->lock);
    pthread_cond_destroy(&self->woken);
}

bool watcher_wait(watcher *self, double seconds)
{
    double deadline = clock_seconds() + seconds;
    pthread_mutex_t *lock = &self->events->lock;
    pthread_mutex_lock(lock);
    while (!self->has_news && seconds > 0 && clock_wait(&self->woken, lock, deadline))
        continue;
    bool had_news = self->has_news;
    self->has_news = false;
    pthread_mutex_unlock(lock);
    return had_news;
}
