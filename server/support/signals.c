#include "server/support/signals.h"

#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* A handler rather than sigwait: a library may start threads before main could block anything. */
static int arrivals = -1;
static uint64_t received;

static void note_signal(int number)
{
    uint64_t one = 1;
    ssize_t written = write(arrivals, &one, sizeof one);
    (void)written;
    (void)number;
}

void signals_catch(void)
{
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    arrivals = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* the write fails instead */
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, a worker's end could not be read */
}

bool signals_wait(int count, double seconds)
{
    struct pollfd source = {.fd = arrivals, .events = POLLIN};
    uint64_t more = 0;
    if (received < (uint64_t)count)
        poll(&source, 1, (int)(1000 * seconds));
    if (read(arrivals, &more, sizeof more) == sizeof more)
        received += more;
    return received >= (uint64_t)count;
}
