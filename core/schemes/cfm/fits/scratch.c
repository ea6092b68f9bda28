#include "core/schemes/cfm/fits/scratch.h"

#include "core/support/memory.h"

#include <stdlib.h>

cfm_scratch *cfm_scratch_create(const cfm_pool *pool, int most_columns)
{
    int threads = cfm_pool_threads(pool);
    cfm_scratch *scratch = cfm_allocate((size_t)threads, sizeof *scratch);
    bool ready = scratch;
    for (int t = 0; scratch && t < threads; t++)
        ready = cfm_dense_allocate(&scratch[t].fit, CFM_MAX_ROWS, most_columns) && ready;
    if (ready)
        return scratch;
    cfm_scratch_destroy(scratch, pool);
    return NULL;
}

void cfm_scratch_destroy(cfm_scratch *scratch, const cfm_pool *pool)
{
    for (int t = 0; scratch && t < cfm_pool_threads(pool); t++)
        cfm_dense_release(&scratch[t].fit);
    free(scratch);
}
