/* What one solve leaves for the next. */
#ifndef CFM_SOLVE_CONTEXT_H
#define CFM_SOLVE_CONTEXT_H

#include "core/linear/direct.h"

struct cfm_context {
    cfm_pool *pool;
    cfm_direct_cache *cache;
    size_t cache_limit, memory_limit;
    cfm_progress_callback progress;
    void *user;
};

#endif
