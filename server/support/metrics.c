#include "server/support/metrics.h"

#include <inttypes.h>
#include <string.h>

static const double BOUNDS[HISTOGRAM_BUCKETS] = {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1,
                                                 3,     10,    30,   100,  300, 1000};

void metrics_init(metrics *self)
{
    *self = (metrics){.lock = PTHREAD_MUTEX_INITIALIZER};
}

static void observe(histogram *self, double seconds)
{
    for (int i = 0; i < HISTOGRAM_BUCKETS; i++)
        self->within[i] += seconds <= BOUNDS[i];
    self->count++;
    self->sum += seconds;
}

static void add_one(tally *self, const char *name, int code)
{
    int i = 0;
    while (i < self->count &&
           (self->series[i].code != code || strcmp(self->series[i].name, name) != 0))
        i++;
    if (i == MAX_SERIES)
        return;
    self->count += i == self->count;
    self->series[i].name = name;
    self->series[i].code = code;
    self->series[i].count++;
}

void metrics_count_request(metrics *self, const char *route, int status, double seconds)
{
    pthread_mutex_lock(&self->lock);
    add_one(&self->requests, route, status);
    observe(&self->request_seconds, seconds);
    pthread_mutex_unlock(&self->lock);
}

void metrics_count_attempt(metrics *self, const char *outcome, double waited, double ran)
{
    pthread_mutex_lock(&self->lock);
    add_one(&self->attempts, outcome, 0);
    observe(&self->wait_seconds, waited);
    observe(&self->run_seconds, ran);
    pthread_mutex_unlock(&self->lock);
}

void metrics_print_heading(api_text *text, const char *name, const char *type, const char *help)
{
    api_text_format(text, "# HELP cfm_%s %s\n# TYPE cfm_%s %s\n", name, help, name, type);
}

static void print_single(api_text *text, const char *name, const char *type, const char *help,
                         double value)
{
    metrics_print_heading(text, name, type, help);
    api_text_format(text, "cfm_%s %.15g\n", name, value);
}

void metrics_print_gauge(api_text *text, const char *name, const char *help, double value)
{
    print_single(text, name, "gauge", help, value);
}

static void print_histogram(api_text *text, const char *name, const char *help,
                            const histogram *self)
{
    metrics_print_heading(text, name, "histogram", help);
    for (int i = 0; i < HISTOGRAM_BUCKETS; i++)
        api_text_format(text, "cfm_%s_bucket{le=\"%g\"} %" PRIu64 "\n", name, BOUNDS[i],
                        self->within[i]);
    api_text_format(text, "cfm_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, self->count);
    api_text_format(text, "cfm_%s_sum %.9g\ncfm_%s_count %" PRIu64 "\n", name, self->sum, name,
                    self->count);
}

static void print_tally(api_text *text, const char *name, const char *help, const char *label,
                        const tally *self)
{
    metrics_print_heading(text, name, "counter", help);
    for (int i = 0; i < self->count; i++) {
        api_text_format(text, "cfm_%s{%s=\"%s\"", name, label, self->series[i].name);
        if (self->series[i].code)
            api_text_format(text, ",code=\"%d\"", self->series[i].code);
        api_text_format(text, "} %" PRIu64 "\n", self->series[i].count);
    }
}

void metrics_print(metrics *self, api_text *text)
{
    pthread_mutex_lock(&self->lock);
    print_tally(text, "http_requests_total", "Requests answered.", "route", &self->requests);
    print_histogram(text, "http_request_seconds", "From a request's headers to its reply's end.",
                    &self->request_seconds);
    print_tally(text, "job_attempts_total", "Runs of a job on this daemon.", "outcome",
                &self->attempts);
    print_histogram(text, "job_wait_seconds", "From a job's arrival to the start of a run.",
                    &self->wait_seconds);
    print_histogram(text, "job_run_seconds", "The length of a run.", &self->run_seconds);
    pthread_mutex_unlock(&self->lock);
    print_single(text, "worker_starts_total", "counter", "Worker processes started.",
                 (double)self->worker_starts);
    print_single(text, "worker_deaths_total", "counter", "Worker processes that ended unasked.",
                 (double)self->worker_deaths);
}
