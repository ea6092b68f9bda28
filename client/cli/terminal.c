#include "client/cli/terminal.h"

#include "api/text/text.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define SECONDS_BETWEEN_DRAWS 0.1

static volatile sig_atomic_t caught;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

cli_progress cli_progress_start(bool quiet)
{
    return (cli_progress){.enabled = !quiet && isatty(STDERR_FILENO), .started = now()};
}

bool cli_progress_show(void *progress, const char *stage, double fraction)
{
    static const char bar[] = "##############################";
    const int width = sizeof bar - 1;
    cli_progress *own = progress;
    if (!own->enabled ||
        (strcmp(stage, own->stage) == 0 && now() - own->drawn < SECONDS_BETWEEN_DRAWS))
        return true;
    snprintf(own->stage, sizeof own->stage, "%s", stage);
    api_make_printable(own->stage);
    own->shown = true;
    own->drawn = now();
    fraction = fmin(fmax(fraction, 0), 1);
    fprintf(stderr, "\r%-12s [%-*.*s] %3.0f%% %6.1f s\033[K", own->stage, width,
            (int)(fraction * width), bar, 100 * fraction, own->drawn - own->started);
    return true;
}

void cli_progress_clear(cli_progress *progress)
{
    if (progress->shown)
        fputs("\r\033[K", stderr);
    progress->shown = false;
}

static void note_signal(int number)
{
    caught = number;
}

void cli_catch_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction once = {.sa_handler = note_signal, .sa_flags = SA_RESETHAND};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction before;
        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(numbers[i], &once, NULL);
    }
}

bool cli_interrupted(void)
{
    return caught != 0;
}

void cli_end_if_interrupted(void)
{
    if (caught) {
        signal(caught, SIG_DFL);
        raise(caught);
    }
}

void cli_sleep(double seconds)
{
    const struct timespec step = {.tv_nsec = 20000000};
    for (double end = now() + seconds; !caught && now() < end;)
        nanosleep(&step, NULL);
}
