/* The /v1/jobs routes. */
#include "server/http/request.h"

#include "server/support/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_KEY_LENGTH = 255 };
static const double LOOK_SECONDS = 1; /* at a job that is awaited, in case news was lost */

/* ---- Status documents ---- */

static void print_date(api_text *text, const char *key, int64_t date)
{
    char stamp[TIMESTAMP_SIZE];
    clock_format(date, stamp);
    if (date)
        api_text_format(text, ",\"%s\":\"%s\"", key, stamp);
    else
        api_text_format(text, ",\"%s\":null", key);
}

/* No user's text is here but within the outcome, which is JSON already. */
static void print_status(api_text *text, const job_record *record)
{
    bool succeeded = record->state == JOB_SUCCEEDED;
    api_text_format(text, "{\"id\":\"%s\",\"status\":\"%s\"", record->id,
                    job_state_name(record->state));
    print_date(text, "created", record->created);
    print_date(text, "started", record->started);
    print_date(text, "finished", record->finished);
    print_date(text, "expires", record->expires);
    api_text_format(text, ",\"attempts\":%lld", (long long)record->attempt);
    if (record->state == JOB_RUNNING)
        api_text_format(text, ",\"stage\":\"%s\"", record->progress.stage);
    else
        api_text_add(text, ",\"stage\":null");
    api_text_format(text, ",\"progress\":%g",
                    succeeded ? 1 : (double)record->progress.thousandths / 1e3);
    if (record->outcome)
        api_text_format(text, ",\"%s\":%s", succeeded ? "summary" : "error", record->outcome);
    api_text_add(text, "}");
}

/* Frees the record's outcome. */
static bool reply_status(request *self, int status, job_record *record)
{
    api_text text = {0};
    print_status(&text, record);
    free(record->outcome);
    return reply_text(self, status, "application/json", api_text_finish(&text));
}

/* ---- Waiting ---- */

/* Returns on news of the job, or at `deadline`. False if there is no point in waiting longer. */
static bool await_news(request *self, watcher *news, double deadline)
{
    while (self->service->phase != STOPPING && !request_client_left(self)) {
        double left = deadline - clock_seconds();
        if (left <= 0 || watcher_wait(news, fmin(left, CLIENT_CHECK_SECONDS)))
            return true;
    }
    return false;
}

bool request_await_job(request *self, const char *id, double seconds, job_record *record)
{
    double deadline = clock_seconds() + seconds;
    store_status status = STORE_MISSING;
    watcher news;
    *record = (job_record){0};
    watcher_start(&news, &self->service->events, id);
    for (bool again = job_id_is_valid(id); again;) {
        status = store_find(self->service->store, id, record);
        bool is_open = status == STORE_OK ? job_is_live(record->state) : store_may_recover(status);
        again = is_open && clock_seconds() < deadline &&
                await_news(self, &news, fmin(deadline, clock_seconds() + LOOK_SECONDS));
    }
    watcher_stop(&news);
    return check_store(status, &self->fault);
}

/* ---- Handlers ---- */

static bool read_key(request *self, job_submission *submission, char digest[DIGEST_SIZE])
{
    const char *key = request_header(self, "Idempotency-Key");
    size_t length = 0;
    if (!key)
        return true;
    while (key[length] >= ' ' && key[length] <= '~')
        length++;
    if (length == 0 || length > MAX_KEY_LENGTH || key[length])
        return fail_with(&self->fault, 400, "malformed",
                         "Idempotency-Key takes 1 to %d printable ASCII characters",
                         MAX_KEY_LENGTH);
    submission->key = key;
    submission->digest = digest;
    return request_digest(self, digest);
}

bool handle_submit(request *self)
{
    service *daemon = self->service;
    char digest[DIGEST_SIZE];
    job_record record;
    job_submission submission = {.request = &self->body};
    if (!read_key(self, &submission, digest) || !request_plan(self, NULL, &submission.plan))
        return false;
    submission.room =
        (int64_t)daemon->options->max_queue - scheduler_measure(daemon->scheduler).waiting;
    if (!check_store(store_submit(daemon->store, &submission, &record), &self->fault))
        return false;
    spool_close(&self->body);
    memcpy(self->job_id, record.id, JOB_ID_SIZE);

    job_record later;
    if (self->wait > 0 && request_await_job(self, self->job_id, self->wait, &later)) {
        free(record.outcome);
        record = later;
    }
    self->fault = (api_fault){0}; /* the job is accepted, however the wait ended */
    return reply_status(self, MHD_HTTP_ACCEPTED, &record);
}

bool handle_status(request *self)
{
    job_record record;
    return request_await_job(self, self->segment, self->wait, &record) &&
           reply_status(self, MHD_HTTP_OK, &record);
}

static bool fail_as_stored(const char *problem, api_fault *fault)
{
    json_t *document = problem ? json_loads(problem, 0, NULL) : NULL;
    if (!document || !api_fault_from_json(fault, document))
        fault_set(fault, 500, "internal", "the job failed, and its reason cannot be read");
    json_decref(document);
    return false;
}

bool request_open_result(request *self, const job_record *record, spool *result)
{
    if (record->state == JOB_FAILED)
        return fail_as_stored(record->outcome, &self->fault);
    if (record->state == JOB_CANCELLED)
        return fail_with(&self->fault, 409, "cancelled",
                         "the job was cancelled: send it again for a result");
    if (job_is_live(record->state))
        return fail_with(&self->fault, 409, "not_finished",
                         "the job is %s: add ?wait=SECONDS to wait for its end",
                         job_state_name(record->state));
    return check_store(store_open_result(self->service->store, record, result), &self->fault);
}

bool handle_result(request *self)
{
    job_record record;
    spool result = {0};
    if (!request_await_job(self, self->segment, self->wait, &record))
        return false;
    bool is_copied = record.state == JOB_SUCCEEDED && store_is_shared(self->service->store);
    bool opened = (!is_copied || request_check_spool_room(self)) &&
                  request_open_result(self, &record, &result);
    free(record.outcome);
    return opened && reply_result(self, &result);
}

bool handle_delete(request *self)
{
    store *jobs = self->service->store;
    if (!job_id_is_valid(self->segment))
        return check_store(STORE_MISSING, &self->fault);
    store_status status = store_cancel(jobs, self->segment);
    if (status != STORE_MISSING)
        return check_store(status, &self->fault) && handle_status(self);
    return check_store(store_remove(jobs, self->segment), &self->fault) &&
           reply_text(self, MHD_HTTP_NO_CONTENT, NULL, strdup(""));
}

static void print_page(api_text *text, const job_record *records, int count, bool has_more)
{
    api_text_add(text, "{\"jobs\":[");
    for (int i = 0; i < count; i++) {
        api_text_add(text, i ? "," : "");
        print_status(text, &records[i]);
    }
    if (has_more)
        api_text_format(text, "],\"next\":\"%lld-%s\"}", (long long)records[count - 1].created,
                        records[count - 1].id);
    else
        api_text_add(text, "],\"next\":null}");
}

bool handle_list(request *self)
{
    int limit = self->filter.limit++; /* one more tells whether a page follows */
    int count = 0;
    api_text text = {0};
    job_record *records = calloc((size_t)limit + 1, sizeof *records);
    if (!records)
        return api_fail_memory(&self->fault);
    bool listed =
        check_store(store_list(self->service->store, &self->filter, records, &count), &self->fault);
    if (listed)
        print_page(&text, records, count > limit ? limit : count, count > limit);
    free(records);
    return listed && reply_text(self, MHD_HTTP_OK, "application/json", api_text_finish(&text));
}
