#include "client/cli/output.h"

#include "client/cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool refuse(const char *path, int error, cli_outcome *outcome)
{
    return cli_fail(outcome, CLI_FAILED, 500, "cannot write \"%.400s\": %s", path, strerror(error));
}

static bool is_stream(const char *path)
{
    struct stat status;
    return strcmp(path, "-") == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

static mode_t mode_of_new_files(void)
{
    mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

/* Beside the file that the path leads to, with the permissions of that file if there is one. */
static int open_temporary(cli_sink *sink)
{
    struct stat old;
    bool exists = stat(sink->path, &old) == 0;
    if (exists && S_ISDIR(old.st_mode)) {
        errno = EISDIR;
        return -1;
    }
    if (exists && access(sink->path, W_OK) != 0)
        return -1;
    char *name = NULL;
    sink->target = exists ? realpath(sink->path, NULL) : strdup(sink->path);
    if (!sink->target || asprintf(&name, "%s.XXXXXX", sink->target) < 0)
        return -1;
    sink->temporary = name;
    int descriptor = mkostemp(name, O_CLOEXEC);
    if (descriptor >= 0)
        (void)fchmod(descriptor, exists ? old.st_mode & 0777 : mode_of_new_files());
    return descriptor;
}

bool cli_sink_open(cli_sink *sink, const char *path, cli_outcome *outcome)
{
    *sink = (cli_sink){.path = path};
    if (strcmp(path, "-") == 0)
        sink->descriptor = dup(STDOUT_FILENO);
    else
        sink->descriptor =
            is_stream(path) ? open(path, O_WRONLY | O_CLOEXEC) : open_temporary(sink);
    if (sink->descriptor >= 0)
        return true;
    (void)refuse(path, errno, outcome);
    free(sink->target);
    free(sink->temporary);
    return false;
}

bool cli_check_writable(const char *path, cli_outcome *outcome)
{
    cli_sink trial;
    if (is_stream(path))
        return true;
    if (!cli_sink_open(&trial, path, outcome))
        return false;
    (void)cli_sink_close(&trial, false, outcome);
    return true;
}

bool cli_sink_write(cli_sink *sink, const void *data, size_t size)
{
    for (const char *at = data, *end = at + size; at < end && !sink->error;) {
        ssize_t done = write(sink->descriptor, at, (size_t)(end - at));
        if (done < 0 || cli_interrupted())
            sink->error = done < 0 ? errno : EINTR;
        else
            at += done;
        sink->written = true;
    }
    return !sink->error;
}

bool cli_sink_restart(cli_sink *sink)
{
    return !sink->written || (sink->temporary && ftruncate(sink->descriptor, 0) == 0 &&
                              lseek(sink->descriptor, 0, SEEK_SET) == 0);
}

bool cli_sink_close(cli_sink *sink, bool complete, cli_outcome *outcome)
{
    if (close(sink->descriptor) != 0 && !sink->error)
        sink->error = errno;
    if (complete && !sink->error && sink->temporary && rename(sink->temporary, sink->target) != 0)
        sink->error = errno;
    if ((!complete || sink->error) && sink->temporary)
        unlink(sink->temporary);
    free(sink->target);
    free(sink->temporary);
    return sink->error ? refuse(sink->path, sink->error, outcome) : complete;
}
