#include "core/schemes/cfm/readout/window.h"

static_assert((int)CFM_MAX_WINDOW == (int)CFM_LANES, "a row of a block is one vector");

static double cells_along(const cfm_grid *grid, int axis, const double point[3])
{
    return (point[axis] - grid->min[axis]) / grid->spacing[axis];
}

static void fill_block(cfm_block *block, const cfm_readout *readout, int zone,
                       const double centre[3], int axis)
{
    const cfm_grid *grid = block->grid = &cfm_readout_geometry(readout)->zones.grid;
    cfm_assert_dim(grid);
    int width = cfm_problem_degree(readout->solution->problem) + 1;
    int skipped = 3 - grid->dim;
    block->along[0] = (cfm_node_range){0, 1};
    for (int k = 0; k < grid->dim; k++)
        block->along[k + skipped] = cfm_nodes_about(
            grid, k, cells_along(grid, k, centre), axis == CFM_EVERY_AXIS || axis == k ? width : 1);
    cfm_block_fill(block, readout, zone, centre);
}

void cfm_window_open(cfm_window *window, const cfm_readout *readout, int zone,
                     const double centre[3], int axis)
{
    const cfm_readout *finest = cfm_readout_of_gradient(readout, zone);
    window->refined = finest != readout;
    fill_block(&window->of_value, readout, zone, centre, axis);
    if (window->refined)
        fill_block(&window->of_gradient, finest, zone, centre, axis);
}

/* The value, then the slope along each index. They are taken of differences from one node, so that
 * a large constant does not round them. */
CFM_KERNEL static void contract(const cfm_block *block, const cfm_axis_stencil weights[3],
                                double out[4])
{
    double base = block->values[0][0][0];
    double sums[3][CFM_LANES] = {{0}};
    for (int i = 0; i < block->along[0].count; i++) {
        double value[CFM_LANES] = {0};
        double slope[CFM_LANES] = {0};
        for (int j = 0; j < block->along[1].count; j++) {
#pragma omp simd
            for (int k = 0; k < CFM_LANES; k++) {
                value[k] += weights[1].value[j] * (block->values[i][j][k] - base);
                slope[k] += weights[1].slope[j] * (block->values[i][j][k] - base);
            }
        }
#pragma omp simd
        for (int k = 0; k < CFM_LANES; k++) {
            sums[0][k] += weights[0].value[i] * value[k];
            sums[1][k] += weights[0].slope[i] * value[k];
            sums[2][k] += weights[0].value[i] * slope[k];
        }
    }
    out[0] = out[1] = out[2] = out[3] = 0;
    for (int k = 0; k < block->along[2].count; k++) {
        for (int part = 0; part < 3; part++)
            out[part] += weights[2].value[k] * sums[part][k];
        out[3] += weights[2].slope[k] * sums[0][k];
    }
    out[0] += base;
}

double cfm_block_read(const cfm_block *block, const double point[3], double gradient[3])
{
    const cfm_grid *grid = block->grid;
    cfm_assert_dim(grid);
    int skipped = 3 - grid->dim;
    cfm_axis_stencil weights[3];
    for (int a = 0; a < 3; a++)
        weights[a] = cfm_axis_stencil_at(block->along[a],
                                         a < skipped ? 0 : cells_along(grid, a - skipped, point));
    double found[4];
    contract(block, weights, found);
    for (int k = 0; k < 3; k++)
        gradient[k] = k < grid->dim ? found[1 + k + skipped] / grid->spacing[k] : 0;
    return found[0];
}

double cfm_window_read(const cfm_window *window, const double point[3], double gradient[3])
{
    double value = cfm_block_read(&window->of_value, point, gradient);
    if (window->refined)
        cfm_block_read(&window->of_gradient, point, gradient);
    return value;
}

double cfm_window_roughness(const cfm_window *window)
{
    const cfm_block *block = window->refined ? &window->of_gradient : &window->of_value;
    double greatest = 0;
    for (int a = 0; a < 3; a++) {
        int count = block->along[a].count;
        int at[3] = {block->along[0].count / 2, block->along[1].count / 2,
                     block->along[2].count / 2};
        double difference = 0;
        double binomial = 1;
        for (at[a] = 0; count > 1 && at[a] < count; at[a]++) {
            difference += binomial * block->values[at[0]][at[1]][at[2]];
            binomial *= (at[a] + 1.0 - count) / (at[a] + 1);
        }
        greatest = cfm_max(fabs(difference), greatest);
    }
    return greatest;
}

/* The zone of a region that is nearest to a point. Most regions have only one. */
static int find_zone(const cfm_geometry *geometry, const double point[3], int region)
{
    const cfm_zones *zones = &geometry->zones;
    if (region != CFM_OWN_SIDE && zones->count == geometry->problem->region_count)
        return region;
    int own = cfm_geometry_zone_of(geometry, point);
    if (region == CFM_OWN_SIDE || zones->items[own].region == region)
        return own;
    if (own > 0 && zones->items[zones->items[own].parent].region == region)
        return zones->items[own].parent;
    for (size_t z = geometry->problem->region_count; z < zones->count; z++)
        if (zones->items[z].region == region && zones->items[z].parent == own)
            return (int)z;
    return region;
}

cfm_reading cfm_readout_probe(const cfm_readout *readout, const double point[3], int region)
{
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    int zone = find_zone(geometry, point, region);
    cfm_reading reading = {.region = geometry->zones.items[zone].region,
                           .body = geometry->zones.items[zone].material.body};
    if (!cfm_readout_solves(readout, zone))
        return reading;
    cfm_window window;
    cfm_window_open(&window, readout, zone, point, CFM_EVERY_AXIS);
    reading.value = cfm_window_read(&window, point, reading.gradient);
    return reading;
}
