/* How a fault ends a command. */
#include "client/cli/command.h"

#include <stdlib.h>

cli_exit cli_exit_for(const api_fault *fault)
{
    switch (fault->status) {
    case 400:
    case 413:
    case 422:
        return CLI_BAD_JOB;
    case 401:
    case 403:
        return CLI_DENIED;
    case 404:
        return CLI_NO_SUCH_JOB;
    case 429:
    case 502:
    case 503:
    case 504:
    case 507:
        return CLI_UNAVAILABLE;
    default:
        return CLI_FAILED;
    }
}

void cli_tell_fault(const cli_options *options, const api_fault *fault)
{
    fprintf(stderr, "cfm: %s%s%s\n", fault->pointer, *fault->pointer ? ": " : "", fault->detail);
    char *document = options->json && options->report == stdout ? api_fault_to_text(fault) : NULL;
    if (document)
        puts(document);
    free(document);
}
