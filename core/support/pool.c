#include "core/support/pool.h"

#include "core/support/blas.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

/* Stages follow each other within microseconds, and waking a sleeper takes tens of them. */
enum { MAX_THREADS = 256, YIELDS_BEFORE_SLEEP = 300 };

typedef struct {
    cfm_pool *pool;
    pthread_t handle;
    int number;
} helper;

struct cfm_pool {
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;
    atomic_uint round;
    atomic_int busy; /* helpers inside the current round */
    bool open;       /* whether a helper may still join it */
    bool closing;
    int size, started;
    atomic_int limit;
    pid_t process; /* in which the helpers run */

    cfm_task task;
    void *shared;
    size_t count, grain;
    atomic_size_t next;
    helper helpers[];
};

static void take_pieces(cfm_pool *pool, int thread)
{
    for (size_t begin = atomic_fetch_add(&pool->next, pool->grain); begin < pool->count;
         begin = atomic_fetch_add(&pool->next, pool->grain)) {
        size_t end = begin + pool->grain < pool->count ? begin + pool->grain : pool->count;
        pool->task(pool->shared, begin, end, thread);
    }
}

static void *serve(void *argument)
{
    const helper *self = argument;
    cfm_pool *pool = self->pool;
    for (unsigned seen = 0;;) {
        for (int i = 0; i < YIELDS_BEFORE_SLEEP && pool->round == seen; i++)
            sched_yield();
        pthread_mutex_lock(&pool->lock);
        while (!pool->closing && (pool->round == seen || self->number >= pool->limit))
            pthread_cond_wait(&pool->posted, &pool->lock);
        seen = pool->round;
        bool closing = pool->closing;
        bool joins = pool->open && cfm_blas_take_slot();
        pool->busy += joins;
        pthread_mutex_unlock(&pool->lock);
        if (closing)
            return NULL;
        if (!joins)
            continue;
        take_pieces(pool, self->number);
        cfm_blas_return_slot();
        pthread_mutex_lock(&pool->lock);
        if (--pool->busy == 0)
            pthread_cond_signal(&pool->finished);
        pthread_mutex_unlock(&pool->lock);
    }
}

/* A thread that cannot start leaves its share to the others. */
static void start_helpers(cfm_pool *pool)
{
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->posted, NULL);
    pthread_cond_init(&pool->finished, NULL);
    pool->process = getpid();
    for (pool->started = 1; pool->started < pool->size; pool->started++) {
        helper *next = &pool->helpers[pool->started];
        *next = (helper){.pool = pool, .number = pool->started};
        if (pthread_create(&next->handle, NULL, serve, next) != 0)
            break;
    }
}

static void stop_helpers(cfm_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->posted);
    pthread_mutex_unlock(&pool->lock);
    for (int i = 1; i < pool->started; i++)
        pthread_join(pool->helpers[i].handle, NULL);
    pthread_cond_destroy(&pool->finished);
    pthread_cond_destroy(&pool->posted);
    pthread_mutex_destroy(&pool->lock);
}

/* Not before the first run that needs them, nor in the child of a fork. */
static bool has_helpers(const cfm_pool *pool)
{
    return pool->process == getpid();
}

cfm_pool *cfm_pool_create(int threads)
{
    threads = threads < 1 ? 1 : threads < MAX_THREADS ? threads : MAX_THREADS;
    cfm_pool *pool = calloc(1, sizeof *pool + (size_t)threads * sizeof(helper));
    if (pool) {
        pool->size = threads;
        pool->limit = threads;
    }
    return pool;
}

void cfm_pool_destroy(cfm_pool *pool)
{
    if (pool && has_helpers(pool))
        stop_helpers(pool);
    free(pool);
}

void cfm_pool_limit(cfm_pool *pool, int threads)
{
    pool->limit = threads > 0 && threads < pool->size ? threads : pool->size;
}

int cfm_pool_threads(const cfm_pool *pool)
{
    return pool->size;
}

static void open_round(cfm_pool *pool)
{
    if (!has_helpers(pool))
        start_helpers(pool);
    pthread_mutex_lock(&pool->lock);
    pool->open = true;
    pool->round++;
    pthread_cond_broadcast(&pool->posted);
    pthread_mutex_unlock(&pool->lock);
}

/* Waits only for helpers that joined, never for one that is still waking. */
static void close_round(cfm_pool *pool)
{
    for (int i = 0; i < YIELDS_BEFORE_SLEEP && pool->busy > 0; i++)
        sched_yield();
    pthread_mutex_lock(&pool->lock);
    pool->open = false;
    while (pool->busy > 0)
        pthread_cond_wait(&pool->finished, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

void cfm_pool_run(cfm_pool *pool, size_t count, size_t grain, cfm_task task, void *shared)
{
    pool->task = task;
    pool->shared = shared;
    pool->count = count;
    pool->grain = grain;
    pool->next = 0;
    bool together = pool->limit > 1 && count > grain;
    if (together)
        open_round(pool);
    take_pieces(pool, 0);
    if (together)
        close_round(pool);
}
