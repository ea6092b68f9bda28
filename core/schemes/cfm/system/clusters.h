/* Floating clusters: connected sets of nodes whose beta is at least some value, with lower beta all
 * around them and no wall or body that fixes their level. Clusters for different values nest. */
#ifndef CFM_SYSTEM_CLUSTERS_H
#define CFM_SYSTEM_CLUSTERS_H

#include "core/schemes/cfm/system/stencils.h"

typedef struct {
    double beta;        /* the least within it */
    uint32_t enclosing; /* or CFM_NONE; always a later cluster */
} cfm_cluster;

typedef struct {
    cfm_cluster *items;
    size_t count; /* 0 unless the media are balanced */
    /* If they are not, the greatest ratio of a floating beta to the least, or to that which a
     * resistance amounts to; else 1. */
    double amplification;
    cfm_run *runs; /* of nodes in one zone, covering the grid */
    size_t run_count;
    cfm_table table;  /* of the runs, by their last node */
    uint32_t *of_run; /* the smallest cluster that holds it, or CFM_NONE */

    bool anchored; /* whether a wall, a body or a reaction fixes the level anywhere */
    /* Where there are bodies: the connected sets whose level nothing fixes. The open one, if any,
     * is left to a singular solver. All three may be CFM_NONE. */
    size_t pocket_count;
    uint32_t open_pocket, *pocket_of_run, *pocket_of_conductor;
} cfm_clusters;

/* Finds nothing if no surface is coupled. Release `clusters` after failure too. */
cfm_status cfm_clusters_find(cfm_work *work, const cfm_stencils *stencils, cfm_clusters *clusters);
void cfm_clusters_release(cfm_clusters *clusters);

static inline uint32_t cfm_run_at(const cfm_clusters *clusters, const cfm_grid *grid,
                                  const int index[3])
{
    return cfm_table_seek(&clusters->table, cfm_grid_line_of(grid, index), index[grid->dim - 1]);
}

/* Whether `outer` is `inner` or encloses it. `inner` may be CFM_NONE. */
static inline bool cfm_cluster_holds(const cfm_clusters *clusters, uint32_t outer, uint32_t inner)
{
    while (inner < outer)
        inner = clusters->items[inner].enclosing;
    return inner == outer;
}

/* The zone of least beta on the way from one zone to another, both included. */
int cfm_weakest_zone(const cfm_stencils *stencils, int a, int b);

#endif
