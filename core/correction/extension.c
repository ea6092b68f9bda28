#include "core/correction/extension.h"

#include "core/correction/scheme.h"
#include "core/correction/sources.h"
#include "core/geometry/nearby.h"

#include <string.h>

cfm_view cfm_view_from_node(const cfm_corrections *corrections, cfm_extended what,
                            const int index[3])
{
    const cfm_zones *zones = &corrections->geometry->zones;
    cfm_view view = {corrections, what, cfm_zone_at(zones, index), {0}};
    cfm_grid_position(&zones->grid, index, view.from);
    return view;
}

/* Outside minus inside at a point, by the patch nearest to half way there. */
static double jump_across(const cfm_view *view, int surface, const double point[3])
{
    const cfm_corrections *corrections = view->corrections;
    const cfm_sites *sites = &corrections->geometry->sites;
    if (view->what == CFM_EXTEND_SOURCE &&
        !cfm_surface_needs_sources(corrections->geometry, surface))
        return 0;
    double middle[3];
    for (int k = 0; k < 3; k++)
        middle[k] = (view->from[k] + point[k]) / 2;
    uint32_t site = cfm_sites_nearest(sites, surface, middle);
    if (site == CFM_NONE)
        return 0;
    size_t patch = sites->items[site].patch;
    cfm_cloud cloud;
    cloud.count = 0;
    cfm_cloud_add(&cloud, corrections, patch, point);
    cfm_cloud_pad(&cloud);
    double values[CFM_LANES] = {0};
    if (view->what == CFM_EXTEND_SOURCE)
        cfm_source_jump_add(corrections, patch, 1 / (corrections->scale * corrections->scale),
                            &cloud, values);
    else
        cfm_piece_values(corrections, patch, &cloud, values);
    return values[0];
}

double cfm_view_offset(const cfm_view *view, const int index[3])
{
    const cfm_zones *zones = &view->corrections->geometry->zones;
    int wrapped[3];
    double point[3];
    cfm_grid_locate(&zones->grid, index, wrapped);
    cfm_grid_position(&zones->grid, index, point);
    int own = cfm_zone_at(zones, wrapped);
    double offset = 0;
    for (int a = view->zone, b = own; a != b;) {
        int surface = cfm_zones_cross(zones, &a, &b);
        offset +=
            (cfm_zone_within(zones, own, surface) ? 1 : -1) * jump_across(view, surface, point);
    }
    return offset;
}

CFM_KERNEL static void add_scaled(double *restrict out, double weight, const double *values,
                                  int count)
{
    for (int i = 0; i < count; i++)
        out[i] += weight * values[i];
}

/* Adds the offsets of the nodes from `to` on, as seen from the nodes from `from` on. */
static void extend_tap(const cfm_corrections *corrections, cfm_extended what, const int from[3],
                       const int to[3], double weight, int count, double *out)
{
    const cfm_zones *zones = &corrections->geometry->zones;
    int wrapped[3];
    cfm_grid_locate(&zones->grid, to, wrapped);
    int zone = zones->of_line[cfm_grid_line_of(&zones->grid, from)];
    if (zone != CFM_MIXED_LINE && zone == zones->of_line[cfm_grid_line_of(&zones->grid, wrapped)])
        return;
    const uint16_t *own = zones->of_node + cfm_grid_node(&zones->grid, from);
    const uint16_t *other = zones->of_node + cfm_grid_node(&zones->grid, wrapped);
    for (int j = 0; j < count; j++) {
        while (j + 8 < count && memcmp(own + j, other + j, 8 * sizeof *own) == 0)
            j += 8;
        if (own[j] == other[j])
            continue;
        int here[3] = {from[0], from[1], from[2]};
        int there[3] = {to[0], to[1], to[2]};
        here[zones->grid.dim - 1] += j;
        there[zones->grid.dim - 1] += j;
        cfm_view view = cfm_view_from_node(corrections, what, here);
        out[j] += weight * cfm_view_offset(&view, there);
    }
}

void cfm_apply_taps(const cfm_corrections *corrections, cfm_extended what, const double *values,
                    const cfm_taps *taps, const int first[3], int count, double *out)
{
    const cfm_grid *grid = &corrections->geometry->zones.grid;
    memset(out, 0, (size_t)count * sizeof *out);
    for (int t = 0; t < taps->count; t++) {
        int tapped[3];
        int wrapped[3];
        for (int k = 0; k < 3; k++)
            tapped[k] = first[k] + taps->offset[t][k];
        cfm_grid_locate(grid, tapped, wrapped);
        add_scaled(out, taps->weight[t], values + cfm_grid_node(grid, wrapped), count);
        if (what == CFM_EXTEND_SOLUTION || corrections->sources)
            extend_tap(corrections, what, first, tapped, taps->weight[t], count, out);
    }
}
