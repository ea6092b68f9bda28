/* Ways to find an item's number: by a key, or by its rank in a subset of the grid. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_LOOKUP_H
#define CFM_SCHEMES_SIMPLEX_MESH_LOOKUP_H

#include "core/geometry/band.h"

/* A hash table from keys to numbers. It starts as zeros, and its owner frees `entries`. */
typedef struct {
    struct cfm_map_entry *entries;
    size_t count, capacity;
    bool failed; /* memory ran out, and keys were dropped */
} cfm_map;

/* The key's number, or CFM_NONE. */
uint32_t cfm_map_find(const cfm_map *map, uint64_t key);

/* The key's number, which becomes `number` if it had none. */
uint32_t cfm_map_add(cfm_map *map, uint64_t key, uint32_t number);

static inline uint64_t cfm_pair_key(uint32_t a, uint32_t b)
{
    return a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
}

/* Two different points share a key once in 2^64. */
uint64_t cfm_point_key(const double point[3]);

/* Some of the grid's nodes, or of its cells, each of which goes by its lowest node. */
typedef struct {
    uint64_t *bits;
    uint32_t *before; /* the count of members before each word of bits */
    uint32_t *members;
    size_t words, count;
} cfm_subset;

/* Start it, add members, and then close it. Both return false if memory runs out. */
bool cfm_subset_start(cfm_subset *subset, size_t nodes);
bool cfm_subset_close(cfm_subset *subset);
void cfm_subset_release(cfm_subset *subset);

static inline void cfm_subset_add(cfm_subset *subset, size_t node)
{
    subset->bits[node / 64] |= 1ULL << node % 64;
}

static inline bool cfm_subset_holds(const cfm_subset *subset, size_t node)
{
    return subset->bits[node / 64] >> node % 64 & 1;
}

/* A node's number among the members, or CFM_NONE. */
static inline uint32_t cfm_subset_rank(const cfm_subset *subset, size_t node)
{
    if (!cfm_subset_holds(subset, node))
        return CFM_NONE;
    uint64_t earlier = subset->bits[node / 64] & ((1ULL << node % 64) - 1);
    return subset->before[node / 64] + (uint32_t)__builtin_popcountll(earlier);
}

/* Items that are read together must share their fields. Of at most CFM_BATCH `keys`, this lists the
 * positions of all that equal the first, and erases them to CFM_NONE. Returns how many. */
int cfm_take_group(uint32_t *keys, int count, uint32_t *key, int *positions);

#endif
