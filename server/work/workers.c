#include "server/work/workers.h"

#include "core/support/machine.h"
#include "server/support/log.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXIT_MILLISECONDS = 5000 }; /* for an idle worker to leave by itself */

struct worker_process {
    pthread_mutex_t lock;
    pid_t pid; /* 0 while there is no process */
    int socket, progress;
    int threads; /* as it was last told */
    bool is_wanted;
    workers *all;
};

struct workers {
    metrics *metrics;
    char **environment;
    int count;
    worker_process each[];
};

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The daemon's own, without its secrets. */
static char **worker_environment(void)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **kept = calloc(count + 1, sizeof *kept);
    if (!kept)
        return NULL;
    char **next = kept;
    for (char **entry = environ; *entry; entry++)
        if (!starts_with(*entry, "CFM_TOKEN") && !starts_with(*entry, "CFM_STORE=") &&
            !starts_with(*entry, "PG"))
            *next++ = *entry;
    return kept;
}

static int spawn(worker_process *self, int socket, int progress)
{
    char *const arguments[] = {"cfmd", WORKER_FLAG, NULL};
    posix_spawn_file_actions_t files;
    int error = posix_spawn_file_actions_init(&files);
    if (error)
        return error;
    /* SuperLU prints to standard output. */
    if (posix_spawn_file_actions_adddup2(&files, socket, WORKER_SOCKET) ||
        posix_spawn_file_actions_adddup2(&files, progress, WORKER_PROGRESS) ||
        posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ||
        posix_spawn_file_actions_addclosefrom_np(&files, WORKER_PROGRESS + 1))
        error = ENOMEM;
    else
        error = posix_spawn(&self->pid, "/proc/self/exe", &files, NULL, arguments,
                            self->all->environment);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

static int start(worker_process *self)
{
    int sockets[2];
    int pipe_ends[2] = {-1, -1};
    self->is_wanted = true;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return errno;
    int error = pipe2(pipe_ends, O_CLOEXEC | O_NONBLOCK) == 0
                    ? spawn(self, sockets[1], pipe_ends[1])
                    : errno;
    close(sockets[1]);
    close(pipe_ends[1]);
    self->socket = sockets[0];
    self->progress = pipe_ends[0];
    if (!error) {
        self->all->metrics->worker_starts++;
        return 0;
    }
    self->pid = 0;
    close(self->socket);
    close(self->progress);
    log_message("error", "worker", "could not be started: %s", strerror(error));
    return error;
}

/* Returns its wait status. */
static int end_process(worker_process *self)
{
    int status = 0;
    if (!self->pid)
        return 0;
    kill(self->pid, SIGKILL);
    while (waitpid(self->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    close(self->socket);
    close(self->progress);
    self->pid = 0;
    return status;
}

void worker_kill(worker_process *self)
{
    end_process(self);
}

static void bury(worker_process *self, api_fault *cause)
{
    int status = end_process(self);
    if (WIFSIGNALED(status))
        api_fault_set(cause, 500, NULL, "was ended by signal %d (%s)", WTERMSIG(status),
                      strsignal(WTERMSIG(status)));
    else
        api_fault_set(cause, 500, NULL, "exited with status %d", WEXITSTATUS(status));
    self->all->metrics->worker_deaths++;
    log_message("warning", "worker", "%s", cause->detail);
}

static bool is_readable(int fd, int milliseconds)
{
    struct pollfd source = {.fd = fd, .events = POLLIN};
    return poll(&source, 1, milliseconds) > 0;
}

/* An idle worker says nothing, so anything to read is its end. */
static int revive(worker_process *self)
{
    api_fault cause;
    if (self->pid && is_readable(self->socket, 0))
        bury(self, &cause);
    return self->pid ? 0 : start(self);
}

void workers_tend(workers *self)
{
    for (worker_process *one = self->each; one < self->each + self->count; one++)
        if (pthread_mutex_trylock(&one->lock) == 0) {
            if (one->is_wanted)
                revive(one);
            pthread_mutex_unlock(&one->lock);
        }
}

workers *workers_create(int count, metrics *counts)
{
    workers *self = calloc(1, sizeof *self + (size_t)count * sizeof *self->each);
    if (!self)
        return NULL;
    self->environment = worker_environment();
    if (!self->environment) {
        free(self);
        return NULL;
    }
    self->metrics = counts;
    self->count = count;
    for (int i = 0; i < count; i++)
        self->each[i] =
            (worker_process){.lock = PTHREAD_MUTEX_INITIALIZER, .is_wanted = i == 0, .all = self};
    workers_tend(self);
    return self;
}

void workers_destroy(workers *self)
{
    if (!self)
        return;
    for (worker_process *one = self->each; one < self->each + self->count; one++)
        if (one->pid)
            shutdown(one->socket, SHUT_RDWR);
    for (worker_process *one = self->each; one < self->each + self->count; one++) {
        struct pollfd hang_up = {.fd = one->progress};
        if (one->pid)
            poll(&hang_up, 1, EXIT_MILLISECONDS);
        end_process(one);
    }
    free(self->environment);
    free(self);
}

worker_process *workers_take(workers *self, int index)
{
    pthread_mutex_lock(&self->each[index].lock);
    return &self->each[index];
}

void worker_release(worker_process *self)
{
    pthread_mutex_unlock(&self->lock);
}

int worker_send(worker_process *self, const work_order *order, const int files[ORDER_FILES])
{
    job_progress stale;
    int error = revive(self);
    if (error)
        return error;
    worker_read_progress(self, &stale);
    self->threads = order->threads;
    return order_send(self->socket, order, files) ? 0 : errno;
}

void worker_set_threads(worker_process *self, int threads)
{
    if (threads != self->threads &&
        send(self->socket, &threads, sizeof threads, MSG_DONTWAIT | MSG_NOSIGNAL) > 0)
        self->threads = threads;
}

worker_state worker_wait(worker_process *self, double seconds, work_report *report)
{
    if (!is_readable(self->socket, (int)ceil(1000 * seconds)))
        return WORKER_BUSY;
    if (recv(self->socket, report, sizeof *report, 0) == sizeof *report)
        return WORKER_REPORTED;
    bury(self, &report->fault);
    return WORKER_DIED;
}

void worker_read_progress(worker_process *self, job_progress *progress)
{
    enum { BATCH = 64 };
    job_progress news[BATCH];
    ssize_t size = sizeof news;
    while (size == sizeof news && (size = read(self->progress, news, sizeof news)) > 0)
        *progress = news[(size_t)size / sizeof *news - 1];
}

int64_t worker_resident_bytes(const worker_process *self)
{
    return (int64_t)cfm_machine_private_bytes(self->pid);
}
