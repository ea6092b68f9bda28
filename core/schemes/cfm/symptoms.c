#include "core/schemes/cfm/symptoms.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/kind.h"

/* The values at `count` nodes along an axis, from `before` nodes back. False unless they are all in
 * the box and in one zone. */
static bool read_row(const cfm_zones *zones, const double *values, const int index[3], int axis,
                     int before, int count, double *row)
{
    const cfm_grid *grid = &zones->grid;
    int moved[3] = {index[0], index[1], index[2]};
    int period = grid->periodic[axis] ? grid->shape[axis] - 1 : 0;
    for (int i = 0; i < count; i++) {
        int at = index[axis] - before + i;
        moved[axis] = period > 0 ? (at % period + period) % period : at;
        if (moved[axis] < 0 || moved[axis] >= grid->shape[axis] ||
            cfm_zone_at(zones, moved) != cfm_zone_at(zones, index))
            return false;
        row[i] = values[cfm_grid_node(grid, moved)];
    }
    return true;
}

CFM_INLINE double excess(const double *at, ptrdiff_t step, double limit, double floor)
{
    double fourth = at[-2 * step] - 4 * at[-step] + 6 * at[0] - 4 * at[step] + at[2 * step];
    return fabs(fourth) - limit * (at[-step] + at[0] + at[step] + 3 * floor) / 3;
}

/* Each line is first screened as if it were in one zone. */
static size_t search_line(const cfm_zones *zones, const double *values, size_t line, int axis,
                          double limit, double floor)
{
    const cfm_grid *grid = &zones->grid;
    ptrdiff_t step = axis == 0   ? (ptrdiff_t)grid->shape[1] * grid->shape[2]
                     : axis == 1 ? grid->shape[2]
                                 : 1;
    size_t node = line * (size_t)cfm_grid_line_length(grid);
    int index[3];
    cfm_grid_line_index(grid, line, 0, index);
    for (int *j = &index[grid->dim - 1]; *j < cfm_grid_line_length(grid); ++*j, node++) {
        bool inner = index[axis] >= 2 && index[axis] < grid->shape[axis] - 2;
        double row[5];
        if ((inner ? excess(values + node, step, limit, floor) > 0 : grid->periodic[axis]) &&
            read_row(zones, values, index, axis, 2, 5, row) && excess(row + 2, 1, limit, floor) > 0)
            return node;
    }
    return SIZE_MAX;
}

size_t cfm_find_rough_node(const cfm_zones *zones, const double *values, double limit, double floor)
{
    size_t found = SIZE_MAX;
    for (size_t line = 0; values && line < cfm_grid_lines(&zones->grid) && found == SIZE_MAX;
         line++)
        for (int axis = 0; axis < zones->grid.dim && axis < 3 && found == SIZE_MAX; axis++)
            found = search_line(zones, values, line, axis, limit, floor);
    return found;
}

size_t cfm_find_stacked_link(const cfm_corrections *corrections, int *surface)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (size_t b = 0; atlas->zones.count > 2 && b < atlas->band.count; b++)
        for (uint32_t l = patches->first_link[b] + 1; l < patches->first_link[b + 1]; l++) {
            const cfm_link *pair = &patches->links[l - 1];
            if (pair[0].neighbour != pair[1].neighbour ||
                cfm_surface_is_idle(atlas, pair[0].surface) ||
                cfm_surface_is_idle(atlas, pair[1].surface))
                continue;
            for (int i = 0; i < 2; i++)
                if (cfm_surface_is_coupled(atlas, *surface = pair[i].surface) &&
                    (cfm_neighbour_axis(pair->neighbour) >= 0 ||
                     cfm_surface_extrapolates(corrections, *surface)))
                    return b;
        }
    return SIZE_MAX;
}

/* At the centre of a section, and at that of the site which faces it. */
static void read_both_ends(const cfm_corrections *corrections, size_t patch,
                           const cfm_site *section, const cfm_site *facing,
                           double values[CFM_LANES])
{
    cfm_cloud cloud;
    cloud.count = 0;
    cfm_cloud_add(&cloud, corrections, patch, section->centre);
    cfm_cloud_add(&cloud, corrections, patch, facing->centre);
    cfm_cloud_pad(&cloud);
    corrections->kind->values(corrections, patch, &cloud, values);
}

void cfm_add_unseen_jumps(cfm_corrections *corrections)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_sections *sections = &atlas->sections;
    for (size_t s = 0; s < sections->sites.count; s++) {
        if (sections->facing[s] == CFM_NONE)
            continue;
        const cfm_site *section = &sections->sites.items[s];
        const cfm_site *facing = &atlas->sites.items[sections->facing[s]];
        uint32_t own = cfm_sites_nearest(&atlas->sites, section->surface, section->centre);
        size_t patches[2] = {atlas->sites.items[own].patch, facing->patch};
        double values[2][CFM_LANES];
        for (int i = 0; i < 2; i++)
            read_both_ends(corrections, patches[i], section, facing, values[i]);
        double unseen = fmax(fabs(values[0][0] - values[1][0]), fabs(values[0][1] - values[1][1]));
        corrections->misfits[patches[0]] = fmax(corrections->misfits[patches[0]], unseen);
    }
}

double cfm_band_second_difference(const cfm_corrections *corrections, const double *u)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    double largest = 0;
    for (const cfm_band_node *node = atlas->band.nodes;
         node < atlas->band.nodes + atlas->band.count; node++)
        for (int k = 0; k < grid->dim && k < 3; k++)
            for (int before = 0; before < 3; before++) {
                int first = node->index[k] - before;
                double row[3];
                if (first >= 0 && first + 3 < grid->shape[k] &&
                    read_row(&atlas->zones, u, node->index, k, before, 3, row))
                    largest = cfm_max(fabs(row[0] - 2 * row[1] + row[2]), largest);
            }
    return largest;
}
