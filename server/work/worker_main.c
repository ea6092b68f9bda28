/* The worker process: solves one job after another, with one context, until its daemon goes. */
#include "server/work/protocol.h"

#include "api/result.h"
#include "core/support/machine.h"
#include "server/faults.h"
#include "server/support/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    /* Between jobs in quick succession malloc keeps freed memory, which spares page faults. */
    MAX_HEAP_BLOCK = 32 << 20,
    MAX_SPARE_HEAP = 256 << 20,
    IDLE_MILLISECONDS = 2000 /* after this it gives that memory back */
};
static const double ORPHAN_CHECK_SECONDS = 0.01;

typedef struct {
    cfm_context *context;
    job_progress progress;
    atomic_bool is_solving, is_leaving;
} worker;

static void send_progress(worker *self, const char *stage, double fraction)
{
    job_progress now = {.thousandths = (int64_t)(1000 * fmin(fmax(fraction, 0), 1))};
    snprintf(now.stage, sizeof now.stage, "%s", stage);
    bool is_news = now.thousandths != self->progress.thousandths ||
                   strcmp(now.stage, self->progress.stage) != 0;
    if (is_news && write(WORKER_PROGRESS, &now, sizeof now) == sizeof now)
        self->progress = now;
}

static bool follow_solve(void *user, const char *stage, double fraction)
{
    worker *self = user;
    int threads;
    while (recv(WORKER_SOCKET, &threads, sizeof threads, MSG_DONTWAIT) == sizeof threads)
        cfm_context_set_threads(self->context, threads);
    send_progress(self, stage, fraction);
    return true;
}

static bool configure(worker *self, const work_order *order, const api_job *job, cfm_error *error)
{
    if (!self->context && cfm_context_create(order->max_threads, &self->context, error) != CFM_OK)
        return false;
    double room = (double)order->memory_limit - api_job_get_facts(job)->input_bytes;
    cfm_context_set_memory_limit(self->context, (size_t)fmax(room, 1));
    cfm_context_set_cache_limit(self->context, order->cache_limit);
    cfm_context_set_threads(self->context, order->threads);
    cfm_context_set_progress(self->context, follow_solve, self);
    return true;
}

static bool write_result(const api_job *job, const cfm_result *result, int file,
                         work_report *report)
{
    api_packed packed;
    if (!api_result_pack(job, result, &packed, &report->fault))
        return false;
    int error = 0;
    for (int i = 0; !error && i < packed.piece_count; i++)
        error = write_all(file, packed.pieces[i].iov_base, packed.pieces[i].iov_len);
    api_packed_release(&packed);
    return !error || fail_to_keep_result(error, &report->fault);
}

static bool solve(worker *self, const work_order *order, const api_job *job, int file,
                  work_report *report)
{
    cfm_error error;
    cfm_result *result = NULL;
    if (!configure(self, order, job, &error) ||
        cfm_solve(self->context, api_job_problem(job), &result, &error) != CFM_OK) {
        api_fault_from_error(&report->fault, &error);
        return false;
    }
    send_progress(self, "storing", 1);
    bool written = write_result(job, result, file, report);
    cfm_result_destroy(result);
    return written;
}

static void carry_out(worker *self, const work_order *order, const int *files, work_report *report)
{
    spool_area area = {0};
    spool request = {.area = &area, .fd = files[ORDER_REQUEST]};
    const char *data = spool_measure(&request) == 0 ? spool_map(&request) : NULL;
    api_body body = {data, request.size, order->content_type, .mapped = request.size > 0};
    api_job *job = NULL;
    send_progress(self, "reading", 0);
    if (data)
        job = api_job_read(&body, &order->limits, API_SOLVE, &report->fault);
    else
        check_request_spool(errno, &report->fault);
    if (job) {
        report->succeeded = solve(self, order, job, files[ORDER_RESULT], report);
        api_job_destroy(job);
    }
    spool_close(&request);
    close(files[ORDER_RESULT]);
}

/* A factorisation cannot be interrupted, so another thread ends a worker whose daemon has gone.
 * PR_SET_PDEATHSIG would not do: it follows the thread that started the worker. */
static void *end_when_orphaned(void *user)
{
    worker *self = user;
    struct pollfd daemon = {.fd = WORKER_SOCKET};
    while (poll(&daemon, 1, -1) < 0)
        continue;
    while (!self->is_leaving) {
        if (self->is_solving)
            _exit(1);
        clock_sleep(ORPHAN_CHECK_SECONDS);
    }
    return NULL;
}

static void prepare_process(void)
{
    /* A terminal or a service manager signals the whole group, and draining is the daemon's job. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    prctl(PR_SET_NAME, "cfmd-worker");
    mallopt(M_MMAP_THRESHOLD, MAX_HEAP_BLOCK);
    mallopt(M_TRIM_THRESHOLD, MAX_SPARE_HEAP);
    int score = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (score >= 0) {
        write_all(score, "1000", 4); /* short of memory, the kernel takes a worker first */
        close(score);
    }
}

static bool await_order(work_order *order, int *files)
{
    struct pollfd daemon = {.fd = WORKER_SOCKET, .events = POLLIN};
    ssize_t size;
    do {
        if (poll(&daemon, 1, IDLE_MILLISECONDS) == 0)
            malloc_trim(0);
        size = order_receive(WORKER_SOCKET, order, files);
    } while (size == sizeof(int)); /* threads for a job that has ended */
    return size == sizeof *order;
}

int worker_main(void)
{
    worker self = {0};
    work_order order;
    int files[ORDER_FILES];
    pthread_t watchdog;
    prepare_process();
    if (pthread_create(&watchdog, NULL, end_when_orphaned, &self) != 0)
        return 1;
    while (await_order(&order, files)) {
        work_report report = {0};
        self.is_solving = true;
        carry_out(&self, &order, files, &report);
        self.is_solving = false;
        send(WORKER_SOCKET, &report, sizeof report, MSG_NOSIGNAL);
        /* What a job leaves beyond this would count against the next one, or against nobody. */
        if (cfm_machine_private_bytes(getpid()) > (double)order.cache_limit)
            malloc_trim(0);
    }
    self.is_leaving = true;
    shutdown(WORKER_SOCKET, SHUT_RDWR);
    pthread_join(watchdog, NULL);
    if (self.context)
        cfm_context_destroy(self.context);
    return 0;
}
