#include "core/schemes/cfm/system/pockets.h"

#include "core/support/memory.h"

typedef struct {
    double nodes, links, sum;
} tally;

/* Of the node whose row holds a link into a body, or CFM_NONE. */
static uint32_t pocket_at_link(const cfm_atlas *atlas, const cfm_clusters *clusters, size_t node,
                               const cfm_link *link)
{
    const int *index = atlas->band.nodes[node].index;
    if (cfm_neighbour_axis(link->neighbour) < 0 ||
        atlas->patches.ghosts[link->ghost].node == node ||
        cfm_surface_body(atlas, link->surface) == CFM_NO_BODY)
        return CFM_NONE;
    return clusters->pocket_of_run[cfm_run_at(clusters, &atlas->zones.grid, index)];
}

static double *run_values(const cfm_grid *grid, const cfm_run *run, double *u)
{
    return u + run->line * (size_t)cfm_grid_line_length(grid);
}

/* `u` may be NULL. The caller frees the result; NULL when memory runs out. */
static tally *count_pockets(const cfm_atlas *atlas, const cfm_clusters *clusters, double *u)
{
    const cfm_patches *patches = &atlas->patches;
    tally *tallies = cfm_allocate_zeros(clusters->pocket_count, sizeof *tallies);
    for (size_t r = 0; tallies && r < clusters->run_count; r++) {
        const cfm_run *run = &clusters->runs[r];
        if (clusters->pocket_of_run[r] == CFM_NONE)
            continue;
        tally *own = &tallies[clusters->pocket_of_run[r]];
        own->nodes += run->end - run->begin;
        for (int j = run->begin; u && j < run->end; j++)
            own->sum += run_values(&atlas->zones.grid, run, u)[j];
    }
    for (size_t b = 0; tallies && b < atlas->band.count; b++)
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            uint32_t pocket = pocket_at_link(atlas, clusters, b, &patches->links[l]);
            if (pocket != CFM_NONE)
                tallies[pocket].links++;
        }
    return tallies;
}

/* lambda is the mean, and each link's ghost falls by that times h over the pocket's thickness. */
cfm_status cfm_pockets_hold(cfm_work *work, const cfm_stencils *stencils, cfm_balance *balance)
{
    const cfm_atlas *atlas = stencils->atlas;
    const cfm_patches *patches = &atlas->patches;
    const cfm_clusters *clusters = &balance->clusters;
    cfm_feedback *feedback = &balance->feedback;
    tally *tallies = clusters->pocket_count ? count_pockets(atlas, clusters, NULL) : NULL;
    if (clusters->pocket_count && !tallies)
        return cfm_fail_memory(work->error);
    for (size_t b = 0; tallies && b < atlas->band.count; b++)
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            uint32_t pocket = pocket_at_link(atlas, clusters, b, &patches->links[l]);
            if (pocket == CFM_NONE || pocket == clusters->open_pocket)
                continue;
            const tally *own = &tallies[pocket];
            size_t row = clusters->count + pocket;
            size_t node = cfm_grid_node(&atlas->zones.grid, atlas->band.nodes[b].index);
            double rate = own->links / (own->nodes * atlas->zones.grid.dim * 2);
            cfm_list_append(&feedback->measures, &(cfm_entry){row, node, 1 / own->links});
            cfm_list_append(&feedback->spreads, &(cfm_entry){patches->links[l].ghost, row, -rate});
        }
    free(tallies);
    feedback->count += clusters->pocket_count;
    return cfm_feedback_claim(work, feedback);
}

static void settle_conductors(const cfm_atlas *atlas, const cfm_clusters *clusters,
                              const tally *tallies, double *potentials)
{
    for (size_t k = 0; potentials && k < atlas->problem->interface_count; k++) {
        uint32_t pocket = clusters->pocket_of_conductor[k];
        potentials[k] -= pocket == CFM_NONE ? 0 : tallies[pocket].sum / tallies[pocket].nodes;
    }
}

cfm_status cfm_pockets_settle(cfm_work *work, const cfm_equations *equations,
                              cfm_nodal_solution *solution)
{
    const cfm_atlas *atlas = equations->corrections->atlas;
    const cfm_clusters *clusters = &equations->left->balance.clusters;
    if (clusters->pocket_count == 0)
        return CFM_OK;
    tally *tallies = count_pockets(atlas, clusters, solution->u);
    if (!tallies)
        return cfm_fail_memory(work->error);
    for (size_t r = 0; r < clusters->run_count; r++) {
        const cfm_run *run = &clusters->runs[r];
        uint32_t pocket = clusters->pocket_of_run[r];
        double mean = pocket == CFM_NONE ? 0 : tallies[pocket].sum / tallies[pocket].nodes;
        for (int j = run->begin; mean != 0 && j < run->end; j++)
            run_values(&atlas->zones.grid, run, solution->u)[j] -= mean;
    }
    settle_conductors(atlas, clusters, tallies, solution->potentials);
    for (size_t pocket = 0; pocket < clusters->pocket_count; pocket++)
        solution->leak =
            fmax(solution->leak, fabs(equations->lambdas[CFM_BALANCE][clusters->count + pocket]));
    free(tallies);
    return CFM_OK;
}
