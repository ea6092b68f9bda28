#include "core/schemes/cfm/fits/bridges.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/support/list.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Each node keeps this share of a link in its own zone, which bounds the weights. */
#define LEAST_SHARE 0.15

#define MOST_UNFIT_SHARE 0.2 /* of a surface's patches */

/* A bridge with its ghost, and its plan while the threads' lists are joined. */
enum { BRIDGE_BYTES = 140 };

/* The links from one band node to one neighbour: one for each surface between them. */
typedef struct {
    uint32_t from, to;
    int neighbour;
    uint32_t first_link, end_link;
} passage;

static passage passage_at(const cfm_atlas *atlas, uint32_t node, int neighbour)
{
    const cfm_patches *patches = &atlas->patches;
    passage way = {node, .neighbour = neighbour, patches->first_link[node]};
    while (patches->links[way.first_link].neighbour != neighbour)
        way.first_link++;
    for (way.end_link = way.first_link; way.end_link < patches->first_link[node + 1] &&
                                        patches->links[way.end_link].neighbour == neighbour;)
        way.end_link++;
    way.to = patches->ghosts[patches->links[way.first_link].ghost].node;
    return way;
}

static bool is_unfit(const cfm_corrections *corrections, const passage *way)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    for (uint32_t l = way->first_link; l < way->end_link; l++)
        if (corrections->unfit[patches->ghosts[patches->links[l].ghost].patch])
            return true;
    return false;
}

/* Where a link meets a surface. Fractions and slopes are along the whole link. */
typedef struct {
    uint32_t link;
    double fraction;
    double jump, flux_jump; /* far side minus near side */
    double beta;            /* beyond it */
} meeting;

static meeting meet(const cfm_atlas *atlas, const passage *way, uint32_t link)
{
    const cfm_grid *grid = &atlas->zones.grid;
    const cfm_ghost *ghost = &atlas->patches.ghosts[atlas->patches.links[link].ghost];
    int surface = atlas->patches.links[link].surface;
    double ends[2][3];
    double step[3];
    cfm_grid_position(grid, atlas->band.nodes[way->from].index, ends[0]);
    for (int k = 0; k < 3; k++) {
        step[k] = cfm_neighbour_step(way->neighbour, k) * grid->spacing[k];
        ends[1][k] = ends[0][k] + step[k];
    }
    const cfm_level_set *level_set = cfm_surface_level_set(atlas->geometry, surface);
    cfm_values values;
    double near = cfm_level_set_read(level_set, ends[0], 0, &values);
    double fraction = near / (near - cfm_level_set_read(level_set, ends[1], 0, &values));
    fraction = fraction >= 0 && fraction <= 1 ? fraction : 0.5;
    cfm_surface_point point = {0};
    for (int k = 0; k < 3; k++)
        point.x[k] = ends[0][k] + fraction * step[k];
    double distance = cfm_distance_and_normal(level_set, point.x, point.normal);
    if (fabs(distance) < atlas->sites.tiling.unit / 2)
        for (int k = 0; k < 3; k++)
            point.x[k] -= distance * point.normal[k];
    else
        memcpy(point.normal, atlas->patches.items[ghost->patch].normal, sizeof point.normal);
    cfm_jump_data data;
    cfm_jump_data_read(atlas, surface, &(const cfm_surface_point *){&point}, 1, &data);
    double outwards = ghost->inside ? -1 : 1;
    const cfm_material *beyond = cfm_material_beside(&atlas->zones, surface, ghost->inside);
    return (meeting){link, cfm_max(cfm_min(fraction, 1 - LEAST_SHARE), LEAST_SHARE),
                     isfinite(data.jump) ? outwards * data.jump : 0,
                     isfinite(data.flux) ? data.flux * fabs(cfm_dot(point.normal, step)) : 0,
                     beyond->beta};
}

/* The links of a passage go from the deepest surface up. A step leaves some in that order, and
 * then enters the others in the opposite one. */
static int list_meetings(const cfm_atlas *atlas, const passage *way, meeting *out)
{
    const cfm_patches *patches = &atlas->patches;
    int count = (int)(way->end_link - way->first_link);
    int left = 0;
    int entered = count;
    for (uint32_t l = way->first_link; l < way->end_link; l++)
        out[patches->ghosts[patches->links[l].ghost].inside ? --entered : left++] =
            meet(atlas, way, l);
    for (int m = 1; m < count; m++)
        out[m].fraction = cfm_max(out[m].fraction, out[m - 1].fraction);
    return count;
}

typedef struct {
    uint32_t link;
    double constant;
    cfm_bridge bridge;
} planned;

/* With the flux F leaving the first node, u rises by resistance * F + known along the link. */
static void plan_passage(const cfm_atlas *atlas, const passage *way, cfm_list *out)
{
    const cfm_zones *zones = &atlas->zones;
    const int *from = atlas->band.nodes[way->from].index;
    meeting meetings[CFM_MAX_CROSSINGS] = {0};
    int count = list_meetings(atlas, way, meetings);
    double beta = zones->items[cfm_zone_at(zones, from)].material.beta;
    double resistance = meetings[0].fraction / beta;
    double known = 0;
    double added = 0; /* to the flux, by the surfaces so far */
    for (int m = 0; m < count; m++) {
        double length = (m + 1 < count ? meetings[m + 1].fraction : 1) - meetings[m].fraction;
        added += meetings[m].flux_jump;
        resistance += length / meetings[m].beta;
        known += meetings[m].jump + added * length / meetings[m].beta;
    }
    cfm_bridge bridge = {{cfm_grid_node(&zones->grid, from),
                          cfm_grid_node(&zones->grid, atlas->band.nodes[way->to].index)},
                         0};
    added = 0;
    for (const meeting *at = meetings; at < meetings + count; beta = at->beta, at++) {
        double rest = 1 - at->fraction;
        double bend = 1 / beta - 1 / at->beta;
        bridge.factor = rest * bend / resistance;
        double constant = rest * (added * bend - at->flux_jump / at->beta) - at->jump;
        cfm_list_append(out, &(planned){at->link, constant - bridge.factor * known, bridge});
        added += at->flux_jump;
    }
}

/* Both directions of a passage are bridged or neither is, so that flux is conserved. */
static void plan_nodes(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_corrections *corrections = shared;
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (uint32_t b = (uint32_t)begin; b < end; b++)
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1];) {
            passage way = passage_at(atlas, b, patches->links[l].neighbour);
            passage back = passage_at(atlas, way.to, CFM_NEIGHBOURS - 1 - way.neighbour);
            if (is_unfit(corrections, &way) || is_unfit(corrections, &back))
                plan_passage(atlas, &way, out);
            l = way.end_link;
        }
}

static bool install(const planned *plans, size_t count, cfm_patches *patches,
                    cfm_corrections *corrections)
{
    size_t total = patches->ghost_count + count;
    corrections->bridges = cfm_allocate(count, sizeof(cfm_bridge));
    if (!corrections->bridges ||
        !cfm_reserve(&patches->ghosts, &(size_t){0}, total, sizeof(cfm_ghost)) ||
        !cfm_reserve(&corrections->ghosts, &(size_t){0}, total, sizeof(double)))
        return false;
    for (const planned *plan = plans; plan < plans + count; plan++) {
        cfm_link *link = &patches->links[plan->link];
        patches->ghosts[patches->ghost_count] = patches->ghosts[link->ghost];
        link->ghost = (uint32_t)patches->ghost_count++;
        corrections->ghosts[link->ghost] = plan->constant;
        corrections->bridges[corrections->bridge_count++] = plan->bridge;
    }
    return true;
}

/* Where beta jumps, flux leaks at each border between fits and bridges. A surface that would have
 * many, or that is no better than a mask, is bridged whole, and then conserves flux exactly. */
static bool condemn_surfaces(cfm_corrections *corrections)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    double *excess = cfm_allocate_zeros(atlas->zones.count, sizeof *excess);
    if (!excess)
        return false;
    for (size_t p = 0; p < patches->count; p++)
        excess[patches->items[p].surface] += corrections->unfit[p] - MOST_UNFIT_SHARE;
    for (size_t p = 0; p < patches->count; p++) {
        int surface = patches->items[p].surface;
        bool blurred = cfm_level_set_shape(cfm_surface_level_set(atlas->geometry, surface)) >=
                       CFM_SHAPE_ABRUPT;
        if (cfm_surface_beta_jumps(&atlas->zones, surface) && (excess[surface] > 0 || blurred)) {
            corrections->unfit[p] = true;
            corrections->couplings[p].count = 0;
        }
    }
    free(excess);
    return true;
}

cfm_status cfm_bridges_build(cfm_work *work, cfm_patches *patches, cfm_corrections *corrections)
{
    if (corrections->couplings && !condemn_surfaces(corrections))
        return cfm_fail_memory(work->error);
    size_t links = patches->first_link[corrections->atlas->band.count];
    size_t unfit = 0;
    for (size_t l = 0; l < links; l++)
        unfit += corrections->unfit[patches->ghosts[patches->links[l].ghost].patch];
    cfm_status status = cfm_work_claim(work, BRIDGE_BYTES * (double)unfit);
    if (status || unfit == 0)
        return status;
    cfm_list plans = CFM_LIST(planned);
    bool done = cfm_collect(work->pool, corrections->atlas->band.count, 256, plan_nodes,
                            corrections, &plans) &&
                install(plans.items, plans.count, patches, corrections);
    free(plans.items);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
