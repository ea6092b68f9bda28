/* The parts of a running daemon, which its routes and its background threads share. */
#ifndef CFM_SERVER_SERVICE_H
#define CFM_SERVER_SERVICE_H

#include "server/options.h"
#include "server/store/store.h"
#include "server/support/metrics.h"
#include "server/work/scheduler.h"
#include "server/work/workers.h"

#include <semaphore.h>

#define TOPIC_PHASE "phase" /* hears only what every watcher hears */

typedef enum {
    SERVING,
    DRAINING, /* takes no new job, and lets those under way finish */
    STOPPING  /* abandons them */
} service_phase;

typedef struct {
    const options *options;
    spool_area spools;
    events events;
    metrics metrics;
    store *store;
    scheduler *scheduler;
    workers *workers;
    int folder, lock_file; /* both locked, unless the store is shared */

    sem_t heavy_work; /* bounds the large parses and pictures that requests do at once */
    _Atomic service_phase phase;
    atomic_int jobs_under_way, requests_under_way;
    _Atomic int64_t stored_waiting; /* as the dispatcher last saw */
} service;

/* Logs its failures. Call service_close either way. */
bool service_open(service *self, const options *settings);
void service_close(service *self);

void service_enter_phase(service *self, service_phase phase);

/* Puts back the jobs of daemons that have died. */
store_status service_recover_jobs(service *self);

void service_begin_heavy_work(service *self);
void service_end_heavy_work(service *self);

#endif
