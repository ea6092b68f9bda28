/* Bodies are painted on the map from the largest down, so each finds its surroundings there. */
#include "core/geometry/zones.h"

#include "core/geometry/bodies.h"
#include "core/geometry/projection.h"
#include "core/support/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { UNPLACED = -1 };

static uint16_t *line_nodes(const cfm_zones *zones, size_t line)
{
    return zones->of_node + line * (size_t)cfm_grid_line_length(&zones->grid);
}

/* The zone under most of a body, by Boyer and Moore's majority vote. */
static int surrounding_zone(const cfm_zones *zones, const cfm_run *runs, size_t count)
{
    int leader = 0;
    size_t lead = 0;
    for (size_t i = 0; i < count; i++) {
        const uint16_t *nodes = line_nodes(zones, runs[i].line);
        for (int j = runs[i].begin; j < runs[i].end; j++) {
            leader = lead ? leader : nodes[j];
            lead = nodes[j] == leader ? lead + 1 : lead - 1;
        }
    }
    return leader;
}

/* At a node of a body that lies over zone `found` where `parent` was expected, the two surfaces
 * overlap by the sum of the node's distances to them. */
static cfm_status check_overlap(cfm_work *work, cfm_level_set *const *level_sets,
                                const cfm_zones *zones, int interface, int parent,
                                const int index[3])
{
    int found = cfm_zone_at(zones, index);
    int other = zones->items[cfm_zones_cross(zones, &found, &parent)].interface;
    double point[3];
    cfm_grid_point(&zones->grid, index, point);
    double overlap = fabs(cfm_signed_distance(level_sets[interface], point)) +
                     fabs(cfm_signed_distance(level_sets[other], point));
    if (overlap <= 1.001 * cfm_grid_largest_spacing(&zones->grid))
        return CFM_OK;
    int first = interface < other ? interface : other;
    int second = interface + other - first;
    char place[64];
    (void)snprintf(place, sizeof place, "/interfaces/%d/level_set", second);
    return cfm_fail(work->error, CFM_INVALID, place,
                    "%s and %s cross by more than a cell near %s: move them apart, nest one in the "
                    "other, or merge them into one level set with min()",
                    cfm_problem_name_interface(work->problem, first).text,
                    cfm_problem_name_interface(work->problem, second).text,
                    cfm_format_point(zones->grid.dim, point).text);
}

static cfm_status check_crossings(cfm_work *work, cfm_level_set *const *level_sets,
                                  const cfm_zones *zones, const cfm_body *body, const cfm_run *runs,
                                  int parent)
{
    cfm_status status = CFM_OK;
    for (size_t i = 0; i < body->run_count && !status; i++) {
        const uint16_t *nodes = line_nodes(zones, runs[i].line);
        for (int j = runs[i].begin; j < runs[i].end && !status; j++) {
            if (nodes[j] == parent)
                continue;
            int index[3];
            cfm_grid_line_index(&zones->grid, runs[i].line, j, index);
            status = check_overlap(work, level_sets, zones, body->interface, parent, index);
        }
    }
    return status;
}

static cfm_zone make_zone(const cfm_problem *problem, const cfm_zones *zones, int interface,
                          int parent)
{
    const cfm_zone *around = &zones->items[parent];
    return (cfm_zone){
        interface, interface + 1, parent, around->depth + 1,
        cfm_material_within(&problem->media[interface + 1].material, &around->material)};
}

/* Finds or adds the zone of an interface within `parent`. */
static cfm_status find_zone(cfm_work *work, cfm_zones *zones, int interface, int parent, int *zone)
{
    *zone = interface + 1;
    if (zones->items[*zone].parent != UNPLACED && zones->items[*zone].parent != parent) {
        *zone = (int)work->problem->interface_count + 1;
        while ((size_t)*zone < zones->count &&
               (zones->items[*zone].interface != interface || zones->items[*zone].parent != parent))
            ++*zone;
    }
    if (*zone > UINT16_MAX)
        return cfm_fail(work->error, CFM_TOO_LARGE, "/interfaces",
                        "the bodies nest in more than %d ways: use fewer interfaces", UINT16_MAX);
    if (!cfm_reserve(&zones->items, &zones->capacity, (size_t)*zone + 1, sizeof(cfm_zone)))
        return cfm_fail_memory(work->error);
    zones->count += (size_t)*zone == zones->count;
    zones->items[*zone] = make_zone(work->problem, zones, interface, parent);
    return CFM_OK;
}

typedef struct {
    const cfm_zones *zones;
    const cfm_run *runs;
    uint16_t zone;
} painting;

static void paint_runs(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const painting *job = shared;
    for (size_t i = begin; i < end; i++) {
        cfm_run run = job->runs[i];
        uint16_t zone = job->zone;
        uint16_t *nodes = line_nodes(job->zones, run.line);
        for (int j = run.begin; j < run.end; j++)
            nodes[j] = zone;
    }
}

static cfm_status paint_body(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones,
                             const cfm_bodies *bodies, size_t number)
{
    const cfm_body *body = (const cfm_body *)bodies->items.items + number;
    const cfm_run *runs = (const cfm_run *)bodies->runs.items + body->first_run;
    int parent = number ? surrounding_zone(zones, runs, body->run_count) : 0;
    int zone = 0;
    cfm_status status =
        number ? check_crossings(work, level_sets, zones, body, runs, parent) : CFM_OK;
    if (!status)
        status = find_zone(work, zones, body->interface, parent, &zone);
    if (status)
        return status;
    painting job = {zones, runs, (uint16_t)zone};
    cfm_pool_run(work->pool, body->run_count, 1024, paint_runs, &job);
    int length = cfm_grid_line_length(&zones->grid);
    for (size_t i = 0; i < body->run_count; i++)
        zones->of_line[runs[i].line] =
            runs[i].end - runs[i].begin == length ? zone : CFM_MIXED_LINE;
    return CFM_OK;
}

/* Rounding may put a node of the seam on one side at min and on the other at max. */
static cfm_status check_seam_node(cfm_work *work, cfm_level_set *const *level_sets,
                                  const cfm_zones *zones, int axis, const int first[3],
                                  const int last[3])
{
    int a = cfm_zone_at(zones, first);
    int b = cfm_zone_at(zones, last);
    int interface = zones->items[cfm_zones_cross(zones, &a, &b)].interface;
    double here[3];
    double there[3];
    cfm_grid_point(&zones->grid, first, here);
    cfm_grid_point(&zones->grid, last, there);
    double step = cfm_signed_distance(level_sets[interface], here) -
                  cfm_signed_distance(level_sets[interface], there);
    if (fabs(step) <= 0.01 * zones->grid.spacing[axis])
        return CFM_OK;
    char place[64];
    (void)snprintf(place, sizeof place, "/interfaces/%d/level_set", interface);
    return cfm_fail(work->error, CFM_INVALID, place,
                    "%s is not periodic in %c: %s and %s are the same point, but on different "
                    "sides. Add the body's periodic image with min(), and let samples end with a "
                    "copy of their first node",
                    cfm_problem_name_interface(work->problem, interface).text, cfm_axis_name(axis),
                    cfm_format_point(zones->grid.dim, here).text,
                    cfm_format_point(zones->grid.dim, there).text);
}

/* Makes the last nodes of a periodic axis repeat the first. */
static cfm_status close_seam(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones,
                             int axis)
{
    const cfm_grid *grid = &zones->grid;
    int p = (axis + 1) % 3;
    int q = (axis + 2) % 3;
    int first[3] = {0};
    for (first[p] = 0; first[p] < grid->shape[p]; first[p]++)
        for (first[q] = 0; first[q] < grid->shape[q]; first[q]++) {
            int last[3] = {first[0], first[1], first[2]};
            last[axis] = grid->shape[axis] - 1;
            if (cfm_zone_at(zones, first) == cfm_zone_at(zones, last))
                continue;
            cfm_status status = check_seam_node(work, level_sets, zones, axis, first, last);
            if (status)
                return status;
            zones->of_node[cfm_grid_node(grid, last)] = (uint16_t)cfm_zone_at(zones, first);
            zones->of_line[cfm_grid_line_of(grid, last)] = CFM_MIXED_LINE;
        }
    return CFM_OK;
}

static cfm_status start_zones(cfm_work *work, cfm_zones *zones)
{
    const cfm_problem *problem = work->problem;
    *zones = (cfm_zones){.grid = problem->grid, .count = problem->region_count};
    cfm_status status = cfm_work_claim(work, 2.0 * (double)cfm_grid_nodes(&zones->grid));
    if (status)
        return status;
    zones->of_node = cfm_allocate_zeros(cfm_grid_nodes(&zones->grid), sizeof(uint16_t));
    zones->of_line = cfm_allocate_zeros(cfm_grid_lines(&zones->grid), sizeof(int));
    if (!zones->of_node || !zones->of_line ||
        !cfm_reserve(&zones->items, &zones->capacity, zones->count, sizeof(cfm_zone)))
        return cfm_fail_memory(work->error);
    for (int z = 0; z < (int)zones->count; z++)
        zones->items[z] = z == 0 || problem->voxels
                              ? (cfm_zone){-1, z, .material = problem->media[z].material}
                              : (cfm_zone){.parent = UNPLACED};
    return CFM_OK;
}

static cfm_status copy_voxels(cfm_work *work, cfm_zones *zones)
{
    const uint16_t *regions = work->problem->voxel_regions;
    if (!regions && zones->count > 1)
        return cfm_fail(work->error, CFM_INVALID, "/voxels/labels",
                        "the voxels' regions are NULL: give them before solving");
    uint16_t greatest = 0;
    for (size_t node = 0, nodes = cfm_grid_nodes(&zones->grid); regions && node < nodes; node++) {
        zones->of_node[node] = regions[node];
        greatest = regions[node] > greatest ? regions[node] : greatest;
    }
    for (size_t line = 0; regions && line < cfm_grid_lines(&zones->grid); line++)
        zones->of_line[line] = CFM_MIXED_LINE;
    if (greatest >= zones->count)
        return cfm_fail(work->error, CFM_INVALID, "/voxels/labels",
                        "a voxel is in region %d, but there are only %zu: number them from 0",
                        greatest, zones->count);
    return CFM_OK;
}

cfm_status cfm_zones_build(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones)
{
    cfm_bodies bodies = {0};
    cfm_status status = start_zones(work, zones);
    if (work->problem->voxels)
        return status ? status : copy_voxels(work, zones);
    if (!status)
        status = cfm_bodies_find(work, level_sets, &bodies);
    for (size_t i = 0; i < bodies.items.count && !status; i++)
        status = paint_body(work, level_sets, zones, &bodies, i);
    cfm_bodies_release(&bodies);
    for (size_t z = 1; z < zones->count && !status; z++)
        if (zones->items[z].parent == UNPLACED)
            zones->items[z] = make_zone(work->problem, zones, (int)z - 1, 0);
    for (int k = 0; k < zones->grid.dim && !status; k++)
        if (zones->grid.periodic[k])
            status = close_seam(work, level_sets, zones, k);
    return status;
}

void cfm_zones_release(cfm_zones *zones)
{
    free(zones->items);
    free(zones->of_node);
    free(zones->of_line);
}

uint16_t *cfm_zones_take_regions(cfm_zones *zones)
{
    uint16_t *regions = zones->of_node;
    zones->of_node = NULL;
    if (zones->items[zones->count - 1].region + 1 != (int)zones->count)
        for (size_t i = 0; i < cfm_grid_nodes(&zones->grid); i++)
            regions[i] = (uint16_t)zones->items[regions[i]].region;
    return regions;
}

int cfm_zones_run_end(const cfm_zones *zones, size_t line, int begin)
{
    int length = cfm_grid_line_length(&zones->grid);
    if (zones->of_line[line] != CFM_MIXED_LINE)
        return length;
    const uint16_t *nodes = line_nodes(zones, line);
    int end = begin + 1;
    while (end + 8 <= length && memcmp(nodes + end - 1, nodes + end, 8 * sizeof *nodes) == 0)
        end += 8;
    while (end < length && nodes[end] == nodes[begin])
        end++;
    return end;
}

const cfm_field *cfm_zone_source(const cfm_zones *zones, const cfm_problem *problem, int zone)
{
    const cfm_zone *at = &zones->items[zone];
    if (!cfm_material_is_solved(&at->material))
        return NULL;
    while (at->depth > 0 && !problem->media[at->region].source)
        at = &zones->items[at->parent];
    return problem->media[at->region].source;
}

const cfm_field *cfm_zone_exact(const cfm_zones *zones, const cfm_problem *problem, int zone)
{
    const cfm_zone *at = &zones->items[zone];
    if (!cfm_material_is_solved(&at->material))
        return NULL;
    while (at->depth > 0 && !problem->media[at->region].exact)
        at = &zones->items[at->parent];
    return problem->media[at->region].exact;
}
