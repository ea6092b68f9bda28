/* cfmd: starts the service, serves until a signal, and drains. */
#include "api/startup.h"
#include "server/http/http.h"
#include "server/store/credentials.h"
#include "server/support/clock.h"
#include "server/support/log.h"
#include "server/support/signals.h"
#include "server/work/dispatch.h"

#include <malloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum {
    EXIT_USAGE = 2,
    OWN_FILES = 32,
    FILES_A_WORKER = 6,     /* its socket and pipe, and the request and result of two jobs */
    FILES_A_CONNECTION = 3, /* its socket, request and result */
    MALLOC_ARENAS = 4       /* by default each of many threads keeps a heap of its own */
};
static const double DRAIN_CHECK_SECONDS = 0.01;
static const double LAST_REPLY_SECONDS = 1; /* to tell the clients of abandoned jobs */

/* Connections beyond the descriptors would starve the store and the workers of them. */
static void fit_connections(options *settings)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return;
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    size_t own = OWN_FILES + SPARE_CONNECTIONS + FILES_A_WORKER * settings->workers;
    size_t most = files.rlim_max > own ? (files.rlim_max - own) / FILES_A_CONNECTION + 1 : 1;
    if (most >= settings->max_connections)
        return;
    log_message("warning", "start", "only %zu connections fit: raise the limit on open files",
                most);
    settings->max_client_connections =
        1 + settings->max_client_connections * most / settings->max_connections;
    settings->max_connections = most;
}

static void prepare_process(options *settings)
{
    fit_connections(settings);
    umask(S_IRWXG | S_IRWXO);
    mallopt(M_ARENA_MAX, MALLOC_ARENAS);
    signals_catch();
    if (settings->store)
        credentials_find_password_file();
}

/* A second signal ends the wait. */
static void await_zero(const atomic_int *count, double deadline)
{
    while (*count > 0 && clock_seconds() < deadline && !signals_wait(2, DRAIN_CHECK_SECONDS))
        continue;
}

static void drain(service *daemon)
{
    double deadline = clock_seconds() + daemon->options->drain;
    service_enter_phase(daemon, DRAINING);
    log_message("info", "draining", "running jobs have %g s; signal again to stop at once",
                daemon->options->drain);
    await_zero(&daemon->jobs_under_way, deadline);
    service_enter_phase(daemon, STOPPING);
    await_zero(&daemon->requests_under_way, fmax(deadline, clock_seconds() + LAST_REPLY_SECONDS));
}

static bool serve(service *daemon)
{
    http_server server;
    dispatcher *background = http_start(&server, daemon) ? dispatcher_start(daemon) : NULL;
    bool served = background != NULL;
    if (served) {
        while (!signals_wait(1, 3600))
            continue;
        drain(daemon);
    }
    http_stop(&server);
    dispatcher_join(background);
    return served;
}

static bool run(options *settings)
{
    service daemon;
    prepare_process(settings);
    bool served = service_open(&daemon, settings) && serve(&daemon);
    service_close(&daemon);
    if (served)
        log_message("info", "stopped", "stored jobs that have not ended stay in the queue");
    return served;
}

int main(int argc, char **argv)
{
    options settings;
    api_fault fault;
    api_finish_startup();
    if (argc == 2 && strcmp(argv[1], WORKER_FLAG) == 0)
        return worker_main();
    if (!options_read(&settings, argc, argv, &fault)) {
        fprintf(stderr, "cfmd: %s\n", fault.detail);
        return EXIT_USAGE;
    }
    if (settings.help)
        options_print_help(stdout);
    else if (settings.version)
        printf("cfmd %s\n", cfm_version());
    else if (!(settings.health_check ? http_check_health(&settings) : run(&settings)))
        return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
