#include "core/schemes/cfm/readout/levels.h"

#include "core/geometry/components.h"
#include "core/support/memory.h"
#include "core/support/sets.h"

#include <stdlib.h>

static void list_runs(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_levels *levels = shared;
    const cfm_zones *zones = levels->zones;
    size_t length = (size_t)cfm_grid_line_length(&zones->grid);
    for (size_t line = begin; line < end; line++) {
        const uint16_t *of_node = zones->of_node + line * length;
        for (cfm_run run = {line, 0, 0}; run.end < (int)length;) {
            bool chosen = levels->chosen[of_node[run.begin = run.end]];
            while (run.end < (int)length && levels->chosen[of_node[run.end]] == chosen)
                run.end = cfm_zones_run_end(zones, line, run.end);
            if (chosen)
                cfm_list_append(out, &run);
        }
    }
}

/* The run of a node that is in one. */
static size_t run_at(const cfm_levels *levels, const int index[3])
{
    const cfm_grid *grid = &levels->zones->grid;
    const cfm_run *runs = levels->runs.items;
    size_t line = cfm_grid_line_of(grid, index);
    size_t low = 0;
    for (size_t high = levels->runs.count - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (runs[middle].line < line ||
            (runs[middle].line == line && runs[middle].end <= index[grid->dim - 1]))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Notes the faces that a run touches, and joins its part to that of its repeat across a seam. */
static void visit_faces(cfm_levels *levels, size_t number, const size_t *labels, size_t *parents)
{
    const cfm_grid *grid = &levels->zones->grid;
    const cfm_run *run = (const cfm_run *)levels->runs.items + number;
    cfm_assert_dim(grid);
    for (int k = 0; k < grid->dim; k++) {
        int index[3];
        cfm_grid_line_index(grid, run->line, run->end - 1, index);
        levels->touches[k][1] |= index[k] == grid->shape[k] - 1;
        cfm_grid_line_index(grid, run->line, run->begin, index);
        levels->touches[k][0] |= index[k] == 0;
        if (grid->periodic[k] && index[k] == 0) {
            index[k] = grid->shape[k] - 1;
            cfm_set_join(parents, labels[number], labels[run_at(levels, index)]);
        }
    }
}

bool cfm_levels_find(cfm_pool *pool, const cfm_zones *zones, const bool *chosen, const double *u,
                     cfm_levels *levels)
{
    const cfm_grid *grid = &zones->grid;
    *levels = (cfm_levels){zones, chosen, .runs = CFM_LIST(cfm_run)};
    if (!cfm_collect(pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), list_runs, levels,
                     &levels->runs))
        return false;
    const cfm_run *runs = levels->runs.items;
    size_t count = levels->runs.count;
    size_t *labels = cfm_allocate(count, 2 * sizeof *labels);
    levels->of_run = cfm_allocate(count, 2 * sizeof(double));
    if (!labels || !levels->of_run) {
        free(labels);
        return false;
    }
    size_t *parents = labels + count;
    double *of_part = levels->of_run + count;
    size_t parts = cfm_label_runs(grid, runs, NULL, count, grid->dim, labels);
    for (size_t part = 0; part < parts; part++)
        parents[part] = part;
    for (size_t r = 0; r < count; r++) {
        visit_faces(levels, r, labels, parents);
        of_part[labels[r]] =
            u[runs[r].line * (size_t)cfm_grid_line_length(grid) + (size_t)runs[r].begin];
    }
    for (size_t r = 0; r < count; r++)
        levels->of_run[r] = of_part[cfm_set_find(parents, labels[r])];
    free(labels);
    return true;
}

void cfm_levels_release(cfm_levels *levels)
{
    free(levels->runs.items);
    free(levels->of_run);
}

double cfm_level_near(const cfm_levels *levels, const double point[3], int *zone)
{
    const cfm_grid *grid = &levels->zones->grid;
    int middle[3];
    int best[3] = {0};
    double least = INFINITY;
    for (int k = 0; k < 3; k++)
        middle[k] = cfm_nearest_node(grid, k, point[k]);
    for (int turn = 0; turn < CFM_NEIGHBOURS && (turn != 1 || isinf(least)); turn++) {
        int index[3];
        double offset[3];
        if (!cfm_grid_neighbour(grid, middle, (CFM_SELF + turn) % CFM_NEIGHBOURS, index) ||
            !levels->chosen[cfm_zone_at(levels->zones, index)])
            continue;
        cfm_grid_position(grid, index, offset);
        cfm_grid_separation(grid, point, offset, offset);
        for (int k = 0; k < 3 && cfm_dot(offset, offset) < least; k++)
            best[k] = index[k];
        least = cfm_min(cfm_dot(offset, offset), least);
    }
    *zone = isinf(least) ? -1 : cfm_zone_at(levels->zones, best);
    return isinf(least) ? 0 : levels->of_run[run_at(levels, best)];
}
