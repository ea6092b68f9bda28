/* A pool of threads that share out numbered tasks. */
#ifndef CFM_SUPPORT_POOL_H
#define CFM_SUPPORT_POOL_H

#include <stddef.h>

typedef struct cfm_pool cfm_pool;

/* Works on items [begin, end). `thread` is below cfm_pool_threads, and selects scratch memory. */
typedef void (*cfm_task)(void *shared, size_t begin, size_t end, int thread);

/* `threads` counts the caller. NULL when memory runs out. The others start when they are first
 * needed, and again after a fork. */
cfm_pool *cfm_pool_create(int threads);
void cfm_pool_destroy(cfm_pool *pool);

/* Lets only the first `threads` threads work; 0 lets all. */
void cfm_pool_limit(cfm_pool *pool, int threads);

/* All of them, whatever the limit, which may change between any two runs. */
int cfm_pool_threads(const cfm_pool *pool);

/* Runs `task` on [0, count) in pieces of `grain` items, and returns when all are done. The pieces
 * do not depend on the number of threads, so sums kept by piece (begin / grain) do not either.
 * Tasks must not call this. */
void cfm_pool_run(cfm_pool *pool, size_t count, size_t grain, cfm_task task, void *shared);

static inline size_t cfm_pool_pieces(size_t count, size_t grain)
{
    return (count + grain - 1) / grain;
}

#endif
