#include "core/geometry/components.h"

#include "core/support/sets.h"
#include "core/support/space.h"

/* Joins each run with those it touches on the line at offset (-across, -along) before it. */
static void join_with_line(const cfm_grid *grid, const cfm_run *runs, const int *keys, size_t count,
                           const int offset[2], int slack, size_t *parent)
{
    size_t first = 0;
    for (size_t i = 0; i < count; i++) {
        int index[3];
        cfm_grid_line_index(grid, runs[i].line, 0, index);
        index[0] -= offset[0];
        index[1] -= offset[1];
        if (index[0] < 0 || index[1] < 0 || index[1] >= grid->shape[1])
            continue;
        size_t line = cfm_grid_line_of(grid, index);
        while (runs[first].line < line ||
               (runs[first].line == line && runs[first].end + slack <= runs[i].begin))
            first++;
        for (size_t j = first; runs[j].line == line && runs[j].begin < runs[i].end + slack; j++)
            if (!keys || keys[i] == keys[j])
                cfm_set_join(parent, i, j);
    }
}

size_t cfm_label_runs(const cfm_grid *grid, const cfm_run *runs, const int *keys, size_t count,
                      int most_axes, size_t *labels)
{
    static const int offsets[4][2] = {{1, 0}, {0, 1}, {1, 1}, {1, -1}};
    for (size_t i = 0; i < count; i++)
        labels[i] = i;
    for (int i = 0; i < (grid->dim == 2 ? 1 : 4); i++) {
        int axes = i < 2 ? 1 : 2;
        if (axes <= most_axes)
            join_with_line(grid, runs, keys, count, offsets[i], axes < most_axes, labels);
    }
    /* A parent comes before its children, so it already holds its label. */
    size_t sets = 0;
    for (size_t i = 0; i < count; i++)
        labels[i] = labels[i] == i ? sets++ : labels[labels[i]];
    return sets;
}
