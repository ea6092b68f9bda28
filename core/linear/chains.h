/* Tridiagonal systems along the lines of a panel, one in each lane:
 *
 *   (diagonal w - q h^2 w A) u  =  scale w r,   with w and A as in stencil.h. */
#ifndef CFM_LINEAR_CHAINS_H
#define CFM_LINEAR_CHAINS_H

#include "core/linear/modes.h"

enum { CFM_MOST_CHAINS = 256 };

typedef struct {
    _Alignas(64) double q[CFM_MOST_CHAINS];
    double diagonal[CFM_MOST_CHAINS];
    double scale;
} cfm_chains;

typedef struct {
    double leak, weight; /* of the first unknown from the wall */
    int skipped;         /* unknowns from there on whose r is 0, and whose u is not wanted */
} cfm_chain_end;

/* Replaces r by u, in the rows between those that are skipped. A singular line ends in u = 0. */
void cfm_chains_solve(const cfm_chains *chains, cfm_rows rows, const cfm_chain_end ends[2],
                      const cfm_panel *panel);

/* The same for periodic lines, in their first `count` rows. */
void cfm_chains_solve_rings(const cfm_chains *chains, int count, const cfm_panel *panel);

#endif
