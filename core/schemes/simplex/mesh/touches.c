/* Which interfaces may touch which cells. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    uint32_t cell;
    int interface;
} touch;

static cfm_status list_bounded(cfm_draft *draft, int interface, cfm_list *found)
{
    cfm_work *work = draft->work;
    size_t length = (size_t)cfm_grid_line_length(draft->mesh->grid);
    cfm_runs runs = {0};
    cfm_status status = cfm_level_set_find_cells(draft->mesh->geometry->level_sets[interface],
                                                 work->pool, &runs, work->error);
    size_t count = 0;
    for (size_t i = 0; i < runs.count; i++)
        count += (size_t)(runs.items[i].end - runs.items[i].begin);
    if (!status)
        status = cfm_draft_claim(draft, 2.0 * sizeof(touch) * (double)count);
    for (size_t i = 0; i < runs.count && !status; i++)
        for (int j = runs.items[i].begin; j < runs.items[i].end; j++)
            cfm_list_append(found,
                            &(touch){(uint32_t)(runs.items[i].line * length + j), interface});
    free(runs.items);
    return status ? status : cfm_work_report(work, "mesh", 0);
}

/* Rounding at a seam can put a cell's corners in different zones though no level set vanishes. */
static void list_crossed(const cfm_mesh *mesh, cfm_list *found)
{
    const cfm_grid *grid = mesh->grid;
    const cfm_band *band = &mesh->geometry->band;
    for (size_t b = 0; b < band->count; b++) {
        const int *index = band->nodes[b].index;
        bool has_cell = true;
        bool at_seam = false;
        for (int k = 0; k < grid->dim; k++) {
            has_cell = has_cell && index[k] + 1 < grid->shape[k];
            at_seam = at_seam || (grid->periodic[k] && index[k] + 2 == grid->shape[k]);
        }
        size_t cell = cfm_grid_node(grid, index);
        for (int c = 1; has_cell && at_seam && c < cfm_corner_count(grid); c++) {
            int here = mesh->zones.of_node[cell];
            int there = mesh->zones.of_node[cell + cfm_corner_offset(grid, c)];
            while (here != there) {
                int surface = cfm_zones_cross(&mesh->zones, &here, &there);
                cfm_list_append(found,
                                &(touch){(uint32_t)cell, mesh->zones.items[surface].interface});
            }
        }
    }
}

/* Sorts by cell, and drops repeats. */
static bool tabulate(const touch *found, size_t count, cfm_touches *touches)
{
    size_t cells = touches->cells.count;
    uint32_t *first = touches->first = cfm_allocate_zeros(cells + 2, sizeof *first);
    uint16_t *interfaces = touches->interfaces = cfm_allocate(count, sizeof *interfaces);
    if (!first || !interfaces)
        return false;
    for (size_t i = 0; i < count; i++)
        first[1 + cfm_subset_rank(&touches->cells, found[i].cell)]++;
    cfm_counts_to_starts(first + 1, cells);
    for (size_t i = 0; i < count; i++)
        interfaces[first[1 + cfm_subset_rank(&touches->cells, found[i].cell)]++] =
            (uint16_t)found[i].interface;
    uint32_t kept = 0;
    for (size_t cell = 0, i = 0; cell < cells; first[++cell] = kept)
        for (; i < first[cell + 1]; i++) {
            uint32_t same = first[cell];
            while (same < kept && interfaces[same] != interfaces[i])
                same++;
            if (same == kept)
                interfaces[kept++] = interfaces[i];
        }
    return true;
}

cfm_status cfm_draft_find_touches(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_touches *touches = &mesh->touches;
    cfm_list found = CFM_LIST(touch);
    cfm_status status = CFM_OK;
    for (int k = 0; k < (int)draft->work->problem->interface_count && !status; k++)
        status = list_bounded(draft, k, &found);
    list_crossed(mesh, &found);
    bool done =
        !status && !found.failed && cfm_subset_start(&touches->cells, cfm_grid_nodes(mesh->grid));
    const touch *items = found.items;
    for (size_t i = 0; done && i < found.count; i++)
        cfm_subset_add(&touches->cells, items[i].cell);
    done = done && cfm_subset_close(&touches->cells) && tabulate(items, found.count, touches);
    free(found.items);
    return status || done ? status : cfm_fail_memory(draft->work->error);
}
