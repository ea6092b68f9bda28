/* The steps that make a stiffness, in their order. */
#include "core/schemes/simplex/stiffness/layers.h"
#include "core/schemes/simplex/stiffness/lumping.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* A beta that varies is read at one place of its zone. */
static void find_typical_betas(cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    size_t missing = 0;
    for (size_t z = 0; z < mesh->zones.count; z++) {
        stiffness->typical_beta[z] =
            cfm_zone_is_solved(mesh, (int)z) ? mesh->zones.items[z].material.beta : 1;
        missing += isnan(stiffness->typical_beta[z]);
    }
    for (size_t place = cfm_place_count(mesh); missing && place-- > 0;) {
        int zone = cfm_place_zone(mesh, place);
        if (!isnan(stiffness->typical_beta[zone]))
            continue;
        double at[3];
        double beta[6][CFM_BATCH];
        cfm_points points;
        points.count = 0;
        cfm_place_at(mesh, place, at);
        cfm_lattice_push(mesh->grid, at, &points);
        if (cfm_stiffness_read_beta(stiffness, zone, &points, beta) < 0) {
            stiffness->typical_beta[zone] = beta[0][0];
            missing--;
        }
    }
    for (size_t z = 0; z < mesh->zones.count; z++)
        stiffness->typical_beta[z] =
            isnan(stiffness->typical_beta[z]) ? 1 : stiffness->typical_beta[z];
}

cfm_status cfm_stiffness_build(cfm_work *work, const cfm_mesh *mesh, cfm_stiffness *stiffness)
{
    *stiffness = (cfm_stiffness){mesh, .linear = *work->problem};
    stiffness->linear.order = 0;
    stiffness->typical_beta = cfm_allocate(mesh->zones.count, sizeof *stiffness->typical_beta);
    if (!stiffness->typical_beta)
        return cfm_fail_memory(work->error);
    find_typical_betas(stiffness);
    cfm_status status = cfm_stiffness_add_plain_cells(work, stiffness);
    if (!status)
        status = cfm_stiffness_add_elements(work, stiffness);
    if (!status)
        status = cfm_lump(work, stiffness, CFM_LUMP_REACTION, &stiffness->absorption);
    return status ? status : cfm_fit_layers(work, stiffness);
}

void cfm_stiffness_release(cfm_stiffness *stiffness)
{
    size_t blocks =
        stiffness->blocks ? cfm_pool_pieces(stiffness->mesh->slots.count, CFM_ROWS_PER_BLOCK) : 0;
    for (size_t b = 0; b < blocks; b++)
        free(stiffness->blocks[b].weights);
    free(stiffness->blocks);
    free(stiffness->stars);
    free(stiffness->typical_beta);
    free(stiffness->plain);
    for (int c = 0; c < 8; c++)
        free(stiffness->edges[c]);
    free(stiffness->absorption);
    free(stiffness->layers.items);
}
