/* What the libFuzzer targets share. */
#ifndef CFM_TESTS_FUZZ_H
#define CFM_TESTS_FUZZ_H

#include "core/cfm.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition) require_at(condition, #condition, __FILE__, __LINE__)

static inline void require_at(bool holds, const char *text, const char *file, int line)
{
    if (!holds) {
        fprintf(stderr, "%s:%d: %s is false\n", file, line, text);
        abort();
    }
}

/* A much refined mesh takes a minute with all these checks. A mesh reports each level of its
 * refinement, and one that is made before the deadline is small enough to solve. */
static inline bool until_a_large_mesh(void *deadline, const char *stage, double fraction)
{
    (void)fraction;
    return strcmp(stage, "mesh") != 0 || clock() < *(const clock_t *)deadline;
}

/* A solve gives a solution that is finite at the first `nodes` but within bodies, or NULL for a
 * reason that it states and that lies in the job. */
static inline cfm_result *solve_soundly(const cfm_problem *problem, size_t nodes)
{
    cfm_context *context = NULL;
    cfm_result *result = NULL;
    cfm_error error = {0};
    require(cfm_context_create(1, &context, NULL) == CFM_OK);
    cfm_context_set_memory_limit(context, 256 << 20);
    clock_t deadline = clock() + CLOCKS_PER_SEC / 4;
    cfm_context_set_progress(context, until_a_large_mesh, &deadline);
    cfm_status status = cfm_solve(context, problem, &result, &error);
    cfm_context_destroy(context);
    require(status == CFM_OK || status == CFM_CANCELLED ||
            (status <= CFM_NOT_CONVERGED && *error.message));
    for (size_t i = 0; !status && i < nodes; i++)
        require(isfinite(cfm_result_solution(result)[i]) ||
                (isnan(cfm_result_solution(result)[i]) && cfm_result_regions(result)[i] > 0));
    return status ? NULL : result;
}

#endif
