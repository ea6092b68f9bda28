/* The unknowns are numbered: the nodes, then the ghosts, then the clusters' lambdas. */
#include "core/schemes/cfm/system/coupled_system.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static void add_links(const cfm_right_side *right_side, size_t nodes, cfm_list *entries)
{
    const cfm_atlas *atlas = right_side->stencils->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (size_t b = 0; b < atlas->band.count; b++) {
        size_t row = cfm_grid_node(&atlas->zones.grid, atlas->band.nodes[b].index);
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++)
            if (right_side->stencils->link_weights[l] != 0)
                cfm_list_append(entries, &(cfm_entry){row, nodes + patches->links[l].ghost,
                                                      right_side->stencils->link_weights[l]});
    }
}

static void add_couplings(const cfm_couplings *couplings, size_t nodes, cfm_list *entries)
{
    const cfm_patches *patches = &couplings->atlas->patches;
    for (size_t p = 0; p < patches->count; p++) {
        const cfm_coupling *coupling = &couplings->items[p];
        const double *weight = coupling->weights;
        for (uint32_t i = patches->first_supplied[p]; i < patches->first_supplied[p + 1]; i++)
            for (int n = 0; n < coupling->count; n++, weight++)
                if (*weight != 0)
                    cfm_list_append(entries, &(cfm_entry){nodes + patches->supplied[i],
                                                          coupling->nodes[n], -*weight});
    }
}

/* Moves `terms` to the left side, with their rows and columns renumbered. */
static void add_negated(const cfm_list *terms, size_t first_row, size_t first_column,
                        cfm_list *entries)
{
    const cfm_entry *term = terms->items;
    for (size_t i = 0; i < terms->count; i++, term++)
        cfm_list_append(entries, &(cfm_entry){first_row + term->row, first_column + term->column,
                                              -term->value});
}

static cfm_list assemble(const cfm_coupled_system *system, size_t nodes, size_t ghosts)
{
    cfm_list entries = CFM_LIST(cfm_entry);
    for (size_t i = nodes; i < nodes + ghosts + system->balance->count; i++)
        cfm_list_append(&entries, &(cfm_entry){i, i, 1});
    add_links(system->right_side, nodes, &entries);
    add_couplings(system->couplings, nodes, &entries);
    add_negated(&system->balance->spreads, nodes, nodes + ghosts, &entries);
    add_negated(&system->balance->measures, nodes + ghosts, 0, &entries);
    return entries;
}

cfm_status cfm_coupled_factor(cfm_work *work, const cfm_coupled_system *system,
                              cfm_nodal_solution *solution)
{
    size_t nodes = cfm_grid_nodes(&work->problem->grid);
    size_t ghosts = system->corrections->atlas->patches.ghost_count;
    size_t extra = ghosts + system->balance->count;
    cfm_status status = cfm_work_claim(work, 8.0 * (double)nodes + 4.5 * system->couplings->bytes);
    if (!status)
        status = cfm_work_report(work, "linear", 0.4);
    if (status)
        return status;
    cfm_list entries = assemble(system, nodes, ghosts);
    double *values = cfm_allocate(nodes + extra, sizeof *values);
    if (values && !entries.failed) {
        cfm_right_side_fill(work->pool, system->right_side, (cfm_parts){.data = true}, values);
        memcpy(values + nodes, system->corrections->ghosts, ghosts * sizeof *values);
        for (size_t c = 0; c < system->balance->count; c++)
            values[nodes + ghosts + c] = system->offsets[c];
        double room = work->byte_limit - work->bytes;
        status = cfm_direct_solve_bordered(&system->right_side->stencils->laplacian,
                                           &(cfm_border){extra, entries.items, entries.count, room},
                                           work->pool, values, &solution->defect, work->error);
    } else {
        status = cfm_fail_memory(work->error);
    }
    if (!status) {
        memcpy(solution->u, values, nodes * sizeof *values);
        memcpy(system->corrections->ghosts, values + nodes, ghosts * sizeof *values);
        *solution =
            (cfm_nodal_solution){solution->u, CFM_LINEAR_SUPERLU, .defect = solution->defect};
    }
    free(entries.items);
    free(values);
    return status;
}
