/* The daemon's background threads: those that run the store's jobs, and one that does upkeep. */
#ifndef CFM_SERVER_DISPATCH_H
#define CFM_SERVER_DISPATCH_H

#include "server/service.h"

typedef struct dispatcher dispatcher;

/* NULL if the threads cannot be started, which leaves the service STOPPING. */
dispatcher *dispatcher_start(service *daemon);

/* Waits for the threads. The service must be STOPPING. */
void dispatcher_join(dispatcher *self);

/* Runs a claimed job on the ticket's worker and records its end. Gives up the ticket. */
void run_stored_job(service *daemon, job_claim *claim, ticket *place);

#endif
