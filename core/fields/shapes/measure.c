/* What a shape will cost, from its description alone. */
#include "core/fields/shapes/shape.h"

#include "core/fields/scan.h"
#include "core/fields/shapes/facet.h"

/* Measured: to prepare one item, and for one value. With a probe, a sphere has caps and arcs. */
static const cfm_cost facet_cost = {CFM_FACET_BYTES, 2e-6};
static const cfm_cost sphere_cost = {CFM_SPHERE_BYTES, 5e-7};
static const cfm_cost probed_sphere_cost = {1000, 4e-5};
#define SECONDS_FOR_A_VALUE 5e-7

/* So many points of the spheres are tested against them all, each test taking this long. */
enum { FEWEST_POINTS = 8, MOST_POINTS = 512 };
#define SECONDS_FOR_A_TEST 2e-9

/* The cells that a piece of surface cuts, from its normal as long as its area. */
static double cells_cut(const cfm_grid *grid, const double area[3])
{
    double cell = 1;
    double swept = 0;
    for (int k = 0; k < grid->dim; k++) {
        cell *= grid->spacing[k];
        swept += fabs(area[k]) * grid->spacing[k];
    }
    return swept / cell;
}

/* A facet that reaches beyond the grid cuts no more than a plane through it. */
static double measure_facets(const cfm_shape *shape, const cfm_grid *grid)
{
    cfm_extent within = cfm_grid_extent(grid, 0);
    double most = 0;
    for (int k = 0; k < grid->dim; k++)
        most += (double)cfm_grid_nodes(grid) / grid->shape[k];
    double cells = 0;
    for (size_t i = 0; i < shape->count; i++) {
        cfm_facet facet = {0};
        for (size_t c = 0; c < 3; c++)
            for (int k = 0; k < grid->dim; k++)
                facet.corner[c][k] =
                    grid->dim == 3 ? shape->numbers[9 * i + 3 * c + (size_t)k]
                                   : shape->numbers[2 * ((i + (c > 0)) % shape->count) + (size_t)k];
        cfm_extent box;
        double area[3];
        cfm_facet_type.bound(&facet, &box);
        cfm_facet_area(grid->dim, &facet, area);
        cells += cfm_extents_meet(&box, &within) ? cfm_min(cells_cut(grid, area), most) : 0;
    }
    return cells;
}

static bool is_covered(const cfm_shape *shape, const double *own, const double x[3])
{
    size_t width = (size_t)shape->dim + 1;
    for (const double *row = shape->numbers; row < shape->numbers + shape->count * width;
         row += width) {
        double centre[3] = {row[0], row[1], shape->dim == 3 ? row[2] : 0};
        double radius = row[shape->dim] + shape->probe;
        if (cfm_squared_distance(x, centre) < radius * radius && row != own && row[shape->dim] > 0)
            return true;
    }
    return false;
}

/* From points spread over the spheres. The excluded surface is about as large as the accessible. */
static cfm_interface_measure measure_spheres(const cfm_shape *shape, const cfm_grid *grid,
                                             double seconds)
{
    cfm_assert_dim(grid);
    int dim = grid->dim;
    cfm_extent within = cfm_grid_extent(grid, shape->probe);
    double affordable = seconds / (SECONDS_FOR_A_TEST * (double)shape->count);
    int points = (int)cfm_max(cfm_min(affordable, MOST_POINTS), FEWEST_POINTS);
    cfm_interface_measure found = {0};
    for (int n = 0; n < points; n++) {
        const double *row = shape->numbers + (size_t)(dim + 1) * (size_t)(cfm_spread_evenly(n, 0) *
                                                                          (double)shape->count);
        double radius = row[dim] > 0 ? row[dim] + shape->probe : 0;
        double height = dim == 3 ? 2 * cfm_spread_evenly(n, 1) - 1 : 0;
        double angle = 2 * M_PI * cfm_spread_evenly(n, 2);
        double ring = sqrt(1 - height * height);
        double normal[3] = {ring * cos(angle), ring * sin(angle), height};
        double x[3] = {0};
        for (int k = 0; k < dim; k++)
            x[k] = row[k] + radius * normal[k];
        if (radius == 0 || !cfm_extent_holds(&within, x))
            continue;
        double area = 2 * M_PI * radius * (dim == 3 ? 2 * radius : 1);
        if (is_covered(shape, row, x))
            found.rough = true;
        else
            found.cut_cells += cells_cut(grid, normal) * area * (double)shape->count / points;
    }
    return found;
}

cfm_interface_measure cfm_shape_measure(const cfm_field *field, const cfm_grid *grid,
                                        double seconds)
{
    const cfm_shape *shape = (const cfm_shape *)field;
    bool of_spheres = shape->outline == CFM_OUTLINE_SPHERES;
    cfm_interface_measure found =
        of_spheres ? measure_spheres(shape, grid, seconds)
                   : (cfm_interface_measure){measure_facets(shape, grid), true, {0, 0}};
    cfm_cost each = !of_spheres ? facet_cost : shape->probe > 0 ? probed_sphere_cost : sphere_cost;
    found.cut_cells = cfm_min(found.cut_cells, (double)cfm_grid_nodes(grid));
    found.cost.bytes = each.bytes * (double)shape->count;
    found.cost.seconds = each.seconds * (double)shape->count +
                         CFM_READS_FOR_A_CELL * SECONDS_FOR_A_VALUE * found.cut_cells;
    return found;
}
