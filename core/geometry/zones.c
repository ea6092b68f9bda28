#include "core/geometry/zones.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static cfm_status allocate_zones(cfm_work *work, cfm_zones *zones)
{
    const cfm_problem *problem = work->problem;
    *zones = (cfm_zones){.grid = problem->grid,
                         .count = problem->region_count,
                         .crossing.interface = -1,
                         .nodeless.interface = -1};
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
                              : (cfm_zone){.parent = -1};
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

cfm_status cfm_zones_start(cfm_work *work, cfm_zones *zones)
{
    cfm_status status = allocate_zones(work, zones);
    return status || !work->problem->voxels ? status : copy_voxels(work, zones);
}

cfm_status cfm_zones_nest(cfm_work *work, cfm_zones *zones, int interface, int parent, int *zone)
{
    *zone = interface + 1;
    if (cfm_zone_is_placed(zones, *zone) && zones->items[*zone].parent != parent) {
        *zone = (int)work->problem->interface_count + 1;
        while ((size_t)*zone < zones->count &&
               (zones->items[*zone].interface != interface || zones->items[*zone].parent != parent))
            ++*zone;
    }
    if (*zone >= UINT16_MAX)
        return cfm_fail(work->error, CFM_TOO_LARGE, "/interfaces",
                        "the bodies nest in more than %d ways: use fewer interfaces", UINT16_MAX);
    if (!cfm_reserve(&zones->items, &zones->capacity, (size_t)*zone + 1, sizeof(cfm_zone)))
        return cfm_fail_memory(work->error);
    zones->count += (size_t)*zone == zones->count;
    const cfm_zone *around = &zones->items[parent];
    zones->items[*zone] = (cfm_zone){
        interface, interface + 1, parent, around->depth + 1,
        cfm_material_within(&work->problem->media[interface + 1].material, &around->material)};
    return CFM_OK;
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
    const uint16_t *nodes = cfm_zones_line(zones, line);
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
