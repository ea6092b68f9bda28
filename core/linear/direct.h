/* Direct solvers of the system in stencil.h, behind one interface. */
#ifndef CFM_LINEAR_DIRECT_H
#define CFM_LINEAR_DIRECT_H

#include "core/linear/stencil.h"
#include "core/support/work.h"

typedef struct cfm_direct cfm_direct;

/* Keeps the most recently used solvers within a budget. NULL when memory runs out. */
cfm_direct_cache *cfm_direct_cache_create(void);
void cfm_direct_cache_destroy(cfm_direct_cache *cache);

/* Keeps the newest solvers that fit in `bytes` together, and returns how many. */
int cfm_direct_cache_trim(cfm_direct_cache *cache, size_t bytes);

/* Finds or builds a CFM_LINEAR_SUPERLU or CFM_LINEAR_TRANSFORM solver, which belongs to the cache
 * and lasts until the next trim. */
cfm_status cfm_direct_acquire(cfm_direct_cache *cache, const cfm_laplacian *laplacian,
                              cfm_linear kind, cfm_direct **direct, cfm_error *error);

/* Replaces the right side at every node by the solution. A singular system is solved as
 * L u = rhs - *defect with the one constant that allows it, for the u whose mean over all nodes is
 * zero; otherwise *defect is 0. */
cfm_status cfm_direct_solve(cfm_direct *direct, cfm_pool *pool, double *values, bool walls_are_zero,
                            double *defect, cfm_error *error);

/* Whether a solver has the next function, which a singular system never does. */
bool cfm_direct_can_crop(const cfm_direct *direct);

/* For a right side that is 0 on the walls and outside a box, and a solution that is wanted only
 * within it. Nothing outside is read, and what is left there has no meaning. */
cfm_status cfm_direct_solve_within(cfm_direct *direct, cfm_pool *pool, const cfm_node_box *box,
                                   double *values, cfm_error *error);

/* Extra unknowns and entries, added to the system. Numbers below the count of nodes are nodes
 * (rows only unknowns, columns any node); the extra unknowns follow. Repeated entries add up. */
typedef struct {
    size_t row, column;
    double value;
} cfm_entry;

typedef struct {
    size_t extra_unknowns;
    const cfm_entry *entries;
    size_t count;
    double memory_limit; /* on the bytes of the factors */
} cfm_border;

/* cfm_direct_solve by SuperLU for the enlarged, unsymmetric system; `values` covers the extra
 * unknowns too. When L is singular, so is this system, with the null vector 1 on the nodes and 0 on
 * the extra unknowns. */
cfm_status cfm_direct_solve_bordered(const cfm_laplacian *laplacian, const cfm_border *border,
                                     cfm_pool *pool, double *values, double *defect,
                                     cfm_error *error);

/* Refuses a grid beyond the solver's limits, with the cure. */
cfm_status cfm_direct_check(const cfm_laplacian *laplacian, cfm_linear kind, cfm_error *error);

/* Peak memory besides `values`, and rough time on one core, for building and one solve. */
double cfm_direct_estimate_bytes(const cfm_laplacian *laplacian, cfm_linear kind);
double cfm_direct_estimate_seconds(const cfm_laplacian *laplacian, cfm_linear kind);

#endif
