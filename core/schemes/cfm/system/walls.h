/* What the walls' data add to the right side. */
#ifndef CFM_SYSTEM_WALLS_H
#define CFM_SYSTEM_WALLS_H

#include "core/linear/stencil.h"
#include "core/schemes/cfm/atlas/atlas.h"

typedef struct {
    /* For each face but periodic ones, in C order over its nodes. */
    double *values[3][2]; /* the user's data */
    double *terms[3][2];  /* on a Neumann or Robin face, what they add to its rows */
} cfm_walls;

/* Release `walls` after failure too. */
cfm_status cfm_walls_build(cfm_work *work, const cfm_atlas *atlas, const cfm_laplacian *laplacian,
                           cfm_walls *walls);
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

/* 0 or 1 for a node on a wall across `axis`, else -1. */
static inline int cfm_wall_side(const cfm_grid *grid, int axis, const int index[3])
{
    if (axis >= grid->dim || grid->periodic[axis])
        return -1;
    return index[axis] == 0 ? 0 : index[axis] == grid->shape[axis] - 1 ? 1 : -1;
}

static inline bool cfm_wall_takes_flux(cfm_wall_kind kind)
{
    return kind == CFM_WALL_NEUMANN || kind == CFM_WALL_ROBIN;
}

#endif
