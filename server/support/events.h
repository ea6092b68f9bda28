/* Wakes the threads that wait for news of a topic: a job's id, or one of those below. */
#ifndef CFM_SERVER_EVENTS_H
#define CFM_SERVER_EVENTS_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

#define TOPIC_QUEUE "queue"

typedef struct events events;

typedef struct watcher {
    events *events;
    const char *topic;
    bool has_news;
    pthread_cond_t woken;
    LIST_ENTRY(watcher) link;
} watcher;

struct events {
    pthread_mutex_t lock;
    LIST_HEAD(, watcher) watchers;
};

void events_init(events *hub);

/* A NULL topic wakes every watcher. */
void events_notify(events *hub, const char *topic);

/* `topic` is borrowed until watcher_stop. Start first and look afterwards, to miss nothing. */
void watcher_start(watcher *self, events *hub, const char *topic);
void watcher_stop(watcher *self);

/* Whether news has come since the last call, waiting up to `seconds` for some. */
bool watcher_wait(watcher *self, double seconds);

#endif
