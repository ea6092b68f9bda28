/* Allocation with checked sizes. Everything here is released with free(). */
#ifndef CFM_SUPPORT_MEMORY_H
#define CFM_SUPPORT_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* Uninitialised, aligned to a cache line, and on huge pages when large. NULL only on failure. */
void *cfm_allocate(size_t count, size_t size);

/* Zeroed. NULL only on failure. */
void *cfm_allocate_zeros(size_t count, size_t size);

/* Grows the array whose pointer is at `items` to hold `needed` elements; unchanged on failure. */
bool cfm_reserve(void *items, size_t *capacity, size_t needed, size_t size);

#endif
