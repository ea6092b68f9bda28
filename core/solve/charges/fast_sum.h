/* The potential of many sources at any point of a box, in a time that does not grow with their
 * number: a fast multipole method that needs nothing of the kernel but its values.
 *
 * The box is divided into a tree of cells. Each holds the sources that are near it, and a
 * polynomial for all the rest, which is its parent's plus the clusters that have become far. */
#ifndef CFM_SOLVE_CHARGES_FAST_SUM_H
#define CFM_SOLVE_CHARGES_FAST_SUM_H

#include "core/problem/problem.h"
#include "core/solve/charges/chebyshev.h"
#include "core/solve/charges/kernel.h"
#include "core/support/work.h"

typedef struct cfm_fast_sum cfm_fast_sum;

typedef struct {
    cfm_kernel kernel;
    int dim; /* of the box, which is below the kernel's on an axisymmetric grid */
    cfm_extent box;
    /* Where it will be read, as points whose charge is how often. Cells are made only where that
     * pays for them. */
    cfm_charge *readings;
    size_t reading_count;
    int order; /* of the scheme that it must keep up with */
} cfm_sum_plan;

/* Reorders the sources and the readings, and keeps neither. The caller destroys *sum after failure
 * too. */
cfm_status cfm_fast_sum_create(cfm_work *work, const cfm_sum_plan *plan, cfm_charge *sources,
                               size_t count, cfm_fast_sum **sum);
void cfm_fast_sum_destroy(cfm_fast_sum *sum);

/* The value in found[0], and the gradient in the rest. It may run on many threads at once. */
void cfm_fast_sum_read(const cfm_fast_sum *sum, const double point[3], double found[4]);

#endif
