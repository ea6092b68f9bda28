#include "core/solve/charges/source_tree.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>

/* Testing a smaller cluster would cost more than summing it. */
enum { SMALLEST_CLUSTER = 16 };

static cfm_source_cluster enclose(const cfm_charge *sources, size_t first, size_t count)
{
    cfm_source_cluster cluster = {cfm_extent_empty(), first, .count = count};
    for (size_t j = first; j < first + count; j++)
        cfm_extent_include(&cluster.box, sources[j].at);
    return cluster;
}

size_t cfm_charges_halve(cfm_charge *charges, size_t count, const cfm_extent *box, int axis)
{
    size_t lower = 0;
    for (size_t j = 0; j < count; j++)
        if (2 * charges[j].at[axis] < box->min[axis] + box->max[axis]) {
            cfm_charge moved = charges[j];
            charges[j] = charges[lower];
            charges[lower++] = moved;
        }
    return lower;
}

typedef struct {
    const cfm_chebyshev *rule;
    const cfm_source_tree *clusters;
} sharing;

static void find_proxies(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const sharing *job = shared;
    const cfm_source_cluster *tree = job->clusters->tree.items;
    for (const cfm_source_cluster *cluster = tree + begin; cluster < tree + end; cluster++)
        for (size_t j = 0; cluster->proxies && j < cluster->count; j++) {
            const cfm_charge *source = &job->clusters->sources[cluster->first + j];
            cfm_chebyshev_share(job->rule, &cluster->box, source->at, source->charge,
                                cluster->proxies);
        }
}

bool cfm_source_tree_build(cfm_pool *pool, const cfm_chebyshev *rule, cfm_charge *sources,
                           size_t count, cfm_source_tree *clusters)
{
    *clusters = (cfm_source_tree){sources, CFM_LIST(cfm_source_cluster)};
    cfm_list *tree = &clusters->tree;
    cfm_source_cluster root = enclose(sources, 0, count);
    cfm_list_append(tree, &root);
    for (size_t c = 0; c < tree->count && !tree->failed; c++) {
        cfm_source_cluster *cluster = (cfm_source_cluster *)tree->items + c;
        if (cluster->count > rule->size) {
            cluster->proxies = cfm_allocate_zeros(rule->size, sizeof(double));
            if (!cluster->proxies)
                return false;
        }
        size_t lower =
            cluster->count > SMALLEST_CLUSTER
                ? cfm_charges_halve(sources + cluster->first, cluster->count, &cluster->box,
                                    cfm_extent_longest_axis(&cluster->box))
                : 0;
        if (lower == 0 || lower == cluster->count)
            continue;
        cfm_source_cluster halves[2] = {
            enclose(sources, cluster->first, lower),
            enclose(sources, cluster->first + lower, cluster->count - lower)};
        cluster->child = (uint32_t)tree->count;
        cfm_list_append(tree, &halves[0]);
        cfm_list_append(tree, &halves[1]);
    }
    if (!tree->failed)
        cfm_pool_run(pool, tree->count, 1, find_proxies, &(sharing){rule, clusters});
    return !tree->failed;
}

void cfm_source_tree_release(cfm_source_tree *clusters)
{
    for (size_t c = 0; c < clusters->tree.count; c++)
        free(((cfm_source_cluster *)clusters->tree.items)[c].proxies);
    free(clusters->tree.items);
}
