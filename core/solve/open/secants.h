/* Anderson's acceleration of x <- x + r(x), where r is affine. It converges as GMRES does, but each
 * iterate has been tried, and what it learns of the linear part serves any later right side. */
#ifndef CFM_SOLVE_OPEN_SECANTS_H
#define CFM_SOLVE_OPEN_SECANTS_H

#include <stdbool.h>
#include <stddef.h>

enum { CFM_MOST_SECANTS = 48 };

typedef struct {
    size_t size, count;
    double *pairs[CFM_MOST_SECANTS]; /* a change of r, orthonormal to the others, and that of x */
} cfm_secants;

/* Notes that a step changed the residual from `before` to `after`. False if memory runs out. */
bool cfm_secants_learn(cfm_secants *secants, const double *step, const double *before,
                       const double *after);

/* The step to take from an iterate with this residual. */
void cfm_secants_suggest(const cfm_secants *secants, const double *residual, double *step);
void cfm_secants_forget(cfm_secants *secants);

#endif
