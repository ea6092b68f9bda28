/* What a daemon and its worker say to each other. Both run the same executable, so structs travel
 * as they are. An order comes with two descriptors: the request, and an empty file for the result.
 * While the job runs, a lone int gives its new number of threads.
 * Progress has a pipe of its own, so that it never wakes the daemon. */
#ifndef CFM_SERVER_PROTOCOL_H
#define CFM_SERVER_PROTOCOL_H

#include "api/job.h"
#include "server/store/store.h"

#define WORKER_FLAG "--as-worker"

enum { WORKER_SOCKET = 3, WORKER_PROGRESS = 4 }; /* its descriptors */
enum { ORDER_REQUEST, ORDER_RESULT, ORDER_FILES };

typedef struct {
    api_limits limits;
    char content_type[JOB_CONTENT_TYPE_SIZE];
    int threads, max_threads;
    size_t memory_limit, cache_limit;
} work_order;

typedef struct {
    bool succeeded;
    api_fault fault;
} work_report;

bool order_send(int socket, const work_order *order, const int files[ORDER_FILES]);

/* Returns the size of the message that came. If it was an order, the caller closes the files. */
ssize_t order_receive(int socket, work_order *order, int files[ORDER_FILES]);

/* The worker process's main function. */
int worker_main(void);

#endif
