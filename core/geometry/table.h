/* Finds the items at given indices of a grid, among items sorted by index in C order. */
#ifndef CFM_GEOMETRY_TABLE_H
#define CFM_GEOMETRY_TABLE_H

#include "core/support/space.h"

#include <stdint.h>

typedef struct {
    uint32_t *line_start; /* a line's first item, with the count of all at the end */
    int *position;        /* of each item along its line */
} cfm_table;

/* Each of the items, `size` bytes apart, begins with its index, an int[3]. */
bool cfm_table_build(cfm_table *table, const cfm_grid *grid, const void *items, size_t count,
                     size_t size);
void cfm_table_release(cfm_table *table);

/* The first item of a line at or after `position`; the line's end if there is none. */
static inline uint32_t cfm_table_seek(const cfm_table *table, size_t line, int position)
{
    uint32_t first = table->line_start[line];
    uint32_t count = table->line_start[line + 1] - first;
    while (count > 1) {
        uint32_t half = count / 2;
        first += table->position[first + half - 1] < position ? half : 0;
        count -= half;
    }
    return first + (count && table->position[first] < position);
}

/* Whether `item`, found by seeking in a line, is still in that line and at or before `position`. */
static inline bool cfm_table_holds(const cfm_table *table, size_t line, uint32_t item, int position)
{
    return item < table->line_start[line + 1] && table->position[item] <= position;
}

#endif
