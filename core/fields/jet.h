/* A jet is a value with its derivatives, in the order f, x, y, z, xx, yy, zz, xy, xz, yz. */
#ifndef CFM_FIELDS_JET_H
#define CFM_FIELDS_JET_H

#include "core/fields/field.h"

enum { CFM_JET_GRADIENT = 1, CFM_JET_HESSIAN = 4, CFM_JET = 10 };

/* How often each part of a jet is differentiated along each axis. */
static const int cfm_jet_orders[CFM_JET][3] = {
    {0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
    {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1},
};

/* The two axes of each entry of the Hessian, and the entry of two axes. */
static const int cfm_hessian_axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
static const int cfm_hessian_entry[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};

static inline int cfm_jet_size(int derivatives)
{
    return derivatives == 0 ? CFM_JET_GRADIENT : (derivatives == 1 ? CFM_JET_HESSIAN : CFM_JET);
}

static inline double *cfm_values_part(cfm_values *values, int part)
{
    if (part >= CFM_JET_HESSIAN)
        return values->hessian[part - CFM_JET_HESSIAN];
    return part == 0 ? values->value : values->gradient[part - CFM_JET_GRADIENT];
}

#endif
