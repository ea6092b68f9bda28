/* Quasi-Trefftz polynomials: those that solve
 *
 *   s lap u + 2 grad s . grad u - p u = g
 *
 * in every term of the Taylor series that their degree reaches. There are as many as there are
 * harmonic polynomials, so a fit has no more unknowns than for Laplace's equation. */
#ifndef CFM_FITS_TREFFTZ_H
#define CFM_FITS_TREFFTZ_H

#include "core/schemes/cfm/fits/basis.h"

enum {
    CFM_TREFFTZ_DEGREE = 5,
    CFM_TREFFTZ_MONOMIALS = 56, /* up to that degree, in 3-D */
    CFM_TREFFTZ_EQUATIONS = 20, /* up to two less */
    CFM_TREFFTZ_PARTICULAR = 39,
    CFM_TREFFTZ_COLUMNS = 40 /* 36 harmonics, padded, and the particular solution in the last */
};

/* of[m][j] is the coefficient of monomial m in polynomial j. */
typedef struct {
    _Alignas(64) double of[CFM_TREFFTZ_MONOMIALS][CFM_TREFFTZ_COLUMNS];
} cfm_polynomials;

typedef struct cfm_trefftz_tables cfm_trefftz_tables;

/* Released with free(); NULL when memory runs out. */
cfm_trefftz_tables *cfm_trefftz_tables_create(const cfm_basis *basis);

/* s, p and g, by their monomials. */
typedef struct {
    double root[CFM_TREFFTZ_MONOMIALS], reaction[CFM_TREFFTZ_MONOMIALS];
    double source[CFM_TREFFTZ_MONOMIALS];
} cfm_local_equation;

/* Polynomial j starts as harmonic j, solves the equation without g, and is scaled to about the size
 * of that harmonic. */
void cfm_trefftz_find(const cfm_trefftz_tables *tables, const cfm_local_equation *equation,
                      cfm_polynomials *found);

#endif
