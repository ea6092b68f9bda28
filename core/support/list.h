/* A growing array, and a way for many threads to fill one in a fixed order. */
#ifndef CFM_SUPPORT_LIST_H
#define CFM_SUPPORT_LIST_H

#include "core/support/pool.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    void *items; /* the owner frees it */
    size_t count, capacity;
    size_t size; /* of one item */
    bool failed; /* memory ran out, and items were dropped */
} cfm_list;

#define CFM_LIST(type) ((cfm_list){.size = sizeof(type)})

bool cfm_list_make_room(cfm_list *list, size_t count);

/* Room for `count` more items at the end, or NULL. */
static inline void *cfm_list_extend(cfm_list *list, size_t count)
{
    if ((list->failed || list->count + count >= list->capacity) && !cfm_list_make_room(list, count))
        return NULL;
    list->count += count;
    return (char *)list->items + (list->count - count) * list->size;
}

void cfm_list_append(cfm_list *list, const void *item);

typedef void (*cfm_collector)(void *shared, size_t begin, size_t end, cfm_list *out);

/* Runs `collector` on the pieces of [0, count), and appends what they found to `all`, in order. */
bool cfm_collect(cfm_pool *pool, size_t count, size_t grain, cfm_collector collector, void *shared,
                 cfm_list *all);

/* Turns `count` counts into count + 1 starts. */
void cfm_counts_to_starts(uint32_t *counts, size_t count);

#endif
