#include "core/support/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, PAGE = 4096, HUGE_PAGE = 2 << 20 };

/* Faulting in small pages costs more than a pass of the solver over them. */
static void *prefer_huge_pages(void *block, size_t bytes)
{
    if (block && bytes >= HUGE_PAGE) {
        size_t skip = (PAGE - (uintptr_t)block % PAGE) % PAGE;
        (void)madvise((char *)block + skip, bytes - skip, MADV_HUGEPAGE);
    }
    return block;
}

void *cfm_allocate(size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
    bytes = (bytes / alignment + 1) * alignment;
    return prefer_huge_pages(aligned_alloc(alignment, bytes), bytes);
}

void *cfm_allocate_zeros(size_t count, size_t size)
{
    return prefer_huge_pages(calloc(count ? count : 1, size ? size : 1), count * size);
}

bool cfm_reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity)
        return true;
    size_t grown = needed + needed / 2 + 16;
    size_t bytes = 0;
    if (grown < needed || __builtin_mul_overflow(grown, size, &bytes) || bytes == 0)
        return false;
    void *block = NULL;
    memcpy(&block, items, sizeof block);
    block = realloc(block, bytes);
    if (!block)
        return false;
    memcpy(items, &block, sizeof block);
    *capacity = grown;
    return true;
}
