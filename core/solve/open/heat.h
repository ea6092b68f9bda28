/* The heat kernel along one axis, exp(-(x - y)^2 / 4t) / sqrt(4 pi t), or its mean over a ring if
 * the axis is a radius. Green's function is the integral over t of the product of these. */
#ifndef CFM_SOLVE_OPEN_HEAT_H
#define CFM_SOLVE_OPEN_HEAT_H

#include <stdbool.h>

/* Equally spaced points, between which a density is a polynomial. */
typedef struct {
    int count;
    double start, spacing;
    bool radial;
} cfm_heat_axis;

/* weights[j] is the integral of point j's Lagrange function, times the radius if radial. */
void cfm_heat_weights(const cfm_heat_axis *axis, double *weights);

/* matrix[i * count + j] is that integral against the kernel at point i. */
void cfm_heat_matrix(const cfm_heat_axis *axis, const double *weights, double time, double *matrix);

/* At each point, the kernel from one end and its outward slope there, both times the radius. */
void cfm_heat_from_end(const cfm_heat_axis *axis, int side, double time, double *values,
                       double *slopes);

#endif
