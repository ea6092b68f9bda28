/* The space around the box, as an integral equation on a lattice over its faces.
 *
 * Let v solve anything within the box. By Green's identity, what is in the box would make on the
 * walls, in endless space, the potential  theta v - S[dv/dn] + D[v],  where S and D are the single
 * and double layers and theta is the share of the solid angle within. v continues into endless
 * space just if that equals v. Green's function is a sum of products of heat kernels, so the layers
 * are integrated one axis at a time, and their singularities exactly. */
#ifndef CFM_SOLVE_OPEN_EXTERIOR_H
#define CFM_SOLVE_OPEN_EXTERIOR_H

#include "core/problem/problem.h"
#include "core/support/work.h"

typedef struct {
    double beta[3]; /* along each axis */
    double reaction;
} cfm_open_medium;

typedef struct cfm_heat_term cfm_heat_term;

typedef struct {
    cfm_grid lattice;
    /* Face f has items [starts[f], starts[f + 1]) of a vector, in C order; none if it is not open.
     */
    size_t starts[7];
    double scale[3]; /* takes x to where beta is a scalar, and keeps volumes */
    double *weights[3];
    double logarithm; /* in 2-D with no screening, what the terms add to -log(r) / (2 pi) */
    cfm_heat_term *terms;
    size_t term_count;
} cfm_exterior;

/* `tolerance` is relative. Release `exterior` after failure too. */
cfm_status cfm_exterior_build(cfm_work *work, const cfm_open_medium *medium, int order,
                              double tolerance, cfm_exterior *exterior);
void cfm_exterior_release(cfm_exterior *exterior);

static inline size_t cfm_exterior_size(const cfm_exterior *exterior)
{
    return exterior->starts[6];
}

/* Sets an item's index in the lattice, and returns its face. */
int cfm_exterior_locate(const cfm_exterior *exterior, size_t item, int index[3]);

/* That potential less v, from v and its outward slope. False if memory runs out. */
bool cfm_exterior_mismatch(cfm_pool *pool, const cfm_exterior *exterior, const double *values,
                           const double *slopes, double *mismatch);

#endif
