#include "core/solve/context.h"

#include "core/support/failure.h"
#include "core/support/machine.h"

#include <stdlib.h>

enum { DEFAULT_CACHE_BYTES = 256 << 20 };

cfm_status cfm_context_create(int threads, cfm_context **context, cfm_error *error)
{
    cfm_context *made = malloc(sizeof *made);
    *context = NULL;
    if (!made)
        return cfm_fail_memory(error);
    cfm_machine machine = cfm_machine_measure("");
    *made = (cfm_context){.pool = cfm_pool_create(threads > 0 ? threads : (int)machine.cores),
                          .cache = cfm_direct_cache_create(),
                          .cache_limit = DEFAULT_CACHE_BYTES,
                          .memory_limit = (size_t)machine.bytes};
    if (!made->pool || !made->cache) {
        cfm_context_destroy(made);
        return cfm_fail_memory(error);
    }
    *context = made;
    return CFM_OK;
}

void cfm_context_destroy(cfm_context *context)
{
    if (!context)
        return;
    if (context->cache)
        cfm_direct_cache_destroy(context->cache);
    cfm_pool_destroy(context->pool);
    free(context);
}

void cfm_context_set_threads(cfm_context *context, int threads)
{
    cfm_pool_limit(context->pool, threads);
}

void cfm_context_set_cache_limit(cfm_context *context, size_t bytes)
{
    context->cache_limit = bytes;
    cfm_direct_cache_trim(context->cache, bytes);
}

void cfm_context_set_memory_limit(cfm_context *context, size_t bytes)
{
    context->memory_limit = bytes;
}

void cfm_context_set_progress(cfm_context *context, cfm_progress_callback callback, void *user)
{
    context->progress = callback;
    context->user = user;
}
