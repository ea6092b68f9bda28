#include "server/work/scheduler.h"

#include "server/support/clock.h"

#include <stdlib.h>

typedef struct {
    bool busy;
    int64_t reserved, resident;
    int64_t priority, grid; /* of its present or last job */
    uint64_t freed;         /* counts releases, so that the latest is highest */
} worker_slot;

TAILQ_HEAD(ticket_queue, ticket);

struct scheduler {
    pthread_mutex_t lock;
    struct ticket_queue queue; /* by priority */
    int64_t waiting, memory;
    uint64_t releases;
    int threads, running, count;
    worker_slot slots[];
};

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

scheduler *scheduler_create(int workers, int threads, int64_t memory)
{
    scheduler *self = calloc(1, sizeof *self + (size_t)workers * sizeof *self->slots);
    if (!self)
        return NULL;
    pthread_mutex_init(&self->lock, NULL);
    TAILQ_INIT(&self->queue);
    self->memory = memory;
    self->threads = threads;
    self->count = workers;
    return self;
}

void scheduler_destroy(scheduler *self)
{
    free(self);
}

static int64_t memory_in_use(const scheduler *self)
{
    int64_t total = 0;
    for (const worker_slot *slot = self->slots; slot < self->slots + self->count; slot++)
        if (slot->busy)
            total += slot->reserved > slot->resident ? slot->reserved : slot->resident;
    return total;
}

/* The free worker that last ran this grid, for its factors, or else the warmest. */
static int choose_worker(const scheduler *self, int64_t grid)
{
    int best = -1;
    for (int i = 0; i < self->count; i++) {
        const worker_slot *slot = &self->slots[i];
        if (!slot->busy && slot->freed && slot->grid == grid)
            return i;
        if (!slot->busy && (best < 0 || slot->freed > self->slots[best].freed))
            best = i;
    }
    return best;
}

/* The most memory that a job may take if it passes `blocked`. */
static int64_t passing_limit(const scheduler *self, const ticket *blocked)
{
    for (const worker_slot *slot = self->slots; slot < self->slots + self->count; slot++)
        if (slot->busy && slot->priority < blocked->priority)
            return self->memory;
    return (self->memory - blocked->memory) / self->count;
}

static void withdraw(scheduler *self, ticket *place)
{
    TAILQ_REMOVE(&self->queue, place, link);
    self->waiting -= place->counts;
}

static void grant(scheduler *self, ticket *place, int64_t limit)
{
    bool is_passing = place->memory > limit; /* a later job of the store will run */
    place->worker = choose_worker(self, place->grid);
    place->memory = smaller(place->memory, limit);
    self->slots[place->worker] = (worker_slot){.busy = true,
                                               .reserved = place->memory,
                                               .priority = is_passing ? INT64_MAX : place->priority,
                                               .grid = place->grid};
    self->running++;
    withdraw(self, place);
    pthread_cond_signal(&place->granted);
}

static void grant_all(scheduler *self)
{
    int64_t passing = self->memory;
    bool is_blocked = false;
    ticket *next = TAILQ_FIRST(&self->queue);
    while (next && self->running < self->count) {
        ticket *place = next;
        next = TAILQ_NEXT(place, link);
        int64_t unused = self->memory - memory_in_use(self);
        if (!is_blocked && place->memory > unused) {
            is_blocked = true;
            passing = passing_limit(self, place);
        }
        if (place->least_memory <= smaller(unused, passing))
            grant(self, place, smaller(unused, passing));
    }
}

static void insert_by_priority(scheduler *self, ticket *place)
{
    ticket *before = TAILQ_LAST(&self->queue, ticket_queue);
    while (before && before->priority > place->priority)
        before = TAILQ_PREV(before, ticket_queue, link);
    if (before)
        TAILQ_INSERT_AFTER(&self->queue, before, place, link);
    else
        TAILQ_INSERT_HEAD(&self->queue, place, link);
    self->waiting += place->counts;
}

bool scheduler_enter(scheduler *self, ticket *place, int64_t room)
{
    place->worker = -1;
    place->memory = smaller(place->memory, self->memory);
    place->least_memory = smaller(place->least_memory, place->memory);
    place->granted = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&self->lock);
    insert_by_priority(self, place);
    grant_all(self);
    bool accepted = place->worker >= 0 || self->waiting <= room;
    if (!accepted)
        withdraw(self, place);
    pthread_mutex_unlock(&self->lock);
    return accepted;
}

bool scheduler_wait(scheduler *self, ticket *place, double seconds)
{
    double deadline = clock_seconds() + seconds;
    pthread_mutex_lock(&self->lock);
    while (place->worker < 0 && clock_wait(&place->granted, &self->lock, deadline))
        continue;
    bool granted = place->worker >= 0;
    pthread_mutex_unlock(&self->lock);
    return granted;
}

void scheduler_leave(scheduler *self, ticket *place)
{
    pthread_mutex_lock(&self->lock);
    if (place->worker < 0) {
        withdraw(self, place);
    } else {
        self->slots[place->worker].busy = false;
        self->slots[place->worker].freed = ++self->releases;
        self->running--;
    }
    grant_all(self);
    pthread_mutex_unlock(&self->lock);
}

void scheduler_settle(scheduler *self, ticket *place, int64_t memory, int64_t grid)
{
    pthread_mutex_lock(&self->lock);
    place->memory = smaller(place->memory, memory);
    self->slots[place->worker].reserved = place->memory;
    self->slots[place->worker].grid = grid;
    grant_all(self);
    pthread_mutex_unlock(&self->lock);
}

int scheduler_threads(scheduler *self)
{
    pthread_mutex_lock(&self->lock);
    int running = self->running > 1 ? self->running : 1;
    pthread_mutex_unlock(&self->lock);
    return (self->threads + running - 1) / running;
}

memory_verdict scheduler_report_memory(scheduler *self, const ticket *place, int64_t resident)
{
    int64_t total = 0;
    pthread_mutex_lock(&self->lock);
    self->slots[place->worker].resident = resident;
    for (int i = 0; i < self->count; i++)
        total += self->slots[i].busy ? self->slots[i].resident : 0;
    grant_all(self);
    pthread_mutex_unlock(&self->lock);
    if (resident > self->memory)
        return MEMORY_EXCEEDED;
    return total > self->memory && resident > place->memory ? MEMORY_CROWDED : MEMORY_FITS;
}

scheduler_load scheduler_measure(scheduler *self)
{
    pthread_mutex_lock(&self->lock);
    scheduler_load load = {self->waiting, self->running, memory_in_use(self)};
    pthread_mutex_unlock(&self->lock);
    return load;
}
