/* Polynomials on a box, held as values at a tensor grid of Chebyshev points, in C order. */
#ifndef CFM_SOLVE_CHARGES_CHEBYSHEV_H
#define CFM_SOLVE_CHARGES_CHEBYSHEV_H

#include "core/support/grid.h"

enum { CFM_MOST_CHEBYSHEV_POINTS = 16 };

typedef struct {
    int dim, points;                         /* along each axis */
    size_t size;                             /* points^dim */
    double nodes[CFM_MOST_CHEBYSHEV_POINTS]; /* on [-1, 1] */
    /* Lagrange's polynomial j is the sum over n of series[n][j] T_n. */
    double series[CFM_MOST_CHEBYSHEV_POINTS][CFM_MOST_CHEBYSHEV_POINTS];
} cfm_chebyshev;

cfm_chebyshev cfm_chebyshev_make(int dim, int points);
void cfm_chebyshev_point(const cfm_chebyshev *rule, const cfm_extent *box, size_t number,
                         double point[3]);

/* Adds the polynomial's value at a point to sum[0], and its gradient to the rest. */
void cfm_chebyshev_add(const cfm_chebyshev *rule, const cfm_extent *box, const double *values,
                       const double point[3], double sum[4]);

/* The transpose: shares a strength at a point among the grid's points. */
void cfm_chebyshev_share(const cfm_chebyshev *rule, const cfm_extent *box, const double point[3],
                         double strength, double *strengths);

#endif
