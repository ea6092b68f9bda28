/* The passes over one level's rows that a step of the iteration is made of. Each runs on the pool,
 * and sums block by block, so that the threads change nothing. */
#ifndef CFM_LINEAR_MULTIGRID_PASSES_H
#define CFM_LINEAR_MULTIGRID_PASSES_H

#include "core/linear/multigrid/aggregation.h"

/* The vectors of conjugate gradients on a level. Padding multiplies stale values by 0, so all must
 * always be finite, and z must have a value before its first and after its last. */
typedef struct {
    cfm_pool *pool;
    const cfm_level *level;
    double *x, *r;
    double *z;     /* the preconditioned residual */
    double *p, *q; /* the direction, and A p */
} cfm_iterate;

typedef struct {
    double first, second;
} cfm_pair;

/* z = one forward sweep on A z = r, from 0. */
void cfm_sweep_forward(const cfm_iterate *at);

/* Sums r - A z over each aggregate, just after that sweep. */
void cfm_restrict(const cfm_iterate *at, const cfm_aggregates *aggregates, double *coarse);

/* Adds to z `boost` times its aggregate's value, which for the settled rows is a 0 after the last,
 * and sweeps backward. Returns z.r and z.q. */
cfm_pair cfm_sweep_backward(const cfm_iterate *at, const cfm_aggregates *aggregates,
                            const double *coarse, double boost);

/* p = z - beta p, and q = A p. Returns p.q. */
double cfm_turn(const cfm_iterate *at, double beta);

/* x = keep x + alpha p, and r -= alpha q. Returns the largest |alpha p| and |x|. */
cfm_pair cfm_advance(const cfm_iterate *at, double keep, double alpha);

/* Returns the sum of weight (x_i - x_j)^2 over the links, and of |ground p| over the rows. */
cfm_pair cfm_measure(const cfm_iterate *at);

#endif
