/* Files that appear whole or not at all. */
#ifndef CFM_CLI_OUTPUT_H
#define CFM_CLI_OUTPUT_H

#include "client/cli/command.h"

typedef struct {
    const char *path;
    int descriptor;
    char *target, *temporary; /* NULL for a pipe or a device, which is written directly */
    bool written;
    int error; /* the errno of the first failure */
} cli_sink;

/* Finds out before a long solve whether its result will have somewhere to go. */
bool cli_check_writable(const char *path, cli_outcome *outcome);

/* The caller closes a sink that has opened. */
bool cli_sink_open(cli_sink *sink, const char *path, cli_outcome *outcome);
bool cli_sink_write(cli_sink *sink, const void *data, size_t size);

/* Forgets what was written. False if that cannot be done. */
bool cli_sink_restart(cli_sink *sink);

/* Puts the file in place if it is `complete` and every write succeeded, and says whether it did. */
bool cli_sink_close(cli_sink *sink, bool complete, cli_outcome *outcome);

#endif
