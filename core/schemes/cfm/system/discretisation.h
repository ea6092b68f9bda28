/* The operator that a problem asks for. */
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

#endif
