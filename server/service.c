#include "server/service.h"

#include "server/faults.h"
#include "server/support/clock.h"
#include "server/support/log.h"
#include "server/support/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    HEAVY_WORK_BYTES = 128 << 20, /* about what the longest formulas or the largest picture take */
    LOCK_TRIES = 20,      /* a daemon that was just killed may hold the lock a moment longer */
    LOSSES_AN_ATTEMPT = 4 /* a daemon's death is seldom the job's doing, so more are forgiven */
};
static const double LOCK_RETRY_SECONDS = 0.05;
static const double STORE_RETRY_SECONDS = 1;

static bool make_folders(const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/", folder);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0700) != 0 && errno != EEXIST && access(path, F_OK) != 0)
            return false;
        *slash = '/';
    }
    return access(folder, W_OK | X_OK) == 0;
}

static bool lock(int fd)
{
    for (int i = 1; fd >= 0; i++) {
        if (flock(fd, LOCK_EX | LOCK_NB) == 0)
            return true;
        if (errno != EWOULDBLOCK || i == LOCK_TRIES)
            break;
        clock_sleep(LOCK_RETRY_SECONDS);
    }
    return false;
}

/* A lock file may be deleted as stale, and a lock on the folder does not reach across NFS. */
static bool lock_folder(service *self)
{
    self->folder = open(self->options->data_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!lock(self->folder))
        return false;
    self->lock_file = openat(self->folder, "lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return lock(self->lock_file);
}

/* With a shared store the folder holds only files without names, and needs no lock. */
static bool take_folder(service *self)
{
    const char *folder = self->options->data_dir;
    if (make_folders(folder) && (self->options->store || lock_folder(self)))
        return true;
    log_message("error", "start", "the data folder %s: %s; choose another with --data-dir", folder,
                errno == EWOULDBLOCK ? "another cfmd is using it" : strerror(errno));
    return false;
}

/* A database that starts together with its daemons is given one lease to come up. */
static bool open_store(service *self)
{
    const options *given = self->options;
    store_settings settings = {.url = given->store,
                               .folder = given->data_dir,
                               .spools = &self->spools,
                               .events = &self->events,
                               .lease = (int64_t)(given->lease * MICROSECONDS),
                               .keep = (int64_t)(given->keep * MICROSECONDS),
                               .max_bytes = (int64_t)given->max_disk};
    double deadline = clock_seconds() + (given->store ? given->lease : 0);
    while (store_open(&settings, &self->store) == STORE_UNAVAILABLE && clock_seconds() < deadline)
        if (signals_wait(1, STORE_RETRY_SECONDS))
            break;
    if (self->store && (given->store || service_recover_jobs(self) == STORE_OK))
        return true;
    log_message("error", "start", "the job store could not be opened");
    return false;
}

/* The daemon has what the jobs leave: by default a third as much as they have. */
static unsigned heavy_work_limit(const options *settings)
{
    size_t that_fit = settings->max_memory / 3 / HEAVY_WORK_BYTES;
    return 1 + (unsigned)(that_fit < settings->threads ? that_fit : settings->threads);
}

bool service_open(service *self, const options *settings)
{
    *self = (service){.options = settings,
                      .spools = {.folder = settings->data_dir, .limit = settings->max_disk},
                      .folder = -1,
                      .lock_file = -1};
    events_init(&self->events);
    metrics_init(&self->metrics);
    sem_init(&self->heavy_work, 0, heavy_work_limit(settings));
    if (!take_folder(self) || !open_store(self))
        return false;
    self->scheduler = scheduler_create((int)settings->workers, (int)settings->threads,
                                       (int64_t)settings->max_memory);
    self->workers = workers_create((int)settings->workers, &self->metrics);
    if (!self->scheduler || !self->workers)
        log_message("error", "start", "out of memory");
    return self->scheduler && self->workers;
}

void service_close(service *self)
{
    workers_destroy(self->workers);
    scheduler_destroy(self->scheduler);
    store_close(self->store);
    sem_destroy(&self->heavy_work);
    if (self->lock_file >= 0)
        close(self->lock_file);
    if (self->folder >= 0)
        close(self->folder);
}

void service_enter_phase(service *self, service_phase phase)
{
    self->phase = phase;
    if (phase == STOPPING)
        store_hurry(self->store);
    events_notify(&self->events, NULL);
}

store_status service_recover_jobs(service *self)
{
    int losses = LOSSES_AN_ATTEMPT * (int)self->options->max_attempts;
    api_fault fault;
    fault_set(&fault, 500, "daemon_lost",
              "the daemon that ran this job died %d times: see its log, and send the job again",
              losses);
    char *problem = api_fault_to_text(&fault);
    store_status status = problem ? store_recover(self->store, losses, problem) : STORE_UNAVAILABLE;
    free(problem);
    return status;
}

void service_begin_heavy_work(service *self)
{
    while (sem_wait(&self->heavy_work) != 0 && errno == EINTR)
        continue;
}

void service_end_heavy_work(service *self)
{
    sem_post(&self->heavy_work);
}
