/* What each direct solver provides. It sees only the unknowns, and a right side that is solvable.
 */
#ifndef CFM_LINEAR_METHOD_H
#define CFM_LINEAR_METHOD_H

#include "core/linear/stencil.h"
#include "core/support/work.h"

typedef struct {
    cfm_status (*check)(const cfm_laplacian *laplacian, cfm_error *error);
    cfm_cost (*estimate)(const cfm_laplacian *laplacian);
    /* `laplacian` outlives *state, which is destroyed after failure too. */
    cfm_status (*build)(const cfm_laplacian *laplacian, void **state, size_t *bytes,
                        cfm_error *error);
    cfm_status (*solve)(void *state, cfm_pool *pool, double *values, cfm_error *error);
    /* As cfm_direct_solve_within, if it can save work by that; else NULL. */
    cfm_status (*solve_within)(void *state, cfm_pool *pool, const cfm_node_box *box, double *values,
                               cfm_error *error);
    void (*destroy)(void *state);
} cfm_method;

extern const cfm_method cfm_transform_method, cfm_superlu_method;

#endif
