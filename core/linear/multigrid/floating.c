#include "core/linear/multigrid/floating.h"

#include "core/support/memory.h"

#include <stdlib.h>

/* Disjoint sets in which the ground, or else the least member, stands for the rest. */
static uint32_t find_root(uint32_t *parent, uint32_t row)
{
    while (row != CFM_GROUNDED && parent[row] != row) {
        if (parent[row] != CFM_GROUNDED)
            parent[row] = parent[parent[row]];
        row = parent[row];
    }
    return row;
}

static void join(uint32_t *parent, uint32_t a, uint32_t b)
{
    a = find_root(parent, a);
    b = find_root(parent, b);
    bool a_stands = a == CFM_GROUNDED || (b != CFM_GROUNDED && a < b);
    if (a != b)
        parent[a_stands ? b : a] = a_stands ? a : b;
}

/* With the rows before it. Padding leads to the row itself. */
static inline void join_row(const cfm_level *level, const cfm_block *block, uint32_t row,
                            bool pinned, uint32_t *parent)
{
    const cfm_row_shape *shape = cfm_shape_of(level, block, row);
    const cfm_row_weights *weights = cfm_weights_of(block, shape);
    parent[row] = row;
    parent[row] = parent[row - (weights->previous != 0)];
    if (weights->ground != 0 && !pinned)
        join(parent, row, CFM_GROUNDED);
    for (size_t slot = 0; slot < shape->count; slot++) {
        uint32_t other = row + (uint32_t)shape->steps[slot];
        if (other <= row && parent[other] != parent[row])
            join(parent, row, other);
    }
}

size_t cfm_level_find_floating(const cfm_level *level, const cfm_pins *pins, uint32_t *parts)
{
    size_t pin = 0;
    for (const cfm_block *block = level->blocks; block < level->blocks + level->block_count;
         block++)
        for (uint32_t row = (uint32_t)block->begin; row < block->end; row++) {
            bool pinned = pin < pins->count && pins->rows[pin] == row;
            pin += pinned;
            join_row(level, block, row, pinned, parts);
        }
    uint32_t count = 0;
    for (size_t row = 0; row < level->size; row++)
        if (parts[row] != CFM_GROUNDED)
            parts[row] = parts[row] == row ? count++ : parts[parts[row]];
    return count;
}

static double inverse_diagonal(const cfm_level *level, size_t row)
{
    const cfm_block *block = cfm_level_block(level, row);
    return cfm_weights_of(block, cfm_shape_of(level, block, row))->inverse;
}

static int compare_rows(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

static bool place_pins(cfm_level *level, const uint32_t *parts, cfm_pins *pins)
{
    for (uint32_t row = 0, seen = 0; row < level->size; row++) {
        uint32_t part = parts[row];
        if (part == seen)
            pins->rows[seen++] = row;
        else if (part != CFM_GROUNDED &&
                 inverse_diagonal(level, row) < inverse_diagonal(level, pins->rows[part]))
            pins->rows[part] = row;
    }
    qsort(pins->rows, pins->count, sizeof *pins->rows, compare_rows);
    for (size_t pin = 0; pin < pins->count; pin++)
        if (inverse_diagonal(level, pins->rows[pin]) > 0 &&
            !cfm_level_ground_row(level, pins->rows[pin]))
            return false;
    return true;
}

cfm_status cfm_level_pin(cfm_work *work, cfm_level *level, cfm_pins *pins)
{
    /* A pinned row gets a shape and weights of its own. */
    enum { BYTES_PER_PIN = 100 };
    double passing = sizeof(uint32_t) * (double)level->size;
    cfm_status status = cfm_work_claim(work, passing);
    if (status)
        return status;
    uint32_t *parts = cfm_allocate(level->size, sizeof *parts);
    if (!parts)
        return cfm_fail_memory(work->error);
    size_t count = cfm_level_find_floating(level, pins, parts);
    status = cfm_work_claim(work, BYTES_PER_PIN * (double)count);
    if (!status && count) {
        *pins = (cfm_pins){cfm_allocate(count, sizeof *pins->rows), count};
        if (!pins->rows || !place_pins(level, parts, pins))
            status = cfm_fail_memory(work->error);
    }
    free(parts);
    cfm_work_unclaim(work, passing);
    return status;
}
