/* The grid's cells and their Kuhn simplices. A mesh measures positions in cells from the lowest
 * node, so that nodes, and the points that bisection makes, are exact. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_LATTICE_H
#define CFM_SCHEMES_SIMPLEX_MESH_LATTICE_H

#include "core/fields/field.h"
#include "core/support/space.h"

/* Corner c of a cell lies one step from its lowest node along each axis k that has bit k of c. */
static inline int cfm_corner_count(const cfm_grid *grid)
{
    return grid->dim == 2 ? 4 : 8;
}

static inline size_t cfm_axis_stride(const cfm_grid *grid, int axis)
{
    return (size_t)(axis < 1 ? grid->shape[1] : 1) * (size_t)(axis < 2 ? grid->shape[2] : 1);
}

static inline size_t cfm_corner_offset(const cfm_grid *grid, int corner)
{
    return (corner & 1 ? cfm_axis_stride(grid, 0) : 0) +
           (corner & 2 ? cfm_axis_stride(grid, 1) : 0) + (corner & 4 ? 1 : 0);
}

/* A bit for each corner on the upper side of a cell, along an axis. */
static inline unsigned cfm_upper_corners(int axis)
{
    return axis == 0 ? 0xAA : axis == 1 ? 0xCC : 0xF0;
}

/* Bit c is set if a node is corner c of some cell. */
static inline unsigned cfm_cells_around(const cfm_grid *grid, const int index[3])
{
    cfm_assert_dim(grid);
    unsigned cells = (1U << cfm_corner_count(grid)) - 1;
    for (int k = 0; k < grid->dim; k++) {
        cells &= index[k] == 0 ? ~cfm_upper_corners(k) : ~0U;
        cells &= index[k] == grid->shape[k] - 1 ? cfm_upper_corners(k) : ~0U;
    }
    return cells;
}

/* Each Kuhn simplex is a path of steps from the lowest corner to the highest. */
static inline int cfm_kuhn_count(const cfm_grid *grid)
{
    return grid->dim == 2 ? 2 : 6;
}

static inline int cfm_kuhn_corner(const cfm_grid *grid, int simplex, int step)
{
    static const unsigned char paths[6][4] = {{0, 1, 3, 7}, {0, 2, 3, 7}, {0, 1, 5, 7},
                                              {0, 4, 5, 7}, {0, 2, 6, 7}, {0, 4, 6, 7}};
    return paths[simplex][step < grid->dim ? step : grid->dim];
}

/* The integral of a corner's basis function over a unit cell of `dim` dimensions, 1 to 3. It is
 * also the conductance of the edge above that corner in a cell of one more dimension. */
static inline double cfm_kuhn_share(int dim, int corner)
{
    if (dim == 1)
        return 1. / 2;
    if (dim == 2)
        return corner == 0 || corner == 3 ? 1. / 3 : 1. / 6;
    return corner == 0 || corner == 7 ? 1. / 4 : 1. / 12;
}

/* A corner's number within the face across an axis. */
static inline int cfm_corner_across(int corner, int axis)
{
    return (corner & ((1 << axis) - 1)) | (corner >> (axis + 1) << axis);
}

static inline double cfm_cell_volume(const cfm_grid *grid)
{
    return grid->spacing[0] * grid->spacing[1] * (grid->dim == 3 ? grid->spacing[2] : 1);
}

static inline void cfm_node_at(const cfm_grid *grid, size_t node, double at[3])
{
    int index[3];
    cfm_grid_index(grid, node, index);
    for (int k = 0; k < 3; k++)
        at[k] = index[k];
}

static inline double cfm_lattice_coordinate(const cfm_grid *grid, int axis, double at)
{
    return axis >= grid->dim             ? 0
           : at == grid->shape[axis] - 1 ? grid->max[axis]
                                         : grid->min[axis] + at * grid->spacing[axis];
}

static inline void cfm_grid_point_at(const cfm_grid *grid, const double at[3], double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = cfm_lattice_coordinate(grid, k, at[k]);
}

/* Adds a position to a batch, as a point of the box. Both sides of a seam give the same one. */
static inline void cfm_lattice_push(const cfm_grid *grid, const double at[3], cfm_points *points)
{
    for (int k = 0; k < 3; k++) {
        double cells = grid->shape[k] - 1;
        double within = grid->periodic[k] ? at[k] - cells * cfm_floor(at[k] / cells)
                                          : cfm_min(cfm_max(at[k], 0), cells);
        points->x[k][points->count] = cfm_lattice_coordinate(grid, k, within);
    }
    points->count++;
}

/* to - from, in the job's units. */
static inline void cfm_lattice_vector(const cfm_grid *grid, const double from[3],
                                      const double to[3], double vector[3])
{
    for (int k = 0; k < 3; k++)
        vector[k] = (to[k] - from[k]) * grid->spacing[k];
}

/* What every integral is weighted by: the length of a ring about the axis, or 1. */
static inline double cfm_revolution(const cfm_grid *grid, bool axisymmetric, double x_at)
{
    return axisymmetric ? 2 * M_PI * (grid->min[0] + x_at * grid->spacing[0]) : 1;
}

#endif
