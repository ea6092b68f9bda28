/* A greedy cover, slab by slab along x so that threads share nothing. */
#include "core/schemes/cfm/atlas/cover.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/memory.h"

#include <stdlib.h>

enum { SLAB_BINS = 24 };

typedef struct {
    const cfm_sites *sites;
    double radius, alignment;
    uint32_t *leader;
    double *squared; /* the distance to it */
} covering;

static void lead(const covering *job, uint32_t chosen, uint32_t begin, uint32_t end)
{
    const cfm_site *items = job->sites->items;
    cfm_nearby nearby;
    cfm_sites_near(job->sites, items[chosen].surface, items[chosen].centre, job->radius, &nearby);
    job->leader[chosen] = chosen;
    job->squared[chosen] = 0;
    for (int n = 0; n < nearby.count; n++) {
        uint32_t i = nearby.items[n].number;
        if (i >= begin && i < end && cfm_clearly_less(nearby.items[n].squared, job->squared[i]) &&
            cfm_dot(items[i].normal, items[chosen].normal) > job->alignment) {
            job->leader[i] = chosen;
            job->squared[i] = nearby.items[n].squared;
        }
    }
}

static void cover_slab(void *shared, size_t first_bin, size_t end_bin, int thread)
{
    (void)thread;
    const covering *job = shared;
    const cfm_grid *bins = &job->sites->tiling.bins;
    size_t lines = cfm_grid_lines(bins) / (size_t)bins->shape[0];
    uint32_t begin = job->sites->table.line_start[first_bin * lines];
    uint32_t end = job->sites->table.line_start[end_bin * lines];
    for (uint32_t i = begin; i < end; i++) {
        job->leader[i] = CFM_NONE;
        job->squared[i] = INFINITY;
    }
    for (uint32_t i = begin; i < end; i++)
        if (job->leader[i] == CFM_NONE)
            lead(job, i, begin, end);
}

uint32_t *cfm_sites_cover(cfm_pool *pool, const cfm_sites *sites, double radius, double alignment)
{
    covering job = {sites, radius, alignment, cfm_allocate(sites->count, sizeof(uint32_t)),
                    cfm_allocate(sites->count, sizeof(double))};
    if (job.leader && job.squared) {
        cfm_pool_run(pool, (size_t)sites->tiling.bins.shape[0], SLAB_BINS, cover_slab, &job);
    } else {
        free(job.leader);
        job.leader = NULL;
    }
    free(job.squared);
    return job.leader;
}
