/* Decides which waiting job gets which worker, so that running jobs fit in memory together.
 *
 * Jobs go in order of priority. One that does not fit yet may be passed: freely while a job from
 * before it is running, since it must wait for that anyway, and after that only by jobs small
 * enough to run beside it. So a free worker takes small jobs, and a large job gets its turn. */
#ifndef CFM_SERVER_SCHEDULER_H
#define CFM_SERVER_SCHEDULER_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

typedef struct scheduler scheduler;

/* A place in the queue. One ticket may stand for all the store's jobs: it asks for the first one's
 * memory, and settles for as little as the smallest one's. */
typedef struct ticket {
    int64_t priority, grid;
    int64_t memory; /* asked for, and then granted */
    int64_t least_memory;
    bool counts; /* as one waiting job */

    int worker; /* -1 until granted */
    pthread_cond_t granted;
    TAILQ_ENTRY(ticket) link;
} ticket;

/* NULL when memory runs out. */
scheduler *scheduler_create(int workers, int threads, int64_t memory);
void scheduler_destroy(scheduler *self);

/* Queues a ticket. False if it would have to wait and `room` others are waiting. */
bool scheduler_enter(scheduler *self, ticket *place, int64_t room);

/* Whether the ticket has a worker, waiting up to `seconds` for one. */
bool scheduler_wait(scheduler *self, ticket *place, double seconds);

/* Takes the ticket out of the queue, or frees its worker. */
void scheduler_leave(scheduler *self, ticket *place);

/* Says what the job on a granted ticket turned out to need. */
void scheduler_settle(scheduler *self, ticket *place, int64_t memory, int64_t grid);

/* A running job's part of the threads. */
int scheduler_threads(scheduler *self);

typedef enum {
    MEMORY_FITS,
    MEMORY_CROWDED, /* the job has outgrown its estimate, and would fit only alone */
    MEMORY_EXCEEDED
} memory_verdict;

memory_verdict scheduler_report_memory(scheduler *self, const ticket *place, int64_t resident);

typedef struct {
    int64_t waiting, running, memory;
} scheduler_load;

scheduler_load scheduler_measure(scheduler *self);

#endif
