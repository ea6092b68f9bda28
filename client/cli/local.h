/* Solving in this process. */
#ifndef CFM_CLI_LOCAL_H
#define CFM_CLI_LOCAL_H

#include "client/cli/command.h"

/* Solves with a progress bar. The caller destroys the result, which is NULL on a fault. */
cfm_result *cli_solve_job(const cli_options *options, const api_job *job, api_fault *fault);

#endif
