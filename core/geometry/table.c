#include "core/geometry/table.h"

#include "core/support/memory.h"

#include <stdlib.h>

static void count_bits(cfm_table *table, size_t lines)
{
    uint32_t bits = 0;
    for (size_t line = 0; line < lines; line++) {
        table->line_start[line] = table->bit_start[bits];
        for (size_t w = line * table->line_words; w < (line + 1) * table->line_words; w++) {
            table->words[w].before = bits;
            if (table->words[w].taken)
                bits += (uint32_t)__builtin_popcountll(table->words[w].taken);
        }
    }
    table->line_start[lines] = table->bit_start[bits];
}

bool cfm_table_build(cfm_table *table, const cfm_grid *grid, const void *items, size_t count,
                     size_t size)
{
    size_t lines = cfm_grid_lines(grid);
    size_t line_words = (size_t)cfm_grid_line_length(grid) / 64 + 1;
    *table =
        (cfm_table){cfm_allocate(lines + 1, sizeof(uint32_t)), cfm_allocate(count, sizeof(int)),
                    line_words, cfm_allocate_zeros(lines * line_words, sizeof(cfm_table_word)),
                    cfm_allocate(count + 1, sizeof(uint32_t))};
    if (!table->line_start || !table->position || !table->words || !table->bit_start ||
        count > UINT32_MAX)
        return false;
    uint32_t *next = table->bit_start;
    for (size_t i = 0; i < count; i++) {
        const int *index = (const int *)((const char *)items + i * size);
        size_t position = (size_t)(table->position[i] = index[grid->dim - 1]);
        cfm_table_word *word =
            &table->words[cfm_grid_line_of(grid, index) * line_words + position / 64];
        if (!(word->taken >> position % 64 & 1))
            *next++ = (uint32_t)i;
        word->taken |= UINT64_C(1) << position % 64;
    }
    *next = (uint32_t)count;
    count_bits(table, lines);
    return true;
}

void cfm_table_release(cfm_table *table)
{
    free(table->line_start);
    free(table->position);
    free(table->words);
    free(table->bit_start);
}
