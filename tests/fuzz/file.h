/* What holds for a file of any format: it is refused with a reason, or gives each of its numbers
 * once and in order. A job drafted for it is JSON, and is read or refused with a reason. */
#ifndef CFM_TESTS_FUZZ_FILE_H
#define CFM_TESTS_FUZZ_FILE_H

#include "api/draft.h"
#include "api/read/files/source.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_NUMBERS_READ = 100000 };

typedef struct {
    api_sink sink;
    size_t next;
} counter;

static inline void count_in_order(api_sink *sink, size_t first, const double *values, size_t count)
{
    counter *self = (counter *)sink;
    require(first == self->next && count > 0);
    volatile double last = values[count - 1];
    (void)last;
    self->next += count;
}

static inline void require_reason(const api_fault *fault)
{
    require((fault->status == 422 || fault->status == 400) && *fault->detail);
}

static inline bool give_file(void *user, const char *name, api_body *contents, api_fault *fault)
{
    (void)name;
    (void)fault;
    *contents = *(api_body *)user;
    return true;
}

static inline void read_draft(const char *name, api_body *file)
{
    api_fault fault = {0};
    api_limits limits = api_default_limits();
    char *text = api_job_draft(name, file, &limits, &fault);
    api_job *job = NULL;
    if (text) {
        job = api_job_read_with_files(&(api_body){.data = text, .size = strlen(text)},
                                      &(api_files){give_file, .user = file}, &limits, API_SOLVE,
                                      &fault);
        require(job || fault.status == 422);
    }
    if (!job)
        require_reason(&fault);
    api_job_destroy(job);
    free(text);
}

static inline int fuzz_file(const char *name, const uint8_t *data, size_t size)
{
    api_body file = {.data = data, .size = size};
    api_source source;
    api_fault fault = {0};
    bool ok = api_source_open(&file, &(api_file_request){.name = name}, &source, &fault);
    size_t count = 1;
    for (int k = 0; k < source.array.rank; k++)
        count *= source.array.dims[k];
    if (ok && count <= MOST_NUMBERS_READ) {
        counter all = {.sink = {0, count, count_in_order}};
        ok = api_source_read(&source, &all.sink, &fault);
        require(count == source.array.count && (!ok || all.next == count));
        read_draft(name, &file);
    }
    if (!ok)
        require_reason(&fault);
    api_source_close(&source);
    return 0;
}

#endif
