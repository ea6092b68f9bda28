/* The functions from which one side of a coupled patch is fitted: a particular solution of its
 * equation, and a basis of the solutions without the source. */
#ifndef CFM_FITS_SIDE_H
#define CFM_FITS_SIDE_H

#include "core/schemes/cfm/fits/correction.h"
#include "core/schemes/cfm/fits/trefftz.h"

typedef struct {
    const cfm_corrections *corrections;
    size_t patch;
    bool harmonic; /* then `polynomials` is unset */
    cfm_polynomials polynomials;
    bool has_particular;
    double particular[CFM_MAX_MONOMIALS]; /* as the rest of a piece: piece.h */
    double *monomials;                    /* room for their values and slopes at a cloud */
} cfm_side_basis;

enum { CFM_SIDE_ROOM = 2 * CFM_TREFFTZ_MONOMIALS * CFM_MAX_CLOUD };

/* `room` holds CFM_SIDE_ROOM numbers. */
void cfm_side_basis_find(const cfm_corrections *corrections, size_t patch, int side, double *room,
                         cfm_side_basis *basis);

/* The basis at a padded cloud about the patch's centre. */
void cfm_side_columns(const cfm_side_basis *basis, const cfm_cloud *cloud, cfm_columns out);

/* Writes, as one polynomial of a piece, the particular solution plus the sum of factor * x[j *
 * step] times function j. */
void cfm_side_combine(const cfm_side_basis *basis, const double *x, int step, double factor,
                      double *polynomial);

#endif
