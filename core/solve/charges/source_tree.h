/* Sources in a tree of clusters. Seen from afar, a large cluster is a grid of proxy sources. */
#ifndef CFM_SOLVE_CHARGES_SOURCE_TREE_H
#define CFM_SOLVE_CHARGES_SOURCE_TREE_H

#include "core/problem/problem.h"
#include "core/solve/charges/chebyshev.h"
#include "core/support/extent.h"

typedef struct {
    cfm_extent box;
    size_t first, count; /* of the sources */
    uint32_t child;      /* the first of two, or 0 */
    double *proxies;     /* strengths at the box's Chebyshev points; NULL if those are no fewer */
} cfm_source_cluster;

typedef struct {
    cfm_charge *sources; /* borrowed, and reordered */
    cfm_list tree;       /* cfm_source_cluster, from the root on */
} cfm_source_tree;

/* False if memory runs out. Release `clusters` then too. */
bool cfm_source_tree_build(cfm_pool *pool, const cfm_chebyshev *rule, cfm_charge *sources,
                           size_t count, cfm_source_tree *clusters);
void cfm_source_tree_release(cfm_source_tree *clusters);

/* Brings those in the lower half of a box to the front, and counts them. */
size_t cfm_charges_halve(cfm_charge *charges, size_t count, const cfm_extent *box, int axis);

#endif
