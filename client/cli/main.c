/* cfm: solves jobs in its own process, or on a cfmd. */
#include "api/startup.h"
#include "api/text/text.h"
#include "client/cli/command.h"
#include "client/cli/terminal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define REMOTE " server cacert retries json "
#define RESULT " output format field slice size range strict quiet "

static bool solve(const cli_options *options, cli_outcome *outcome)
{
    bool here = options->local || !options->server;
    if (!here && (options->threads || options->shape[0]))
        return cli_misuse(outcome, "--threads and --shape do not reach a server: add --local");
    if (here && (options->timeout || options->keep))
        return cli_misuse(outcome, "--timeout and --keep are for a server: add --server URL");
    return here ? cli_solve_here(options, outcome)
                : cli_run_there(options, outcome, cli_solve_there);
}

static const cli_command commands[] = {
    {"solve", "JOB", RESULT REMOTE "set local threads shape timeout keep ",
     "solve a job here, or on the server that is named", .run = solve},
    {"check", "JOB", " set shape json ", "validate a job, and estimate its memory and time",
     .run = cli_check},
    {"converge", "JOB", " set levels shape threads quiet json ",
     "refine a job's grid, and tabulate errors and orders", .run = cli_converge},
    {"new", "FILE", "", "print a job for an STL mesh, an image or a PQR molecule", .run = cli_new},
    {"example", "[NAME]", " list ", "print a job to start from", .run = cli_example},
    {"submit", "JOB", REMOTE "set timeout key ", "queue a job on a server, and print its id",
     .run_there = cli_submit},
    {"status", "ID", REMOTE "wait quiet ", "show how a job is doing", .run_there = cli_status},
    {"result", "ID", RESULT REMOTE "wait ", "fetch a job's result", .run_there = cli_result},
    {"cancel", "ID", REMOTE, "stop a job that is queued or running", .run_there = cli_cancel},
    {"remove", "ID", REMOTE, "delete a job that has ended, with its result",
     .run_there = cli_remove},
    {"list", "", REMOTE "status limit ", "list a server's jobs, newest first",
     .run_there = cli_list},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static void print_overview(FILE *stream)
{
    fputs("Usage: cfm COMMAND [FLAGS]\n"
          "Solves Poisson problems with jumps across level-set interfaces.\n\n",
          stream);
    for (int i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-8s %-7s %s\n", commands[i].name, commands[i].operand,
                commands[i].purpose);
    fputs("\nJOB is a JSON file, or - for standard input. To begin:\n"
          "  cfm example > job.json && cfm solve job.json -o u.npy -o u.png\n"
          "  cfm new part.stl | cfm solve -\n\n"
          "cfm COMMAND --help lists a command's flags, and cfm --version gives the version.\n"
          "CFM_SERVER names a server, and CFM_TOKEN holds its token.\n\n"
          "Exit codes: 0 done, 1 failed, 2 wrong usage, 3 the job is at fault, 4 the server is\n"
          "away or busy, 5 token refused, 6 no such job, 7 not ended yet, 8 warnings (--strict).\n",
          stream);
}

static const cli_command *find_command(const char *name, cli_outcome *outcome)
{
    const char *names[COMMAND_COUNT + 1] = {NULL};
    for (int i = 0; i < COMMAND_COUNT; i++)
        names[i] = commands[i].name;
    int index = api_word_index(names, name);
    if (index >= 0)
        return &commands[index];
    if (*name == '-') {
        (void)cli_misuse(outcome, "put the command before %.60s, as in cfm solve FLAGS JOB", name);
        return NULL;
    }
    bool close = false;
    const char *nearest = api_nearest_word(names, name, &close);
    (void)cli_misuse(outcome, "there is no command \"%.60s\": use %s", name,
                     close ? nearest : api_list_words(names).text);
    return NULL;
}

static bool is_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static bool run(int count, char **words, cli_options *options, cli_outcome *outcome)
{
    bool help = is_help(words[0]) || strcmp(words[0], "help") == 0;
    if (strcmp(words[0], "--version") == 0) {
        printf("cfm %s\n", cfm_version());
        return true;
    }
    if (help && count == 1) {
        print_overview(stdout);
        return true;
    }
    const cli_command *command = find_command(words[help], outcome);
    if (!command)
        return false;
    for (int i = 1; i < count; i++)
        help = help || is_help(words[i]);
    if (!help)
        return cli_read_options(command, count, words, options, outcome) &&
               (command->run ? command->run(options, outcome)
                             : cli_run_there(options, outcome, command->run_there));
    printf("Usage: cfm %s [FLAGS] %s\nTo %s.\n\n", command->name, command->operand,
           command->purpose);
    cli_print_flags(command);
    return true;
}

int main(int argc, char **argv)
{
    api_finish_startup();
    if (argc < 2) {
        print_overview(stderr);
        return CLI_USAGE;
    }
    cli_options options = {.report = stdout};
    cli_outcome outcome = {0};
    bool ok = run(argc - 1, argv + 1, &options, &outcome);
    if (fflush(stdout) != 0 && ok)
        ok = cli_fail(&outcome, CLI_FAILED, 500, "cannot write the output: %s", strerror(errno));
    cli_end_if_interrupted();
    if (!ok)
        cli_tell_fault(&options, &outcome.fault);
    return (int)(ok || outcome.exit ? outcome.exit : cli_exit_for(&outcome.fault));
}
