/* The unknowns are numbered: the nodes, then the ghosts, then the clusters' lambdas. */
#include "core/schemes/cfm/system/assembly.h"

#include "core/schemes/cfm/system/residual.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Each weight becomes an entry, and then a number and a row of the matrix. */
#define BYTES_PER_WEIGHT 36.0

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
        size_t number = 0;
        for (uint32_t i = patches->first_supplied[p];
             coupling->count && i < patches->first_supplied[p + 1]; i++) {
            cfm_entry base = {nodes + patches->supplied[i], coupling->base, 0};
            for (int n = 0; n < coupling->count; n++) {
                double weight = cfm_coupling_weight(couplings, p, number++);
                base.value += weight;
                if (weight != 0)
                    cfm_list_append(entries, &(cfm_entry){base.row, coupling->nodes[n], -weight});
            }
            cfm_list_append(entries, &base);
        }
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

static cfm_list assemble(const cfm_equations *system, size_t nodes, size_t ghosts)
{
    cfm_list entries = CFM_LIST(cfm_entry);
    for (size_t i = nodes; i < nodes + ghosts + system->feedbacks[CFM_BALANCE]->count; i++)
        cfm_list_append(&entries, &(cfm_entry){i, i, 1});
    add_links(system->right_side, nodes, &entries);
    add_couplings(system->couplings, nodes, &entries);
    add_negated(&system->feedbacks[CFM_BALANCE]->spreads, nodes, nodes + ghosts, &entries);
    add_negated(&system->feedbacks[CFM_BALANCE]->measures, nodes + ghosts, 0, &entries);
    return entries;
}

cfm_status cfm_equations_factor(cfm_work *work, const cfm_equations *equations,
                                cfm_nodal_solution *solution)
{
    size_t nodes = cfm_grid_nodes(&work->problem->grid);
    size_t ghosts = equations->corrections->atlas->patches.ghost_count;
    size_t extra = ghosts + equations->feedbacks[CFM_BALANCE]->count;
    cfm_status status = cfm_work_claim(
        work, 8.0 * (double)nodes + BYTES_PER_WEIGHT * equations->couplings->weight_count);
    if (!status)
        status = cfm_work_report(work, "linear", 0.4);
    if (status)
        return status;
    cfm_list entries = assemble(equations, nodes, ghosts);
    double *values = cfm_allocate(nodes + extra, sizeof *values);
    if (values && !entries.failed) {
        cfm_right_side_fill(work->pool, equations->right_side, (cfm_parts){.data = true}, 0,
                            values);
        memcpy(values + nodes, equations->corrections->ghosts, ghosts * sizeof *values);
        for (size_t c = 0; c < equations->feedbacks[CFM_BALANCE]->count; c++)
            values[nodes + ghosts + c] = equations->offsets[CFM_BALANCE][c];
        double room = work->byte_limit - work->bytes;
        status = cfm_direct_solve_bordered(&equations->right_side->stencils->laplacian,
                                           &(cfm_border){extra, entries.items, entries.count, room},
                                           work->pool, values, &solution->defect, work->error);
    } else {
        status = cfm_fail_memory(work->error);
    }
    if (!status) {
        memcpy(solution->u, values, nodes * sizeof *values);
        memcpy(equations->corrections->ghosts, values + nodes, ghosts * sizeof *values);
        solution->linear = CFM_LINEAR_SUPERLU;
        solution->iterations = 0;
        solution->residual = 0;
        status = cfm_residual_check(work, equations->right_side,
                                    (cfm_parts){true, .ghosts = values + nodes}, solution->u,
                                    solution->defect, solution->range, &solution->residual);
    }
    free(entries.items);
    free(values);
    return status;
}
