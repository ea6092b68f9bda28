#include "core/geometry/table.h"

#include "core/support/memory.h"

#include <stdlib.h>

bool cfm_table_build(cfm_table *table, const cfm_grid *grid, const void *items, size_t count,
                     size_t size)
{
    size_t lines = cfm_grid_lines(grid);
    table->line_start = cfm_allocate(lines + 1, sizeof(uint32_t));
    table->position = cfm_allocate(count, sizeof(int));
    if (!table->line_start || !table->position || count > UINT32_MAX)
        return false;
    size_t line = 0;
    for (size_t i = 0; i < count; i++) {
        const int *index = (const int *)((const char *)items + i * size);
        for (size_t own = cfm_grid_line_of(grid, index); line <= own; line++)
            table->line_start[line] = (uint32_t)i;
        table->position[i] = index[grid->dim - 1];
    }
    while (line <= lines)
        table->line_start[line++] = (uint32_t)count;
    return true;
}

void cfm_table_release(cfm_table *table)
{
    free(table->line_start);
    free(table->position);
}
