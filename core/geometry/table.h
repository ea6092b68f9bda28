/* Finds the items at given indices of a grid, among items sorted by index in C order. */
#ifndef CFM_GEOMETRY_TABLE_H
#define CFM_GEOMETRY_TABLE_H

#include "core/support/space.h"

#include <stdint.h>

/* Seeking is the inner loop of every search, so it counts bits and never branches. */
typedef struct {
    uint64_t taken;  /* a bit for each of 64 positions that has items */
    uint32_t before; /* how many such bits the earlier words have */
} cfm_table_word;

typedef struct {
    uint32_t *line_start;  /* a line's first item, with the count of all at the end */
    int *position;         /* of each item along its line */
    size_t line_words;     /* enough for one position beyond the line */
    cfm_table_word *words; /* by line */
    uint32_t *bit_start;   /* the first item of each bit, likewise ended */
} cfm_table;

/* Each of the items, `size` bytes apart, begins with its index, an int[3]. */
bool cfm_table_build(cfm_table *table, const cfm_grid *grid, const void *items, size_t count,
                     size_t size);
void cfm_table_release(cfm_table *table);

/* The first item of a line at or after `position`, which is from 0 to the line's length; the line's
 * end if there is none. */
static inline uint32_t cfm_table_seek(const cfm_table *table, size_t line, int position)
{
    const cfm_table_word *word = &table->words[line * table->line_words + (size_t)position / 64];
    uint64_t earlier = word->taken & ((UINT64_C(1) << (size_t)position % 64) - 1);
    return table->bit_start[word->before + (uint32_t)__builtin_popcountll(earlier)];
}

/* Whether `item`, found by seeking in a line, is still in that line and at or before `position`. */
static inline bool cfm_table_holds(const cfm_table *table, size_t line, uint32_t item, int position)
{
    return item < table->line_start[line + 1] && table->position[item] <= position;
}

#endif
