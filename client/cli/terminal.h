/* The progress bar, and interruption. */
#ifndef CFM_CLI_TERMINAL_H
#define CFM_CLI_TERMINAL_H

#include <stdbool.h>

typedef struct {
    bool enabled, shown;
    double started, drawn;
    char stage[24];
} cli_progress;

/* The bar appears only if standard error is a terminal. */
cli_progress cli_progress_start(bool quiet);

/* A cfm_progress_callback, whose `progress` is a cli_progress. */
bool cli_progress_show(void *progress, const char *stage, double fraction);
void cli_progress_clear(cli_progress *progress);

/* From here on the first SIGINT, SIGTERM or SIGHUP only sets a flag, so that the command can undo
 * its work. main then ends by that signal. */
void cli_catch_signals(void);
bool cli_interrupted(void);
void cli_end_if_interrupted(void);

/* Wakes early if interrupted. */
void cli_sleep(double seconds);

#endif
