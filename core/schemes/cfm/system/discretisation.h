/* The operator that a problem asks for, and where its walls are. */
#ifndef CFM_SYSTEM_DISCRETISATION_H
#define CFM_SYSTEM_DISCRETISATION_H

#include "core/linear/stencil.h"
#include "core/problem/problem.h"

static inline cfm_laplacian cfm_laplacian_of(const cfm_problem *problem)
{
    cfm_laplacian laplacian = {.grid = problem->grid, .order = problem->order};
    for (int k = 0; k < problem->grid.dim; k++)
        for (int side = 0; side < 2; side++) {
            laplacian.wall[k][side] = problem->walls[k][side].kind;
            laplacian.alpha[k][side] = problem->walls[k][side].alpha;
        }
    return laplacian;
}

/* The transform is the faster on every grid, and does the work of a multigrid too. */
static inline cfm_linear cfm_linear_of(const cfm_problem *problem)
{
    return problem->linear == CFM_LINEAR_SUPERLU ? CFM_LINEAR_SUPERLU : CFM_LINEAR_TRANSFORM;
}

/* 0 or 1 for a node on a wall across `axis`, else -1. */
static inline int cfm_wall_side(const cfm_grid *grid, int axis, const int index[3])
{
    if (axis >= grid->dim || grid->periodic[axis])
        return -1;
    return index[axis] == 0 ? 0 : index[axis] == grid->shape[axis] - 1 ? 1 : -1;
}

static inline bool cfm_node_is_on_wall(const cfm_grid *grid, const int index[3])
{
    return cfm_wall_side(grid, 0, index) >= 0 || cfm_wall_side(grid, 1, index) >= 0 ||
           cfm_wall_side(grid, 2, index) >= 0;
}

static inline bool cfm_wall_takes_flux(cfm_wall_kind kind)
{
    return kind == CFM_WALL_NEUMANN || kind == CFM_WALL_ROBIN;
}

#endif
