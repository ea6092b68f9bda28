/* A job's file, and the files that it names. */
#ifndef CFM_CLI_INPUT_H
#define CFM_CLI_INPUT_H

#include "client/cli/command.h"

#include <sys/stat.h>

typedef struct cli_file {
    struct cli_file *next;
    api_body body;
    struct stat identity;
    char name[]; /* as the job has it; "job" for the job */
} cli_file;

/* Starts as all zeros, and is closed after the jobs that were read from it. */
typedef struct {
    const char *path;
    cli_file *files; /* the job first */
} cli_input;

/* The limits that protect a daemon from strangers do not bind a user's own process. */
api_limits cli_own_limits(void);

/* Loads the file that the command line names, as input->files. */
bool cli_input_open(cli_input *input, const cli_options *options, cli_outcome *outcome);

/* Reads the job of the command line, on `shape` nodes unless that is all zeros, and checks that
 * the outputs suit it. May be called again. The caller destroys the job. */
api_job *cli_input_read(cli_input *input, const cli_options *options, const size_t *shape,
                        api_purpose purpose, cli_outcome *outcome);

/* Adds each --set to the files, as the field of a form that a server takes it in. */
bool cli_input_add_settings(cli_input *input, const cli_options *options, api_fault *fault);
void cli_input_close(cli_input *input);

#endif
