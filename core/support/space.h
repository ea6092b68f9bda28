/* Points and directions. They always have three components, the last 0 in 2-D. */
#ifndef CFM_SUPPORT_SPACE_H
#define CFM_SUPPORT_SPACE_H

#include "core/support/grid.h"

#include <math.h>

/* These compile to one instruction, where fmin and fmax are calls. A NaN in `a` yields `b`. */
static inline double cfm_min(double a, double b)
{
    return a < b ? a : b;
}

static inline double cfm_max(double a, double b)
{
    return a > b ? a : b;
}

static inline int cfm_clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

static inline int cfm_floor(double value)
{
    int whole = (int)value;
    return whole - (value < whole);
}

static inline double cfm_dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void cfm_cross(const double a[3], const double b[3], double out[3])
{
    for (int k = 0; k < 3; k++)
        out[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
}

/* Scales `v` to length 1, at any magnitude, and returns its old length: NaN if it has no
 * direction. */
static inline double cfm_normalise(double v[3])
{
    double largest = cfm_max(cfm_max(fabs(v[0]), fabs(v[1])), fabs(v[2]));
    double shrink = 1 / largest;
    double scaled[3] = {v[0] * shrink, v[1] * shrink, v[2] * shrink};
    double length = sqrt(cfm_dot(scaled, scaled));
    double inverse = 1 / length;
    for (int k = 0; k < 3; k++)
        v[k] = scaled[k] * inverse;
    return length * largest;
}

/* t1 = n x e / |n x e| and t2 = n x t1, for the axis e most across n. In 2-D t1 is in the plane. */
static inline void cfm_tangents(int dim, const double normal[3], double tangents[2][3])
{
    int across = 2;
    for (int k = 0; k < 2 && dim == 3; k++)
        if (fabs(normal[k]) < fabs(normal[across]) - 1e-6) /* rounding must not break a tie */
            across = k;
    double axis[3] = {across == 0, across == 1, across == 2};
    cfm_cross(normal, axis, tangents[0]);
    cfm_normalise(tangents[0]);
    cfm_cross(normal, tangents[0], tangents[1]);
}

static inline double cfm_grid_largest_spacing(const cfm_grid *grid)
{
    return cfm_max(cfm_max(grid->spacing[0], grid->spacing[1]), grid->spacing[2]);
}

/* The position of a node whose index may lie beyond the box. */
static inline void cfm_grid_position(const cfm_grid *grid, const int index[3], double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = grid->min[k] + index[k] * grid->spacing[k];
}

/* The node nearest to a coordinate, which may lie beyond the box. */
static inline int cfm_nearest_node(const cfm_grid *grid, int axis, double x)
{
    return axis < grid->dim ? cfm_floor((x - grid->min[axis]) / grid->spacing[axis] + 0.503) : 0;
}

/* A coordinate brought into the box along a periodic axis. */
static inline double cfm_grid_wrap_coordinate(const cfm_grid *grid, int axis, double x)
{
    if (!grid->periodic[axis] || (x >= grid->min[axis] && x <= grid->max[axis]))
        return x;
    double period = grid->max[axis] - grid->min[axis];
    return x - period * floor((x - grid->min[axis]) / period);
}

/* to - from, by way of the nearest periodic image. */
static inline void cfm_grid_separation(const cfm_grid *grid, const double from[3],
                                       const double to[3], double out[3])
{
    for (int k = 0; k < 3; k++) {
        out[k] = to[k] - from[k];
        if (grid->periodic[k])
            out[k] = remainder(out[k], grid->max[k] - grid->min[k]);
    }
}

/* Wraps an index into the box; false if it lies beyond a wall. */
static inline bool cfm_grid_locate(const cfm_grid *grid, const int index[3], int wrapped[3])
{
    bool within = true;
    for (int k = 0; k < 3; k++) {
        wrapped[k] = cfm_grid_wrap(grid, k, index[k]);
        within = within && wrapped[k] >= 0 && wrapped[k] < grid->shape[k];
    }
    return within;
}

static inline size_t cfm_grid_line_of(const cfm_grid *grid, const int index[3])
{
    return grid->dim == 2 ? (size_t)index[0]
                          : (size_t)index[0] * (size_t)grid->shape[1] + (size_t)index[1];
}

/* The index of the node at `position` along a line. */
static inline void cfm_grid_line_index(const cfm_grid *grid, size_t line, int position,
                                       int index[3])
{
    index[0] = (int)(grid->dim == 2 ? line : line / (size_t)grid->shape[1]);
    index[1] = grid->dim == 2 ? position : (int)(line % (size_t)grid->shape[1]);
    index[2] = grid->dim == 2 ? 0 : position;
}

/* How many lines make a task of a few thousand nodes. */
static inline size_t cfm_grid_line_grain(const cfm_grid *grid)
{
    return 1 + 8192 / (size_t)cfm_grid_line_length(grid);
}

/* The 27 neighbours of a node are numbered 9 (a + 1) + 3 (b + 1) + (c + 1) by offset (a, b, c),
 * so neighbour 26 - n lies opposite neighbour n. */
enum { CFM_NEIGHBOURS = 27, CFM_SELF = 13 };

static inline int cfm_neighbour_step(int neighbour, int axis)
{
    static const signed char steps[3][CFM_NEIGHBOURS] = {
        {-1, -1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1},
        {-1, -1, -1, 0, 0, 0, 1, 1, 1, -1, -1, -1, 0, 0, 0, 1, 1, 1, -1, -1, -1, 0, 0, 0, 1, 1, 1},
        {-1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1}};
    return (int)steps[axis][neighbour];
}

/* The axis along which a neighbour lies, or -1 for a diagonal one and the node itself. */
static inline int cfm_neighbour_axis(int neighbour)
{
    int distance = neighbour < CFM_SELF ? CFM_SELF - neighbour : neighbour - CFM_SELF;
    return distance == 9 ? 0 : distance == 3 ? 1 : distance == 1 ? 2 : -1;
}

static inline bool cfm_grid_neighbour(const cfm_grid *grid, const int index[3], int neighbour,
                                      int out[3])
{
    int moved[3];
    for (int k = 0; k < 3; k++)
        moved[k] = index[k] + cfm_neighbour_step(neighbour, k);
    return cfm_grid_locate(grid, moved, out);
}

#endif
