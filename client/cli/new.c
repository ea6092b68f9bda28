/* The command new. */
#include "api/draft.h"
#include "client/cli/input.h"

#include <stdlib.h>
#include <string.h>

bool cli_new(const cli_options *options, cli_outcome *outcome)
{
    if (strcmp(options->operand, "-") == 0)
        return cli_misuse(outcome, "the job must name its file: give a path, not -");
    cli_input input = {0};
    api_limits limits = cli_own_limits();
    char *job = NULL;
    if (cli_input_open(&input, options, outcome))
        job = api_job_draft(options->operand, &input.files->body, &limits, &outcome->fault);
    cli_input_close(&input);
    bool ok = job != NULL;
    if (ok)
        fputs(job, stdout);
    free(job);
    return ok;
}
