/* The compact Laplacian on a box,
 *
 *   L = sum A_k + sum_{k<l} (h_k^2 + h_l^2)/12 A_k A_l   [+ h^4/30 A_x A_y A_z at order 6]
 *       - shift (1 + sum h_k^2/12 A_k),
 *
 * where A_k is the second difference along axis k, over h_k^2. It wraps on a periodic axis, and on
 * a Neumann (alpha = 0) or Robin wall its row is
 *
 *   (A u)_0 = (2 u_1 - (2 + 2 h alpha) u_0) / (h^2 (1 + h alpha / 3)).
 *
 * A system has a row for every node. It is L u = rhs at an unknown, u = rhs on a Dirichlet wall,
 * and "the same as the first node" at the last node of a periodic axis. */
#ifndef CFM_LINEAR_STENCIL_H
#define CFM_LINEAR_STENCIL_H

#include "core/cfm.h"
#include "core/support/grid.h"

typedef struct {
    cfm_grid grid;
    int order;
    cfm_wall_kind wall[3][2];
    double alpha[3][2]; /* 0 unless the wall is Robin */
    double shift;       /* kappa^2 in lap u - kappa^2 u, at order 4 only; 0 or positive */
} cfm_laplacian;

bool cfm_laplacian_is_unknown(const cfm_laplacian *laplacian, const int index[3]);

/* With no Dirichlet wall, no alpha above 0 and no shift, constants are in the null space. */
bool cfm_laplacian_is_singular(const cfm_laplacian *laplacian);

/* The unknowns along an axis are `count` nodes from `first` on. */
typedef struct {
    int first, count;
} cfm_span;

/* The nodes from `low` to `high`, both included. */
typedef struct {
    int low[3], high[3];
} cfm_node_box;

cfm_span cfm_laplacian_span(const cfm_laplacian *laplacian, int axis);
size_t cfm_laplacian_unknowns(const cfm_laplacian *laplacian);

/* The w that makes w A symmetric, at a node along an axis: 1 but on a Neumann or Robin wall. */
double cfm_laplacian_weight(const cfm_laplacian *laplacian, int axis, int index);

/* The x in the row u_1 - (1 + x) u_0 of h^2 w A at the first unknown from a wall. */
double cfm_laplacian_leak(const cfm_laplacian *laplacian, int axis, int side);

/* The factors of A_k, of A_k A_l, and of A_x A_y A_z. */
double cfm_laplacian_axis_factor(const cfm_laplacian *laplacian, int k);
double cfm_laplacian_pair_factor(const cfm_laplacian *laplacian, int k, int l);
double cfm_laplacian_triple_factor(const cfm_laplacian *laplacian);

/* The weights of A_axis at node `index` of that axis, for the offsets -1, 0 and 1. */
void cfm_laplacian_axis_row(const cfm_laplacian *laplacian, int axis, int index, double row[3]);

/* The row of L at an unknown: weights[9*(a+1) + 3*(b+1) + (c+1)] multiplies the node at offset
 * (a, b, c), to be wrapped by cfm_grid_wrap. Offsets that leave the box have weight 0. */
void cfm_laplacian_row(const cfm_laplacian *laplacian, const int index[3], double weights[27]);

/* Moves the Dirichlet values beside a line to its right side. `values` holds both. */
void cfm_laplacian_lift_line(const cfm_laplacian *laplacian, double *values, size_t line);

/* (L u) at the unknowns of a line that has some. Its other nodes get no meaningful value. */
void cfm_laplacian_apply_line(const cfm_laplacian *laplacian, const double *u, size_t line,
                              double *out);

#endif
