/* Boxes along the problem's axes. */
#ifndef CFM_SUPPORT_EXTENT_H
#define CFM_SUPPORT_EXTENT_H

#include "core/support/space.h"

static inline cfm_extent cfm_extent_empty(void)
{
    return (cfm_extent){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

static inline void cfm_extent_include(cfm_extent *box, const double x[3])
{
    for (int k = 0; k < 3; k++) {
        box->min[k] = cfm_min(x[k], box->min[k]);
        box->max[k] = cfm_max(x[k], box->max[k]);
    }
}

static inline bool cfm_extents_meet(const cfm_extent *a, const cfm_extent *b)
{
    bool meet = true;
    for (int k = 0; k < 3; k++)
        meet &= (a->min[k] <= b->max[k]) & (b->min[k] <= a->max[k]);
    return meet;
}

static inline int cfm_extent_longest_axis(const cfm_extent *box)
{
    int axis = 0;
    for (int k = 1; k < 3; k++)
        axis = box->max[k] - box->min[k] > box->max[axis] - box->min[axis] ? k : axis;
    return axis;
}

static inline double cfm_extent_size(const cfm_extent *box)
{
    int axis = cfm_extent_longest_axis(box);
    return box->max[axis] - box->min[axis];
}

#endif
