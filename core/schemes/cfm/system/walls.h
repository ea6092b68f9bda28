/* What the walls' data add to the right side. */
#ifndef CFM_SYSTEM_WALLS_H
#define CFM_SYSTEM_WALLS_H

#include "core/schemes/cfm/system/stencils.h"

typedef struct {
    /* For each face but periodic ones, in C order over its nodes. */
    double *values[3][2]; /* the user's data, and 0 in a body */
    double *terms[3][2];  /* on a Neumann or Robin face, what they add to its rows */
} cfm_walls;

/* Release `walls` after failure too. */
cfm_status cfm_walls_build(cfm_work *work, const cfm_stencils *stencils, cfm_walls *walls);
void cfm_walls_release(cfm_walls *walls);

/* Adds the terms to a line, then puts the Dirichlet values in it. */
void cfm_walls_apply(const cfm_walls *walls, const cfm_grid *grid, size_t line, double *out);

/* The place of a node in the arrays of a face across `axis`. */
static inline size_t cfm_face_node(const cfm_grid *grid, int axis, const int index[3])
{
    int slow = axis == 0 ? 1 : 0;
    int fast = axis == 2 ? 1 : 2;
    return (size_t)index[slow] * (size_t)grid->shape[fast] + (size_t)index[fast];
}

/* The most nodes from a wall on that the source's slope is taken from. */
enum { CFM_WALL_DEPTH = 4 };

/* On a Neumann or Robin wall, minus the part in f of s (see walls.c): the weight of the node at
 * `depth`, of the `count` that there are. */
double cfm_wall_source_weight(const cfm_laplacian *laplacian, int axis, int side, int count,
                              int depth);

#endif
