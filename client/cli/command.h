/* A command line, and the commands that it can name. */
#ifndef CFM_CLI_COMMAND_H
#define CFM_CLI_COMMAND_H

#include "api/render.h"

#include <stdio.h>

typedef enum {
    CLI_OK = 0,
    CLI_FAILED = 1,
    CLI_USAGE = 2,
    CLI_BAD_JOB = 3,
    CLI_UNAVAILABLE = 4,
    CLI_DENIED = 5,
    CLI_NO_SUCH_JOB = 6,
    CLI_NOT_ENDED = 7,
    CLI_WARNED = 8
} cli_exit;

enum { CLI_MAX_OUTPUTS = 16 };

typedef struct {
    const char *path; /* "-" is standard output */
    api_view view;
} cli_output;

typedef struct {
    const char *operand; /* a job's file, a job's id or an example's name */
    cli_output outputs[CLI_MAX_OUTPUTS];
    int output_count;
    const char *server; /* NULL unless one was named */
    const char *cacert, *key, *status;
    long threads, retries, levels, limit, timeout;
    api_body settings[API_MAX_SETTINGS]; /* each NAME=VALUE */
    size_t setting_count;
    size_t shape[3]; /* zeros keep the job's own */
    bool json, quiet, strict, wait, keep, list, local;
    FILE *report; /* standard output, unless a result goes there */
} cli_options;

/* What a command leaves for main to tell. */
typedef struct {
    api_fault fault; /* if its status is not 0 */
    cli_exit exit;   /* CLI_OK lets the fault's status decide */
} cli_outcome;

cli_exit cli_exit_for(const api_fault *fault);
void cli_tell_fault(const cli_options *options, const api_fault *fault);

/* Sets a fault that has an exit code of its own, as an expression that is false. */
#define cli_fail(outcome, code, status, ...)                                                       \
    ((outcome)->exit = (code), api_fail(&(outcome)->fault, status, NULL, __VA_ARGS__))
#define cli_misuse(outcome, ...) cli_fail(outcome, CLI_USAGE, 400, __VA_ARGS__)

/* Each returns false after setting the outcome's fault. */
typedef bool cli_action(const cli_options *options, cli_outcome *outcome);
cli_action cli_solve_here, cli_check, cli_converge, cli_new, cli_example;

/* The same on a server, which cli_run_there opens, for the job whose id is the operand. */
typedef struct cli_remote cli_remote;
typedef bool cli_remote_action(cli_remote *job);
bool cli_run_there(const cli_options *options, cli_outcome *outcome, cli_remote_action *work);
cli_remote_action cli_solve_there, cli_submit, cli_status, cli_result, cli_cancel, cli_remove,
    cli_list;

typedef struct {
    const char *name;
    const char *operand; /* as the help shows it: in brackets if it is optional, or "" */
    const char *flags;   /* those that it takes, each between spaces */
    const char *purpose;
    cli_action *run;
    cli_remote_action *run_there; /* if `run` is NULL */
} cli_command;

/* Reads the words after the command's name, which is words[0]. */
bool cli_read_options(const cli_command *command, int count, char **words, cli_options *options,
                      cli_outcome *outcome);
void cli_print_flags(const cli_command *command);

#endif
