#include "core/schemes/cfm/readout/electrodes.h"

#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/system/discretisation.h"
#include "core/schemes/cfm/system/walls.h"
#include "core/support/memory.h"

#include <stdlib.h>

enum { PATCH_GRAIN = 64 };

static bool encloses_electrode(const cfm_readout *readout, int surface)
{
    const cfm_zone *inside = &cfm_readout_geometry(readout)->zones.items[surface];
    return cfm_readout_solves(readout, inside->parent) &&
           cfm_interface_is_electrode(&readout->solution->problem->interfaces[inside->interface]);
}

static bool media_are_plain(const cfm_readout *readout)
{
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    bool plain = !readout->second;
    for (int surface = 1; surface < (int)zones->count && plain; surface++) {
        int around = zones->items[surface].parent;
        bool cavity = !cfm_readout_solves(readout, around) && cfm_readout_solves(readout, surface);
        plain = (!cavity && !encloses_electrode(readout, surface)) ||
                (!cavity && cfm_zone_is_plain(&zones->items[around]) &&
                 cfm_field_is_zero(cfm_zone_source(zones, readout->solution->problem, around)));
    }
    return plain;
}

/* The continuation of u from outside, at those ghosts of a patch that lie within its electrode. */
static void extend_to_ghosts(const cfm_corrections *corrections, size_t patch, double *extended)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    const uint32_t *supplied = patches->supplied + patches->first_supplied[patch];
    uint32_t count = patches->first_supplied[patch + 1] - patches->first_supplied[patch];
    for (uint32_t first = 0; first < count; first += CFM_MAX_CLOUD) {
        cfm_cloud cloud;
        double values[CFM_MAX_CLOUD];
        cfm_gather_ghosts(corrections, patch, first, CFM_MAX_CLOUD, &cloud);
        corrections->kind->values(corrections, patch, &cloud, values);
        for (int i = 0; i < cloud.count; i++)
            extended[supplied[first + (uint32_t)i]] = values[i];
    }
}

typedef struct {
    const cfm_readout *readout;
    double *extended;
} extending;

static void extend_patches(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const extending *job = shared;
    const cfm_corrections *corrections = job->readout->corrections;
    for (size_t p = begin; p < end; p++)
        if (encloses_electrode(job->readout, corrections->atlas->patches.items[p].surface))
            extend_to_ghosts(corrections, p, job->extended);
}

/* Adds the links of one node outside the electrodes. False if one does not lead straight from the
 * zone around an electrode into it, clear of the walls. */
static bool add_links(const cfm_readout *readout, size_t number, const double *weights,
                      const double *extended, double *fluxes)
{
    const cfm_atlas *atlas = readout->corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    const cfm_zones *zones = &atlas->zones;
    const int *index = atlas->band.nodes[number].index;
    int zone = cfm_zone_at(zones, index);
    double value = readout->solution->u[cfm_grid_node(&zones->grid, index)];
    for (uint32_t l = patches->first_link[number]; l < patches->first_link[number + 1]; l++) {
        const cfm_link *link = &patches->links[l];
        if (!encloses_electrode(readout, link->surface) ||
            cfm_zone_within(zones, zone, link->surface))
            continue;
        int other[3];
        cfm_grid_neighbour(&zones->grid, index, link->neighbour, other);
        if (zone != zones->items[link->surface].parent ||
            cfm_zone_at(zones, other) != link->surface ||
            cfm_node_is_on_wall(&zones->grid, index) || cfm_node_is_on_wall(&zones->grid, other))
            return false;
        fluxes[zones->items[link->surface].interface] += zones->items[zone].material.beta *
                                                         weights[link->neighbour] *
                                                         (value - extended[link->ghost]);
    }
    return true;
}

cfm_status cfm_electrodes_sum_links(cfm_work *work, const cfm_readout *readout,
                                    cfm_interface_report *interfaces, bool *summed)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_atlas *atlas = readout->corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    *summed = media_are_plain(readout);
    if (!*summed)
        return CFM_OK;
    double *fluxes =
        cfm_allocate_zeros(problem->interface_count + patches->ghost_count, sizeof *fluxes);
    if (!fluxes)
        return cfm_fail_memory(work->error);
    double *extended = fluxes + problem->interface_count;
    cfm_pool_run(work->pool, patches->count, PATCH_GRAIN, extend_patches,
                 &(extending){readout, extended});
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    double weights[CFM_NEIGHBOURS];
    double cell = 1;
    for (int k = 0; k < problem->grid.dim; k++)
        cell *= problem->grid.spacing[k];
    cfm_laplacian_row(&laplacian, (int[3]){1, 1, problem->grid.dim == 3}, weights);
    for (size_t b = 0; b < atlas->band.count && *summed; b++)
        *summed = add_links(readout, b, weights, extended, fluxes);
    for (size_t k = 0; k < problem->interface_count && *summed; k++)
        interfaces[k].flux = cell * fluxes[k];
    free(fluxes);
    return CFM_OK;
}
