/* Symmetric positive (semi)definite systems, written as a network of conductances:
 *
 *   (A x)_i  =  ground_i x_i  +  sum over the links of i of  weight_ij (x_i - x_j).
 *
 * So weight_ij is -A_ij, and may be negative, and ground_i is the sum of row i: what a reaction, a
 * Robin condition or a link to a fixed value leaves there. No diagonal is ever given, since at a
 * contrast of 1e9 it would round the weak links away. */
#ifndef CFM_LINEAR_NETWORK_H
#define CFM_LINEAR_NETWORK_H

#include "core/support/work.h"

#include <stdint.h>

#define CFM_MOST_UNKNOWNS ((size_t)INT32_MAX)

typedef struct {
    uint32_t to;
    double weight;
} cfm_link;

typedef struct cfm_row_sink cfm_row_sink;

/* Takes the next row. Each link must stand in both of its rows. Links may come in any order, and
 * may repeat at some cost; those of weight 0, or to the row itself, are left out. */
void cfm_row_add(cfm_row_sink *sink, double ground, const cfm_link *links, size_t count);

/* The rows are asked for once, but for a few samples, and stored packed. One that has the weights
 * and the steps (to - row) of another, in the same order, takes 4 bytes.
 *
 * Threads work on ranges of rows, and unknowns are merged only within a range. So number them
 * plane by plane, with those that lie between two planes of a grid between their numbers. A few
 * may be linked to any others. */
typedef struct {
    size_t size;
    /* Calls cfm_row_add for each row of [begin, end), in order. Runs on many threads at once. */
    void (*describe)(void *source, size_t begin, size_t end, int thread, cfm_row_sink *sink);
    void *source;
} cfm_network;

typedef struct cfm_network_solver cfm_network_solver;

/* By SuperLU if `linear` names it, and otherwise by multigrid. It claims what it keeps, and does
 * not borrow from `network`. Destroy *solver after failure too. */
cfm_status cfm_network_prepare(cfm_work *work, const cfm_network *network, cfm_linear linear,
                               cfm_network_solver **solver);
void cfm_network_destroy(cfm_network_solver *solver);

typedef struct {
    /* Of the error, beside x: at the worst unknown, and in the energy norm beside that of the
     * links. */
    double tolerance;
    /* Whether what flows to the ground must be about as close. Where a good conductor is grounded,
     * that takes a few more steps. */
    bool balances;
    double progress[2]; /* the fractions of the solve to report at the start and the end */
} cfm_network_goal;

typedef struct {
    cfm_linear linear;
    int iterations;
    double residual; /* the error that is left, in the sense of the tolerance */
    double seconds;
} cfm_network_outcome;

/* Improves a guess `x`, which may be zeros, given its `residual` b - A x, which is overwritten. It
 * claims about 30 bytes an unknown while it runs, and changes nothing in `solver`.
 *
 * A part of the network with no ground floats: the residual must sum to 0 over it, and one of its
 * unknowns keeps the value of the guess. */
cfm_status cfm_network_solve(cfm_work *work, const cfm_network_solver *solver,
                             const cfm_network_goal *goal, double *residual, double *x,
                             cfm_network_outcome *outcome);

#define CFM_GROUNDED UINT32_MAX

/* Numbers the floating parts from 0, and returns how many there are. `parts` gets each unknown's,
 * or CFM_GROUNDED. */
size_t cfm_network_find_floating(const cfm_network_solver *solver, uint32_t *parts);

/* Of preparing and one solve, with x and the residual, for rows like those of a `dim`-dimensional
 * grid, of which `distinct` repeat no other. */
cfm_cost cfm_network_cost(cfm_linear linear, int dim, double size, double distinct);

#endif
