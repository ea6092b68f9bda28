/* The worker processes, as the daemon sees them. All but the first start when they are needed. */
#ifndef CFM_SERVER_WORKERS_H
#define CFM_SERVER_WORKERS_H

#include "server/support/metrics.h"
#include "server/work/protocol.h"

typedef struct workers workers;
typedef struct worker_process worker_process;

/* NULL when memory runs out. */
workers *workers_create(int count, metrics *counts);
void workers_destroy(workers *self);

/* Replaces idle workers that have ended. */
void workers_tend(workers *self);

/* Takes the worker that the scheduler granted, until worker_release. */
worker_process *workers_take(workers *self, int index);
void worker_release(worker_process *self);

/* 0, or the errno with which no process could be started or reached. */
int worker_send(worker_process *self, const work_order *order, const int files[ORDER_FILES]);

/* Takes effect when the job next reports its progress. */
void worker_set_threads(worker_process *self, int threads);

typedef enum { WORKER_BUSY, WORKER_REPORTED, WORKER_DIED } worker_state;

/* Waits up to `seconds`. A death is described in report->fault.detail. */
worker_state worker_wait(worker_process *self, double seconds, work_report *report);

/* Leaves *progress alone if there is nothing new. */
void worker_read_progress(worker_process *self, job_progress *progress);
int64_t worker_resident_bytes(const worker_process *self);
void worker_kill(worker_process *self);

#endif
