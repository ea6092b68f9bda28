#include "core/geometry/band.h"

#include "core/support/list.h"
#include "core/support/simd.h"

#include <stdlib.h>
#include <string.h>

enum { STRETCH = 16 };

/* A line and those around it, with the number of the neighbour at the same position in each. */
typedef struct {
    int count;
    const uint16_t *own;
    const uint16_t *nodes[9];
    int neighbour[9];
} surroundings;

/* False if all these lines lie in one zone. */
static bool surround(const cfm_zones *zones, size_t line, const int first[3], surroundings *around)
{
    const cfm_grid *grid = &zones->grid;
    bool varies = zones->of_line[line] == CFM_MIXED_LINE;
    around->count = 0;
    around->own = zones->of_node + cfm_grid_node(grid, first);
    for (int n = grid->dim == 2 ? 4 : 1; n < CFM_NEIGHBOURS; n += grid->dim == 2 ? 9 : 3) {
        int other[3];
        if (!cfm_grid_neighbour(grid, first, n, other))
            continue;
        varies = varies || zones->of_line[cfm_grid_line_of(grid, other)] != zones->of_line[line];
        around->nodes[around->count] = zones->of_node + cfm_grid_node(grid, other);
        around->neighbour[around->count++] = n;
    }
    return varies;
}

typedef uint16_t stretch __attribute__((vector_size(2 * STRETCH), aligned(2), may_alias));

/* The neighbours in other zones, for STRETCH nodes clear of the line's ends. */
CFM_KERNEL static bool compare_stretch(const surroundings *around, int begin, int unit,
                                       uint32_t *restrict others)
{
    stretch own = *(const stretch *)(around->own + begin);
    stretch unlike = {0};
    for (int r = 0; r < around->count; r++)
        unlike |= (*(const stretch *)(around->nodes[r] + begin - 1) ^ own) |
                  (*(const stretch *)(around->nodes[r] + begin + 1) ^ own);
    uint64_t words[sizeof unlike / sizeof(uint64_t)];
    memcpy(words, &unlike, sizeof words);
    if (!(words[0] | words[1] | words[2] | words[3])) /* then all are in one zone */
        return false;
    stretch halves[2] = {0}; /* of each node's bits */
    for (int r = 0; r < around->count; r++)
#pragma GCC unroll 3
        for (int step = -1; step <= 1; step++) {
            stretch differs = (stretch)(*(const stretch *)(around->nodes[r] + begin + step) != own);
            uint32_t bit = 1U << (around->neighbour[r] + step * unit);
            halves[0] |= differs & (uint16_t)bit;
            halves[1] |= differs & (uint16_t)(bit >> 16);
        }
    uint32_t any = 0;
#pragma omp simd reduction(| : any)
    for (int j = 0; j < STRETCH; j++)
        any |= others[j] = halves[0][j] | (uint32_t)halves[1][j] << 16;
    return any;
}

static uint32_t compare_node(const cfm_grid *grid, const surroundings *around, int position,
                             int unit)
{
    uint32_t others = 0;
    for (int step = -1; step <= 1; step++) {
        int j = cfm_grid_wrap(grid, grid->dim - 1, position + step);
        for (int r = 0; r < around->count && j >= 0 && j < cfm_grid_line_length(grid); r++)
            if (around->nodes[r][j] != around->own[position])
                others |= 1U << (around->neighbour[r] + step * unit);
    }
    return others;
}

static int zone_of_neighbour(const cfm_zones *zones, const cfm_band_node *node, int neighbour)
{
    int other[3];
    cfm_grid_neighbour(&zones->grid, node->index, neighbour, other);
    return cfm_zone_at(zones, other);
}

static int zone_beyond(const cfm_zones *zones, const cfm_band_node *node,
                       const ptrdiff_t steps[CFM_NEIGHBOURS])
{
    const cfm_grid *grid = &zones->grid;
    bool wraps = cfm_grid_has_seam(grid);
    const uint16_t *own = zones->of_node + cfm_grid_node(grid, node->index);
    int zone = zone_of_neighbour(zones, node, __builtin_ctz(node->others));
    for (uint32_t bits = zones->count > 2 ? node->others : 0; bits &= bits - 1;) {
        int neighbour = __builtin_ctz(bits);
        if ((wraps ? zone_of_neighbour(zones, node, neighbour) : own[steps[neighbour]]) != zone)
            return CFM_SEVERAL_ZONES;
    }
    return zone;
}

static void note(cfm_list *out, cfm_band_node *node, int axis, int position, uint32_t others)
{
    node->index[axis] = position;
    node->others = others;
    if (others)
        cfm_list_append(out, node);
}

static void scan_line(const cfm_grid *grid, const surroundings *around, cfm_band_node node,
                      cfm_list *out)
{
    int axis = grid->dim - 1;
    int unit = grid->dim == 2 ? 3 : 1;
    int last = grid->shape[axis] - 1;
    int j = 0;
    note(out, &node, axis, j, compare_node(grid, around, j, unit));
    for (j = 1; j < last && last > STRETCH;) {
        int begin = j + STRETCH <= last ? j : last - STRETCH;
        uint32_t others[STRETCH];
        for (bool any = compare_stretch(around, begin, unit, others); any && j < begin + STRETCH;
             j++)
            note(out, &node, axis, j, others[j - begin]);
        j = begin + STRETCH;
    }
    for (; j <= last - grid->periodic[axis]; j++)
        note(out, &node, axis, j, compare_node(grid, around, j, unit));
}

static void scan_lines(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_zones *zones = shared;
    const cfm_grid *grid = &zones->grid;
    for (size_t line = begin; line < end; line++) {
        cfm_band_node node = {0};
        cfm_grid_line_index(grid, line, 0, node.index);
        bool repeats = cfm_grid_wrap(grid, 0, node.index[0]) != node.index[0] ||
                       cfm_grid_wrap(grid, 1, node.index[1]) != node.index[1];
        surroundings around;
        if (!repeats && surround(zones, line, node.index, &around))
            scan_line(grid, &around, node, out);
    }
    cfm_band_node *found = out->items;
    ptrdiff_t steps[CFM_NEIGHBOURS];
    for (int n = 0; n < CFM_NEIGHBOURS; n++)
        steps[n] =
            ((ptrdiff_t)cfm_neighbour_step(n, 0) * grid->shape[1] + cfm_neighbour_step(n, 1)) *
                grid->shape[2] +
            cfm_neighbour_step(n, 2);
    for (size_t b = 0; b < out->count; b++)
        found[b].beyond = zone_beyond(zones, &found[b], steps);
}

cfm_status cfm_band_find(cfm_work *work, const cfm_zones *zones, cfm_band *band)
{
    const cfm_grid *grid = &zones->grid;
    cfm_list found = CFM_LIST(cfm_band_node);
    bool done = cfm_collect(work->pool, zones->count > 1 ? cfm_grid_lines(grid) : 0,
                            8 * cfm_grid_line_grain(grid), scan_lines, (void *)zones, &found);
    *band = (cfm_band){.nodes = found.items, .count = found.count};
    if (!done || !cfm_table_build(&band->table, grid, band->nodes, band->count, found.size))
        return cfm_fail_memory(work->error);
    return CFM_OK;
}

void cfm_band_release(cfm_band *band)
{
    free(band->nodes);
    cfm_table_release(&band->table);
}

static void add_crossing(cfm_crossings *crossings, int surface)
{
    for (int i = 0; i < crossings->count && i < CFM_MAX_CROSSINGS; i++)
        if (crossings->surfaces[i] == surface)
            return;
    if (crossings->count < CFM_MAX_CROSSINGS)
        crossings->surfaces[crossings->count] = surface;
    crossings->count++;
}

cfm_crossings cfm_band_crossings(const cfm_zones *zones, const cfm_band_node *node,
                                 uint32_t neighbours)
{
    neighbours &= node->others;
    int own = cfm_zone_at(zones, node->index);
    if (neighbours && node->beyond != CFM_SEVERAL_ZONES) {
        int sides[2] = {own, node->beyond};
        int surface = cfm_zones_cross(zones, &sides[0], &sides[1]);
        if (sides[0] == sides[1])
            return (cfm_crossings){1, {surface}};
    }
    cfm_crossings crossings = {0};
    for (; neighbours; neighbours &= neighbours - 1) {
        int other = zone_of_neighbour(zones, node, __builtin_ctz(neighbours));
        for (int a = own; a != other;)
            add_crossing(&crossings, cfm_zones_cross(zones, &a, &other));
    }
    return crossings;
}

uint32_t cfm_stencil_neighbours(int order)
{
    uint32_t neighbours = 0;
    for (int n = 0; n < CFM_NEIGHBOURS; n++)
        if (order == 6 ||
            !(cfm_neighbour_step(n, 0) && cfm_neighbour_step(n, 1) && cfm_neighbour_step(n, 2)))
            neighbours |= 1U << n;
    return neighbours;
}
