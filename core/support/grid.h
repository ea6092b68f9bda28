/* A box of equally spaced nodes. Arrays over it are in C order, and a "line" is the run of nodes
 * along the last axis, so node = line * length + position. In 2-D, shape[2] is 1. */
#ifndef CFM_SUPPORT_GRID_H
#define CFM_SUPPORT_GRID_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    int dim;
    int shape[3];
    double min[3], max[3], spacing[3];
    bool periodic[3]; /* the last node repeats the first */
} cfm_grid;

/* A box along the problem's axes. In 2-D it is flat, at z = 0. */
typedef struct {
    double min[3], max[3];
} cfm_extent;

static inline void cfm_assert_dim(const cfm_grid *grid)
{
    assert(grid->dim == 2 || grid->dim == 3);
}

static inline size_t cfm_grid_nodes(const cfm_grid *grid)
{
    return (size_t)grid->shape[0] * (size_t)grid->shape[1] * (size_t)grid->shape[2];
}

static inline int cfm_grid_line_length(const cfm_grid *grid)
{
    return grid->shape[grid->dim - 1];
}

static inline size_t cfm_grid_lines(const cfm_grid *grid)
{
    return (size_t)grid->shape[0] * (size_t)(grid->dim == 3 ? grid->shape[1] : 1);
}

static inline size_t cfm_grid_node(const cfm_grid *grid, const int index[3])
{
    return ((size_t)index[0] * (size_t)grid->shape[1] + (size_t)index[1]) * (size_t)grid->shape[2] +
           (size_t)index[2];
}

static inline void cfm_grid_index(const cfm_grid *grid, size_t node, int index[3])
{
    index[2] = (int)(node % (size_t)grid->shape[2]);
    node /= (size_t)grid->shape[2];
    index[1] = (int)(node % (size_t)grid->shape[1]);
    index[0] = (int)(node / (size_t)grid->shape[1]);
}

/* The same rounding as NumPy's linspace: no fused multiply-add, and the last node is `max`. */
static inline double cfm_grid_coordinate(const cfm_grid *grid, int axis, int index)
{
    volatile double offset = index * grid->spacing[axis];
    return index == grid->shape[axis] - 1 ? grid->max[axis] : grid->min[axis] + offset;
}

static inline void cfm_grid_point(const cfm_grid *grid, const int index[3], double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = k < grid->dim ? cfm_grid_coordinate(grid, k, index[k]) : 0;
}

static inline bool cfm_grid_has_seam(const cfm_grid *grid)
{
    return grid->periodic[0] || grid->periodic[1] || grid->periodic[2];
}

/* An index along a periodic axis, brought into [0, shape - 1); others are left alone. */
static inline int cfm_grid_wrap(const cfm_grid *grid, int axis, int index)
{
    int period = grid->shape[axis] - 1;
    if (!grid->periodic[axis] || (index >= 0 && index < period))
        return index;
    return (index % period + period) % period;
}

#endif
