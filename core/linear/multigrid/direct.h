/* Direct solves for some rows of a level, or all, with the other unknowns held. */
#ifndef CFM_LINEAR_MULTIGRID_DIRECT_H
#define CFM_LINEAR_MULTIGRID_DIRECT_H

#include "core/linear/multigrid/level.h"
#include "core/linear/superlu.h"

/* Claims the factors' memory. Destroy *factors after failure too. */
cfm_status cfm_level_factor(cfm_work *work, const cfm_level *level, cfm_factors **factors);

/* A flat simplex ties its vertices by a stiff condition with weights of both signs. Errors that
 * keep it are neither smoothed row by row nor constant on an aggregate, so such rows are solved
 * together, before and after a cycle. */
typedef struct {
    const cfm_level *level;
    uint32_t *rows;
    size_t count;
    cfm_factors *factors;
    double *right, *values; /* by those rows */
    double *residual;       /* by all rows */
    double bytes;           /* that it has claimed */
} cfm_stiff_rows;

/* False if there are none, or if their factors would be too large. Release `stiff` either way. */
bool cfm_stiff_rows_find(cfm_work *work, const cfm_level *level, cfm_stiff_rows *stiff);
void cfm_stiff_rows_release(cfm_work *work, cfm_stiff_rows *stiff);

/* Sets stiff->residual to what is left of r once they are solved, with the others at 0. */
void cfm_stiff_rows_relieve(const cfm_stiff_rows *stiff, const double *r);

/* Solves A z = r for them. */
void cfm_stiff_rows_settle(const cfm_stiff_rows *stiff, const double *r, double *z);

#endif
