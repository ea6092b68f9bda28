/* What the daemon counts, and Prometheus's text format. Any thread may call any function. */
#ifndef CFM_SERVER_METRICS_H
#define CFM_SERVER_METRICS_H

#include "api/text/text.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

enum { HISTOGRAM_BUCKETS = 13, MAX_SERIES = 256 };

typedef struct {
    uint64_t within[HISTOGRAM_BUCKETS], count;
    double sum;
} histogram;

typedef struct {
    struct {
        const char *name;
        int code;
        uint64_t count;
    } series[MAX_SERIES];
    int count;
} tally;

typedef struct {
    pthread_mutex_t lock;
    tally requests, attempts;
    histogram request_seconds, wait_seconds, run_seconds;
    _Atomic uint64_t worker_starts, worker_deaths;
} metrics;

void metrics_init(metrics *self);

/* `route` and `outcome` are static strings, which keeps the number of series small. */
void metrics_count_request(metrics *self, const char *route, int status, double seconds);
void metrics_count_attempt(metrics *self, const char *outcome, double waited, double ran);

void metrics_print(metrics *self, api_text *text);

/* Names are given without their "cfm_". */
void metrics_print_heading(api_text *text, const char *name, const char *type, const char *help);
void metrics_print_gauge(api_text *text, const char *name, const char *help, double value);

#endif
