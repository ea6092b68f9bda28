#include "server/work/dispatch.h"

#include "server/support/clock.h"
#include "server/support/log.h"

#include <math.h>
#include <stdlib.h>

enum {
    RUNNERS_A_WORKER = 2, /* one stores a result while the other runs the next job */
    /* After an outage, live daemons get this many rounds of upkeep to renew their leases. */
    GRACE_ROUNDS = 3,
    EXPIRY_REST = 50 /* expiry rests this many times as long as it took */
};
static const double LOOK_SECONDS = 1; /* at the queue, in case news was lost */
static const double GRANT_SECONDS = 0.05;
static const double UPKEEP_SECONDS = 0.5;
static const double MAX_REST_SECONDS = 3;

struct dispatcher {
    service *service;
    pthread_mutex_t turn; /* held by the one runner that is looking for a job */
    watcher queue;
    int count;
    pthread_t threads[];
};

/* A job too large for this daemon is left to others. If there are none it runs, and fails. */
static int64_t claimable_memory(const service *daemon, int64_t granted)
{
    bool is_all = granted >= (int64_t)daemon->options->max_memory;
    return is_all && !store_is_shared(daemon->store) ? INT64_MAX : granted;
}

/* False, and out of the queue again, if the store's queue changes first. */
static bool await_worker(dispatcher *self, ticket *place)
{
    service *daemon = self->service;
    double deadline = clock_seconds() + LOOK_SECONDS;
    scheduler_enter(daemon->scheduler, place, INT64_MAX);
    while (!scheduler_wait(daemon->scheduler, place, GRANT_SECONDS))
        if (watcher_wait(&self->queue, 0) || clock_seconds() > deadline) {
            scheduler_leave(daemon->scheduler, place);
            return false;
        }
    return true;
}

static bool claim_next(dispatcher *self, job_claim *claim, ticket *place)
{
    service *daemon = self->service;
    queue_view view;
    watcher_wait(&self->queue, 0); /* the look that follows covers all news so far */
    int64_t most = claimable_memory(daemon, (int64_t)daemon->options->max_memory);
    bool has_next = store_peek(daemon->store, most, &view) == STORE_OK && view.has_next;
    daemon->stored_waiting = view.waiting;
    if (!has_next) {
        watcher_wait(&self->queue, daemon->phase == SERVING ? LOOK_SECONDS : 0);
        return false;
    }
    *place = (ticket){.priority = view.priority,
                      .grid = view.grid,
                      .memory = view.memory,
                      .least_memory = view.least_memory};
    if (!await_worker(self, place))
        return false;
    daemon->jobs_under_way++;
    store_status status = STORE_MISSING;
    if (daemon->phase == SERVING)
        status = store_claim(daemon->store, claimable_memory(daemon, place->memory), claim);
    if (status == STORE_OK) {
        scheduler_settle(daemon->scheduler, place, claim->plan.memory, claim->plan.grid);
        return true;
    }
    daemon->jobs_under_way--;
    scheduler_leave(daemon->scheduler, place);
    if (status != STORE_MISSING)
        watcher_wait(&self->queue, LOOK_SECONDS);
    return false;
}

static void *run_jobs(void *user)
{
    dispatcher *self = user;
    service *daemon = self->service;
    while (daemon->phase == SERVING) {
        job_claim claim;
        ticket place;
        bool claimed = false;
        pthread_mutex_lock(&self->turn);
        while (!claimed && daemon->phase == SERVING)
            claimed = claim_next(self, &claim, &place);
        pthread_mutex_unlock(&self->turn);
        if (claimed) {
            run_stored_job(daemon, &claim, &place);
            daemon->jobs_under_way--;
        }
    }
    return NULL;
}

static void *keep_up(void *user)
{
    service *daemon = ((dispatcher *)user)->service;
    double next_expiry = 0;
    int healthy_rounds = 0;
    watcher phase;
    watcher_start(&phase, &daemon->events, TOPIC_PHASE);
    while (daemon->phase != STOPPING) {
        workers_tend(daemon->workers);
        if (store_is_shared(daemon->store)) {
            bool is_due = healthy_rounds == GRACE_ROUNDS;
            store_status status = is_due ? service_recover_jobs(daemon) : store_ping(daemon->store);
            healthy_rounds = status == STORE_OK ? healthy_rounds + !is_due : 0;
        }
        double now = clock_seconds();
        if (now >= next_expiry && store_expire(daemon->store) == STORE_OK)
            next_expiry = now + fmin(EXPIRY_REST * (clock_seconds() - now), MAX_REST_SECONDS);
        watcher_wait(&phase, UPKEEP_SECONDS);
    }
    watcher_stop(&phase);
    return NULL;
}

dispatcher *dispatcher_start(service *daemon)
{
    int wanted = 1 + RUNNERS_A_WORKER * (int)daemon->options->workers;
    dispatcher *self = calloc(1, sizeof *self + (size_t)wanted * sizeof *self->threads);
    if (self) {
        self->service = daemon;
        pthread_mutex_init(&self->turn, NULL);
        watcher_start(&self->queue, &daemon->events, TOPIC_QUEUE);
        while (self->count < wanted && pthread_create(&self->threads[self->count], NULL,
                                                      self->count ? run_jobs : keep_up, self) == 0)
            self->count++;
        if (self->count == wanted)
            return self;
    }
    log_message("error", "start", "threads could not be started: lower --workers");
    service_enter_phase(daemon, STOPPING);
    dispatcher_join(self);
    return NULL;
}

void dispatcher_join(dispatcher *self)
{
    if (!self)
        return;
    for (int i = 0; i < self->count; i++)
        pthread_join(self->threads[i], NULL);
    watcher_stop(&self->queue);
    free(self);
}
