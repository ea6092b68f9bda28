#include "core/geometry/geometry.h"

#include "core/geometry/nodeless.h"
#include "core/geometry/painting.h"
#include "core/geometry/projection.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* In cells: wide enough for a level set that was rounded to single precision. */
#define TIE_DISTANCE 1e-4

/* A band node, and its copy while the threads' lists are joined. */
enum { BAND_NODE_BYTES = 2 * sizeof(cfm_band_node) + sizeof(int) };

static bool uses_kappa(const cfm_interface *interface)
{
    const cfm_field *data[] = {interface->jump, interface->flux[0], interface->flux[1],
                               interface->flux[2], interface->condition.value};
    bool found = false;
    for (size_t f = 0; f < sizeof data / sizeof(cfm_field *); f++)
        found = found || (data[f] && cfm_field_get_traits(data[f])->uses_kappa);
    return found;
}

static cfm_status prepare_level_sets(cfm_work *work, cfm_geometry *geometry)
{
    const cfm_problem *problem = work->problem;
    geometry->level_sets = cfm_allocate_zeros(problem->interface_count, sizeof(cfm_level_set *));
    if (!geometry->level_sets)
        return cfm_fail_memory(work->error);
    for (int k = 0; k < (int)problem->interface_count; k++) {
        const cfm_interface *interface = &problem->interfaces[k];
        cfm_status status = cfm_level_set_create(work, interface->level_set, &problem->grid,
                                                 (cfm_level_set_use){interface->positive_inside,
                                                                     uses_kappa(interface),
                                                                     cfm_problem_degree(problem)},
                                                 &geometry->level_sets[k]);
        if (status)
            return status;
        cfm_level_set_warn(geometry->level_sets[k], k, cfm_problem_name_interface(problem, k).text,
                           work->warnings);
    }
    return CFM_OK;
}

/* Tests band nodes against one surface, and leaves the batch empty. */
static void test_batch(cfm_geometry *geometry, int surface, cfm_points *points, const size_t *nodes)
{
    cfm_values values;
    if (!points->count)
        return;
    const cfm_level_set *level_set = cfm_surface_level_set(geometry, surface);
    double reach = TIE_DISTANCE * cfm_grid_largest_spacing(&geometry->zones.grid) +
                   cfm_level_set_uncertainty(level_set);
    cfm_level_set_evaluate(level_set, points, 1, &values);
    for (int i = 0; i < points->count; i++) {
        double slope[3] = {values.gradient[0][i], values.gradient[1][i], values.gradient[2][i]};
        geometry->tied[nodes[i]] |= fabs(values.value[i]) < reach * cfm_normalise(slope);
    }
    points->count = 0;
}

static void test_nodes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    cfm_geometry *geometry = shared;
    cfm_points points = {0};
    size_t nodes[CFM_BATCH];
    int surface = 0;
    for (size_t b = begin; b < end; b++) {
        const cfm_band_node *node = &geometry->band.nodes[b];
        cfm_crossings near = cfm_band_crossings(&geometry->zones, node, UINT32_MAX);
        double point[3];
        cfm_grid_point(&geometry->zones.grid, node->index, point);
        for (int c = 0; c < near.count && c < CFM_MAX_CROSSINGS; c++) {
            if (near.surfaces[c] != surface || points.count == CFM_BATCH)
                test_batch(geometry, surface, &points, nodes);
            surface = near.surfaces[c];
            nodes[points.count] = b;
            cfm_points_set(&points, &geometry->zones.grid, points.count++, point);
        }
    }
    test_batch(geometry, surface, &points, nodes);
}

/* Only data that can jump care about them. */
static cfm_status find_tied_nodes(cfm_work *work, cfm_geometry *geometry)
{
    const cfm_problem *problem = work->problem;
    bool needed = problem->charge_count;
    for (size_t region = 0; region < problem->region_count; region++)
        needed = needed || cfm_field_may_jump(problem->media[region].source) ||
                 cfm_field_may_jump(problem->media[region].exact);
    for (int face = 0; face < 6; face++)
        needed = needed || cfm_field_may_jump(problem->walls[face / 2][face % 2].value);
    if (!needed)
        return CFM_OK;
    geometry->tied = cfm_allocate_zeros(geometry->band.count, sizeof(bool));
    if (!geometry->tied)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, geometry->band.count, 1024, test_nodes, geometry);
    return CFM_OK;
}

cfm_status cfm_geometry_build(cfm_work *work, cfm_geometry *geometry)
{
    *geometry = (cfm_geometry){.problem = work->problem};
    cfm_status status = prepare_level_sets(work, geometry);
    if (!status)
        status = cfm_zones_start(work, &geometry->zones);
    if (status || work->problem->voxels)
        return status;
    status = cfm_zones_paint(work, geometry->level_sets, &geometry->zones);
    if (!status)
        status = cfm_zones_place_nodeless(work, geometry->level_sets, &geometry->zones);
    if (!status)
        status = cfm_band_find(work, &geometry->zones, &geometry->band);
    if (!status)
        status = cfm_work_claim(work, BAND_NODE_BYTES * (double)geometry->band.count);
    return status ? status : find_tied_nodes(work, geometry);
}

void cfm_geometry_release(cfm_geometry *geometry)
{
    for (size_t k = 0; geometry->level_sets && k < geometry->problem->interface_count; k++)
        if (geometry->level_sets[k])
            cfm_level_set_destroy(geometry->level_sets[k]);
    free(geometry->level_sets);
    cfm_zones_release(&geometry->zones);
    cfm_band_release(&geometry->band);
    free(geometry->tied);
}

/* Starts from the nearest node's zone, and asks the level set of each surface that is near. */
int cfm_geometry_zone_of(const cfm_geometry *geometry, const double point[3])
{
    const cfm_zones *zones = &geometry->zones;
    int index[3];
    for (int k = 0; k < 3; k++)
        index[k] = cfm_grid_wrap(
            &zones->grid, k,
            cfm_nearest_node(&zones->grid, k,
                             cfm_max(cfm_min(point[k], zones->grid.max[k]), zones->grid.min[k])));
    int zone = cfm_zone_at(zones, index);
    uint32_t number = geometry->problem->voxels
                          ? CFM_NONE
                          : cfm_band_number(&geometry->band, &zones->grid, index);
    if (number == CFM_NONE)
        return zone;
    cfm_crossings near = cfm_band_crossings(zones, &geometry->band.nodes[number], UINT32_MAX);
    int deepest = 0;
    for (int c = 0; c < near.count && c < CFM_MAX_CROSSINGS; c++) {
        int surface = near.surfaces[c];
        if (cfm_level_set_contains(cfm_surface_level_set(geometry, surface), point))
            deepest = zones->items[surface].depth > zones->items[deepest].depth ? surface : deepest;
        else if (cfm_zone_within(zones, zone, surface))
            zone = zones->items[surface].parent;
    }
    return cfm_zone_within(zones, zone, deepest) ? zone : deepest;
}
