#include "core/geometry/nodeless.h"

#include "core/geometry/projection.h"

#include <stdlib.h>

/* Of the runs of cells that an interface may touch, this many are searched for it. */
enum { MOST_TRIES = 16, NEWTON_STEPS = 12 };

void cfm_warn_of_no_interface(cfm_work *work, int interface)
{
    cfm_warn(work->warnings, "no_interface", CFM_SEVERITY_MAJOR, interface, NULL,
             "No part of %s was found in the box, so its conditions have no effect. Check the sign "
             "and the offset of its level set, and that no later interface covers it.",
             cfm_problem_name_interface(work->problem, interface).text);
}

/* From the centre of a cell. False, with the centre, if no surface is near. */
static bool seek_surface(const cfm_grid *grid, const cfm_level_set *level_set, const int cell[3],
                         double point[3])
{
    cfm_assert_dim(grid);
    double centre[3];
    double moved[3];
    cfm_grid_point(grid, cell, centre);
    for (int k = 0; k < 3; k++)
        point[k] = moved[k] = centre[k] + (k < grid->dim ? grid->spacing[k] / 2 : 0);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        double normal[3];
        double distance = cfm_distance_and_normal(level_set, moved, normal);
        for (int k = 0; k < grid->dim; k++) {
            moved[k] -= distance * normal[k];
            if (!(fabs(moved[k] - point[k]) < 2 * grid->spacing[k]))
                return false;
        }
    }
    for (int k = 0; k < grid->dim; k++)
        point[k] = cfm_min(cfm_max(moved[k], grid->min[k]), grid->max[k]);
    return true;
}

/* The deepest zone at a corner of a cell that truly holds a point, and that an interface shows in.
 */
static int zone_around(const cfm_problem *problem, cfm_level_set *const *level_sets,
                       const cfm_zones *zones, const int cell[3], const cfm_spot *spot)
{
    int deepest = 0;
    for (int corner = 0; corner < 1 << zones->grid.dim; corner++) {
        int index[3] = {cell[0] + (corner & 1), cell[1] + (corner >> 1 & 1),
                        cell[2] + (corner >> 2)};
        int found = cfm_zone_at(zones, index);
        for (int zone = found; zone; zone = zones->items[zone].parent) {
            int other = zones->items[zone].interface;
            if ((other > spot->interface && problem->interfaces[other].covers) ||
                !cfm_level_set_contains(level_sets[other], spot->at))
                found = zones->items[zone].parent;
        }
        deepest = zones->items[found].depth > zones->items[deepest].depth ? found : deepest;
    }
    return deepest;
}

static cfm_status place_interface(cfm_work *work, cfm_level_set *const *level_sets,
                                  cfm_zones *zones, int interface)
{
    cfm_runs cells = {0};
    cfm_status status =
        cfm_level_set_find_cells(level_sets[interface], work->pool, &cells, work->error);
    cfm_spot spot = {.interface = interface};
    int cell[3] = {0};
    bool found = false;
    for (size_t i = 0; i < cells.count && !found && !status; i += 1 + cells.count / MOST_TRIES) {
        const cfm_run *run = &cells.items[i];
        cfm_grid_line_index(&zones->grid, run->line, (run->begin + run->end) / 2, cell);
        found = seek_surface(&zones->grid, level_sets[interface], cell, spot.at);
    }
    free(cells.items);
    if (status)
        return status;
    if (!cells.count)
        cfm_warn_of_no_interface(work, interface);
    else if (zones->nodeless.interface < 0)
        zones->nodeless = spot;
    if (cfm_zone_is_placed(zones, interface + 1))
        return CFM_OK;
    int zone = cells.count ? zone_around(work->problem, level_sets, zones, cell, &spot) : 0;
    return cfm_zones_nest(work, zones, interface, zone, &zone);
}

/* The deepest zone that holds every node. */
static int zone_of_all(const cfm_zones *zones)
{
    int common = zones->of_node[0];
    for (size_t line = 0; common && line < cfm_grid_lines(&zones->grid); line++)
        for (int j = 0; common && j < cfm_grid_line_length(&zones->grid);
             j = cfm_zones_run_end(zones, line, j))
            for (int zone = cfm_zones_line(zones, line)[j]; zone != common;)
                cfm_zones_cross(zones, &common, &zone);
    return common;
}

cfm_status cfm_zones_place_nodeless(cfm_work *work, cfm_level_set *const *level_sets,
                                    cfm_zones *zones)
{
    cfm_status status = CFM_OK;
    for (int zone = zone_of_all(zones); zone && !status; zone = zones->items[zone].parent)
        status = place_interface(work, level_sets, zones, zones->items[zone].interface);
    for (int k = 0; k < (int)work->problem->interface_count && !status; k++)
        if (!cfm_zone_is_placed(zones, k + 1))
            status = place_interface(work, level_sets, zones, k);
    return status;
}
