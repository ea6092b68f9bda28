/* Disjoint sets: parent[i] starts as i, and the least member of a set stands for it. */
#ifndef CFM_SUPPORT_SETS_H
#define CFM_SUPPORT_SETS_H

#include <stddef.h>

static inline size_t cfm_set_find(size_t *parent, size_t item)
{
    while (parent[item] != item)
        item = parent[item] = parent[parent[item]];
    return item;
}

static inline void cfm_set_join(size_t *parent, size_t a, size_t b)
{
    a = cfm_set_find(parent, a);
    b = cfm_set_find(parent, b);
    parent[a > b ? a : b] = a < b ? a : b;
}

#endif
