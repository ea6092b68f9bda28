#include "core/schemes/cfm/hermite/stencil_patches.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/list.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* In cells: the Newton step that ends a projection. A patch's centre need only be near the surface.
 */
#define LAST_STEP 1e-3

typedef struct {
    const cfm_zones *zones;
    const cfm_band *band;
    cfm_level_set *const *level_sets;
    cfm_sites *sites;
    cfm_patches *patches;
    uint32_t *first_patch; /* of each band node */
} laying;

/* About the node's projection; or, if that strays, about the nearest site. */
static cfm_patch place_patch(const laying *job, const int index[3], int surface)
{
    const cfm_tiling *tiling = &job->sites->tiling;
    cfm_patch patch = {.surface = surface};
    cfm_projection projection = {.direction = {1, 1, 1}};
    cfm_grid_position(&tiling->grid, index, projection.x);
    cfm_project(&(cfm_search){&tiling->grid, job->level_sets[job->zones->items[surface].interface],
                              true, LAST_STEP * tiling->unit,
                              CFM_PROJECTION_REACH * tiling->diagonal},
                &projection, 1);
    const double *centre = projection.x;
    const double *normal = projection.normal;
    if (!projection.found) {
        cfm_nearby around;
        cfm_sites_around(job->sites, surface, index, &around);
        centre = job->sites->items[around.items[0].number].centre;
        normal = job->sites->items[around.items[0].number].normal;
    }
    memcpy(patch.centre, centre, sizeof patch.centre);
    memcpy(patch.normal, normal, sizeof patch.normal);
    return patch;
}

/* Every band node gets patches, needed or not, so that every site has one beside it. */
static void find_patches(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const laying *job = shared;
    for (size_t b = begin; b < end; b++) {
        cfm_crossings crossings = cfm_band_crossings(job->zones, &job->band->nodes[b], UINT32_MAX);
        for (int c = 0; c < crossings.count; c++) {
            cfm_patch patch = place_patch(job, job->band->nodes[b].index, crossings.surfaces[c]);
            cfm_list_append(out, &patch);
        }
        job->first_patch[b] = (uint32_t)crossings.count;
    }
}

static uint32_t patch_of(const laying *job, uint32_t node, int surface)
{
    uint32_t patch = job->first_patch[node];
    while (job->patches->items[patch].surface != surface)
        patch++;
    return patch;
}

static void add_links(const laying *job, uint32_t b, uint32_t stencil, cfm_list *ghosts,
                      cfm_list *links)
{
    const cfm_zones *zones = job->zones;
    const cfm_band_node *node = &job->band->nodes[b];
    for (uint32_t bits = node->others & stencil; bits; bits &= bits - 1) {
        int other[3];
        cfm_grid_neighbour(&zones->grid, node->index, __builtin_ctz(bits), other);
        int zone = cfm_zone_at(zones, other);
        for (int from = cfm_zone_at(zones, node->index), to = zone; from != to;) {
            int surface = cfm_zones_cross(zones, &from, &to);
            cfm_list_append(links, &(cfm_link){(uint32_t)ghosts->count, (uint16_t)surface,
                                               (uint8_t)__builtin_ctz(bits)});
            cfm_list_append(ghosts, &(cfm_ghost){cfm_band_number(job->band, &zones->grid, other),
                                                 patch_of(job, b, surface), 0,
                                                 cfm_zone_within(zones, zone, surface)});
        }
    }
}

/* Each site takes the nearest of the patches of the nodes around it. */
static bool assign_sites(const laying *job)
{
    double *least = cfm_allocate(job->sites->count, sizeof *least);
    for (uint32_t b = 0; least && b < job->band->count; b++)
        for (uint32_t p = job->first_patch[b]; p < job->first_patch[b + 1]; p++) {
            const cfm_patch *patch = &job->patches->items[p];
            cfm_nearby around;
            cfm_sites_around(job->sites, patch->surface, job->band->nodes[b].index, &around);
            for (const cfm_neighbour *n = around.items; n < around.items + around.count; n++) {
                cfm_site *site = &job->sites->items[n->number];
                double offset[3];
                cfm_grid_separation(&job->zones->grid, site->centre, patch->centre, offset);
                if (site->patch == CFM_NONE ||
                    cfm_clearly_less(cfm_dot(offset, offset), least[n->number])) {
                    site->patch = p;
                    least[n->number] = cfm_dot(offset, offset);
                }
            }
        }
    bool done = least;
    free(least);
    return done;
}

static bool wire(const laying *job)
{
    cfm_patches *patches = job->patches;
    cfm_list ghosts = CFM_LIST(cfm_ghost);
    cfm_list links = CFM_LIST(cfm_link);
    uint32_t stencil = cfm_stencil_neighbours(4);
    patches->first_link[0] = 0;
    for (uint32_t b = 0; b < job->band->count; b++) {
        add_links(job, b, stencil, &ghosts, &links);
        patches->first_link[b + 1] = (uint32_t)links.count;
    }
    patches->ghosts = ghosts.items;
    patches->ghost_count = ghosts.count;
    patches->links = links.items;
    return !ghosts.failed && !links.failed && links.count < UINT32_MAX;
}

cfm_status cfm_patches_for_stencils(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                                    cfm_level_set *const *level_sets, cfm_sites *sites,
                                    cfm_patches *patches)
{
    cfm_status status = cfm_work_claim(work, 400.0 * (double)band->count);
    if (status)
        return status;
    laying job = {zones, band,    level_sets,
                  sites, patches, cfm_allocate(band->count + 1, sizeof(uint32_t))};
    cfm_list found = CFM_LIST(cfm_patch);
    patches->first_link = cfm_allocate(band->count + 1, sizeof(uint32_t));
    bool done = job.first_patch && patches->first_link &&
                cfm_collect(work->pool, band->count, 256, find_patches, &job, &found);
    patches->items = found.items;
    patches->count = found.count;
    if (done)
        cfm_counts_to_starts(job.first_patch, band->count);
    done = done && wire(&job) && assign_sites(&job) && cfm_patches_list_ghosts(patches);
    free(job.first_patch);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

uint32_t cfm_stencil_patch(const cfm_atlas *atlas, int surface, const double point[3])
{
    const cfm_grid *grid = &atlas->zones.grid;
    const cfm_patches *patches = &atlas->patches;
    int index[3];
    for (int k = 0; k < 3; k++)
        index[k] = cfm_nearest_node(grid, k, point[k]);
    uint32_t node =
        cfm_grid_locate(grid, index, index) ? cfm_band_number(&atlas->band, grid, index) : CFM_NONE;
    if (node == CFM_NONE)
        return CFM_NONE;
    for (uint32_t l = patches->first_link[node]; l < patches->first_link[node + 1]; l++)
        if (patches->links[l].surface == surface)
            return patches->ghosts[patches->links[l].ghost].patch;
    return CFM_NONE;
}
