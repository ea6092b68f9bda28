#include "core/support/list.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

bool cfm_list_make_room(cfm_list *list, size_t count)
{
    list->failed = list->failed ||
                   !cfm_reserve(&list->items, &list->capacity, list->count + count + 1, list->size);
    return !list->failed;
}

void cfm_list_append(cfm_list *list, const void *item)
{
    void *slot = cfm_list_extend(list, 1);
    if (slot)
        memcpy(slot, item, list->size);
}

typedef struct {
    cfm_collector collector;
    void *shared;
    size_t grain, size;
    cfm_list *pieces;
    char **targets; /* where each piece goes */
} collection;

static void collect_piece(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    collection *job = shared;
    cfm_list own = {.size = job->size}; /* on the stack, clear of other threads' cache lines */
    job->collector(job->shared, begin, end, &own);
    job->pieces[begin / job->grain] = own;
}

static void move_pieces(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    collection *job = shared;
    for (size_t i = begin; i < end; i++)
        if (job->pieces[i].count)
            memcpy(job->targets[i], job->pieces[i].items, job->pieces[i].count * job->size);
}

static bool join_pieces(cfm_pool *pool, collection *job, size_t pieces, cfm_list *all)
{
    size_t total = all->count;
    for (size_t i = 0; i < pieces; i++) {
        if (job->pieces[i].failed)
            return false;
        total += job->pieces[i].count;
    }
    char *joined = cfm_allocate(total, all->size);
    if (!joined)
        return false;
    if (all->count)
        memcpy(joined, all->items, all->count * all->size);
    for (size_t i = 0; i < pieces; all->count += job->pieces[i++].count)
        job->targets[i] = joined + all->count * all->size;
    cfm_pool_run(pool, pieces, 16, move_pieces, job);
    free(all->items);
    all->items = joined;
    all->capacity = total;
    return true;
}

bool cfm_collect(cfm_pool *pool, size_t count, size_t grain, cfm_collector collector, void *shared,
                 cfm_list *all)
{
    size_t pieces = cfm_pool_pieces(count, grain);
    collection job = {collector,
                      shared,
                      grain,
                      all->size,
                      cfm_allocate_zeros(pieces, sizeof(cfm_list)),
                      cfm_allocate(pieces, sizeof(char *))};
    bool done = job.pieces && job.targets;
    if (done) {
        cfm_pool_run(pool, count, grain, collect_piece, &job);
        done = join_pieces(pool, &job, pieces, all);
    }
    for (size_t i = 0; job.pieces && i < pieces; i++)
        free(job.pieces[i].items);
    free(job.pieces);
    free(job.targets);
    return done;
}

void cfm_counts_to_starts(uint32_t *counts, size_t count)
{
    uint32_t total = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t own = counts[i];
        counts[i] = total;
        total += own;
    }
    counts[count] = total;
}
