#include "core/schemes/cfm/atlas/patches.h"

#include "core/schemes/cfm/atlas/cover.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/list.h"
#include "core/support/memory.h"
#include "core/support/simd.h"

#include <stdlib.h>
#include <string.h>

enum { NODE_GRAIN = 512 };

/* Sites within this many cells, whose normals make a cosine above the last, share a patch. Up to
 * here the stencil's own error still dominates, and the fits' cost falls with the square. */
#define PATCH_REACH_2D 1.37
#define PATCH_REACH_3D 2.71
#define PATCH_ALIGNMENT 0.95

/* Rounding must not break a tie between two sheets. */
#define CLEAR_RISE 1e-6

/* Moves each patch from its leader to the mean of its sites, and measures how far they spread. */
static bool centre_patches(const cfm_sites *sites, cfm_patches *patches)
{
    double(*sums)[4] = cfm_allocate_zeros(patches->count, sizeof *sums);
    if (!sums)
        return false;
    double offset[3];
    for (const cfm_site *site = sites->items; site < sites->items + sites->count; site++) {
        cfm_grid_separation(&sites->tiling.grid, patches->items[site->patch].centre, site->centre,
                            offset);
        for (int k = 0; k < 4; k++)
            sums[site->patch][k] += k < 3 ? offset[k] : 1;
    }
    for (size_t p = 0; p < patches->count; p++)
        for (int k = 0; k < 3; k++)
            patches->items[p].centre[k] += sums[p][k] / sums[p][3];
    for (const cfm_site *site = sites->items; site < sites->items + sites->count; site++) {
        cfm_patch *patch = &patches->items[site->patch];
        cfm_grid_separation(&sites->tiling.grid, patch->centre, site->centre, offset);
        patch->spread = cfm_max(patch->spread, sqrt(cfm_dot(offset, offset)));
    }
    free(sums);
    return true;
}

static bool place_patches(cfm_pool *pool, cfm_sites *sites, cfm_patches *patches)
{
    int dim = sites->tiling.grid.dim;
    uint32_t *leader = cfm_sites_cover(
        pool, sites, (dim == 2 ? PATCH_REACH_2D : PATCH_REACH_3D) * sites->tiling.unit,
        PATCH_ALIGNMENT);
    for (size_t i = 0; leader && i < sites->count; i++)
        if (leader[i] == i)
            sites->items[i].patch = (uint32_t)patches->count++;
    patches->items = leader ? cfm_allocate_zeros(patches->count, sizeof(cfm_patch)) : NULL;
    for (size_t i = 0; patches->items && i < sites->count; i++) {
        cfm_site *site = &sites->items[i];
        site->patch = sites->items[leader[i]].patch;
        if (leader[i] != i)
            continue;
        cfm_patch *patch = &patches->items[site->patch];
        patch->surface = site->surface;
        memcpy(patch->centre, site->centre, sizeof patch->centre);
        memcpy(patch->normal, site->normal, sizeof patch->normal);
    }
    free(leader);
    return patches->items && centre_patches(sites, patches);
}

typedef struct {
    const cfm_zones *zones;
    const cfm_band *band;
    const cfm_sites *sites;
    cfm_patches *patches;
    uint32_t stencil;
    uint32_t *first_ghost; /* of each band node */
} wiring;

/* Among the sites around a node, the one whose patch is nearest; if `other` is given, only among
 * those that face against it. NULL if there is none. */
static const cfm_neighbour *best_site(const wiring *job, const cfm_nearby *around,
                                      const double point[3], const cfm_neighbour *other)
{
    const cfm_site *sites = job->sites->items;
    const cfm_neighbour *best = NULL;
    double least = INFINITY;
    for (const cfm_neighbour *n = around->items; n < around->items + around->count; n++) {
        const cfm_site *site = &sites[n->number];
        if (other && cfm_dot(site->normal, sites[other->number].normal) > CFM_OPPOSED_COSINE)
            continue;
        double offset[3];
        cfm_grid_separation(&job->zones->grid, point, job->patches->items[site->patch].centre,
                            offset);
        if (cfm_clearly_less(cfm_dot(offset, offset), least)) {
            least = cfm_dot(offset, offset);
            best = n;
        }
    }
    return best;
}

static void add_ghosts(const wiring *job, uint32_t node, int surface, cfm_list *out)
{
    const int *index = job->band->nodes[node].index;
    bool inside = cfm_zone_within(job->zones, cfm_zone_at(job->zones, index), surface);
    if (cfm_surface_body_side(job->zones, surface) == !inside)
        return;
    double point[3];
    cfm_nearby around;
    cfm_grid_position(&job->zones->grid, index, point);
    cfm_sites_around(job->sites, surface, index, &around);
    const cfm_neighbour *sheets[2] = {best_site(job, &around, point, NULL)};
    sheets[1] = best_site(job, &around, point, sheets[0]);
    for (int s = 0; s < 2 && sheets[s]; s++) {
        const cfm_site *site = &job->sites->items[sheets[s]->number];
        double depth = fabs(cfm_dot(sheets[s]->offset, site->normal)) / job->sites->tiling.unit;
        cfm_list_append(out, &(cfm_ghost){node, site->patch, (float)depth, inside});
    }
}

/* Counts each node's ghosts in first_ghost as it goes. */
static void find_ghosts(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const wiring *job = shared;
    for (size_t b = begin; b < end; b++) {
        size_t before = out->count;
        cfm_crossings crossings =
            cfm_band_crossings(job->zones, &job->band->nodes[b], job->stencil);
        for (int c = 0; c < crossings.count; c++)
            add_ghosts(job, (uint32_t)b, crossings.surfaces[c], out);
        job->first_ghost[b] = (uint32_t)(out->count - before);
    }
}

/* The ghost of band node `target` whose sheet a step towards it crosses. */
CFM_INLINE uint32_t ghost_for(const wiring *job, uint32_t target, int surface, int neighbour)
{
    uint32_t best = job->first_ghost[target];
    if (job->first_ghost[target + 1] == best + 1)
        return best;
    double steepest = -INFINITY;
    for (uint32_t g = best; g < job->first_ghost[target + 1]; g++) {
        const cfm_ghost *ghost = &job->patches->ghosts[g];
        const cfm_patch *patch = &job->patches->items[ghost->patch];
        double rise = 0;
        for (int k = 0; k < 3; k++)
            rise += patch->normal[k] * cfm_neighbour_step(neighbour, k) *
                    job->zones->grid.spacing[k] / job->sites->tiling.unit;
        rise = ghost->inside ? -rise : rise;
        if (patch->surface == surface && rise > steepest + CLEAR_RISE) {
            steepest = rise;
            best = g;
        }
    }
    return best;
}

CFM_KERNEL static void add_links(const wiring *job, uint32_t number, cfm_list *out)
{
    const cfm_band_node *node = &job->band->nodes[number];
    const cfm_zones *zones = job->zones;
    const cfm_grid *grid = &zones->grid;
    const bool wraps = cfm_grid_has_seam(grid);
    int own = cfm_zone_at(zones, node->index);
    for (uint32_t bits = node->others & job->stencil; bits; bits &= bits - 1) {
        int neighbour = __builtin_ctz(bits);
        int other[3];
        for (int k = 0; k < 3; k++)
            other[k] = node->index[k] + cfm_neighbour_step(neighbour, k);
        if (wraps)
            cfm_grid_locate(grid, other, other);
        uint32_t target = /* it is in the band, as this node is its neighbour */
            cfm_table_seek(&job->band->table, cfm_grid_line_of(grid, other), other[grid->dim - 1]);
        for (int a = own,
                 b = node->beyond == CFM_SEVERAL_ZONES ? cfm_zone_at(zones, other) : node->beyond;
             a != b;) {
            int surface = cfm_zones_cross(zones, &a, &b);
            bool leaves_body =
                cfm_surface_body_side(zones, surface) == cfm_zone_within(zones, own, surface);
            uint32_t ghost = leaves_body
                                 ? ghost_for(job, number, surface, CFM_NEIGHBOURS - 1 - neighbour)
                                 : ghost_for(job, target, surface, neighbour);
            cfm_link *link = cfm_list_extend(out, 1);
            if (link)
                *link = (cfm_link){ghost, (uint16_t)surface, (uint8_t)neighbour};
        }
    }
}

static void find_links(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const wiring *job = shared;
    for (size_t b = begin; b < end; b++) {
        size_t before = out->count;
        add_links(job, (uint32_t)b, out);
        job->patches->first_link[b] = (uint32_t)(out->count - before);
    }
}

static bool wire(cfm_pool *pool, wiring *job)
{
    cfm_patches *patches = job->patches;
    size_t nodes = job->band->count;
    cfm_list ghosts = CFM_LIST(cfm_ghost);
    cfm_list links = CFM_LIST(cfm_link);
    if (!cfm_collect(pool, nodes, NODE_GRAIN, find_ghosts, job, &ghosts))
        return false;
    patches->ghosts = ghosts.items;
    patches->ghost_count = ghosts.count;
    cfm_counts_to_starts(job->first_ghost, nodes);
    if (!cfm_collect(pool, nodes, NODE_GRAIN, find_links, job, &links))
        return false;
    patches->links = links.items;
    cfm_counts_to_starts(patches->first_link, nodes);
    return links.count < UINT32_MAX;
}

cfm_status cfm_patches_share(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                             cfm_sites *sites, cfm_patches *patches)
{
    wiring job = {zones,
                  band,
                  sites,
                  patches,
                  cfm_stencil_neighbours(work->problem->order),
                  cfm_allocate(band->count + 1, sizeof(uint32_t))};
    patches->first_link = cfm_allocate(band->count + 1, sizeof(uint32_t));
    bool done = job.first_ghost && patches->first_link &&
                place_patches(work->pool, sites, patches) && wire(work->pool, &job) &&
                cfm_patches_list_ghosts(patches);
    free(job.first_ghost);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

bool cfm_patches_list_ghosts(cfm_patches *patches)
{
    patches->supplied = cfm_allocate(patches->ghost_count, sizeof(uint32_t));
    patches->first_supplied = cfm_allocate_zeros(patches->count + 2, sizeof(uint32_t));
    if (!patches->supplied || !patches->first_supplied)
        return false;
    uint32_t *next = patches->first_supplied + 1; /* filling moves each start up to its end */
    for (size_t g = 0; g < patches->ghost_count; g++)
        next[patches->ghosts[g].patch]++;
    cfm_counts_to_starts(next, patches->count);
    for (size_t g = 0; g < patches->ghost_count; g++)
        patches->supplied[next[patches->ghosts[g].patch]++] = (uint32_t)g;
    return true;
}

void cfm_patches_release(cfm_patches *patches)
{
    free(patches->items);
    free(patches->ghosts);
    free(patches->supplied);
    free(patches->first_supplied);
    free(patches->links);
    free(patches->first_link);
}
