#include "core/schemes/cfm/fits/side.h"

#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/fits/piece.h"
#include "core/support/blas.h"

#include <string.h>

static void read_term(const cfm_side_basis *basis, cfm_term term, int side, const double shift[3],
                      double *out)
{
    const cfm_corrections *corrections = basis->corrections;
    int degree = corrections->terms[term].degree;
    memcpy(out, cfm_patch_term(corrections, term, basis->patch, side),
           (size_t)cfm_monomial_count(corrections->basis.dim, degree) * sizeof *out);
    cfm_polynomial_translate(&corrections->basis, degree, shift, 1, out);
}

/* u - g.x has the source g - 2 grad s . (the mean gradient). */
static void remove_mean_gradient(const cfm_corrections *corrections, cfm_local_equation *equation)
{
    const cfm_basis *basis = &corrections->basis;
    for (int k = 0; k < basis->dim; k++) {
        double slope[CFM_MAX_MONOMIALS];
        cfm_polynomial_differentiate(basis, CFM_TREFFTZ_DEGREE, k, equation->root, slope);
        for (int m = 0; m < cfm_monomial_count(basis->dim, CFM_TREFFTZ_DEGREE - 1); m++)
            equation->source[m] -=
                2 * slope[m] * corrections->scale * corrections->problem->mean_gradient[k];
    }
}

/* The series is cut off about the centre, where it is needed, and pieces are about the anchor. */
static void find_trefftz(int side, cfm_side_basis *basis)
{
    const cfm_corrections *corrections = basis->corrections;
    cfm_local_equation equation = {0};
    double shift[3];
    cfm_anchor_shift(corrections, basis->patch, shift);
    read_term(basis, CFM_ROOT_TERM, side, shift, equation.root);
    read_term(basis, CFM_REACTION_TERM, side, shift, equation.reaction);
    if (basis->has_particular)
        read_term(basis, CFM_SOURCE_TERM, side, shift, equation.source);
    if (corrections->data && cfm_problem_has_mean_gradient(corrections->problem)) {
        remove_mean_gradient(corrections, &equation);
        basis->has_particular = true;
    }
    cfm_trefftz_find(corrections->media->tables, &equation, &basis->polynomials);
    for (int m = 0; m < cfm_monomial_count(corrections->basis.dim, CFM_TREFFTZ_DEGREE); m++)
        basis->particular[m] = basis->polynomials.of[m][CFM_TREFFTZ_PARTICULAR];
    cfm_polynomial_translate(&corrections->basis, CFM_TREFFTZ_DEGREE, shift, -1, basis->particular);
}

void cfm_side_basis_find(const cfm_corrections *corrections, size_t patch, int side, double *room,
                         cfm_side_basis *basis)
{
    const cfm_atlas *atlas = corrections->atlas;
    int zone = cfm_zone_beside(&atlas->zones, atlas->patches.items[patch].surface, side);
    basis->corrections = corrections;
    basis->patch = patch;
    basis->monomials = room;
    basis->harmonic = cfm_zone_is_plain(&atlas->zones.items[zone]);
    basis->has_particular = cfm_patch_has_sources(corrections, patch);
    memset(basis->particular, 0, cfm_piece_rest_size(corrections) * sizeof(double));
    if (!basis->harmonic)
        find_trefftz(side, basis);
    else if (basis->has_particular)
        cfm_polynomial_invert_laplacian(
            &corrections->basis, corrections->terms[CFM_SOURCE_TERM].degree,
            cfm_patch_term(corrections, CFM_SOURCE_TERM, patch, side), basis->particular);
}

void cfm_side_columns(const cfm_side_basis *basis, const cfm_cloud *cloud, cfm_columns out)
{
    const cfm_basis *monomials = &basis->corrections->basis;
    int degree = cfm_problem_degree(basis->corrections->problem);
    if (basis->harmonic) {
        cfm_harmonic_columns(monomials, degree, cloud, out);
        return;
    }
    int points = cfm_padded(cloud->count);
    int count = cfm_monomial_count(monomials->dim, degree);
    cfm_columns own = {basis->monomials,
                       out.slopes ? basis->monomials + (ptrdiff_t)count * points : NULL,
                       (size_t)points};
    cfm_monomial_columns(monomials, degree, cloud, own);
    for (int slopes = 0; slopes <= (out.slopes != NULL); slopes++)
        cfm_multiply(true, cfm_harmonic_count(monomials->dim, degree), points, count,
                     &basis->polynomials.of[0][0], CFM_TREFFTZ_COLUMNS,
                     slopes ? own.slopes : own.values, points, slopes ? out.slopes : out.values,
                     (int)out.stride);
}

void cfm_side_combine(const cfm_side_basis *basis, const double *x, int step, double factor,
                      double *polynomial)
{
    const cfm_corrections *corrections = basis->corrections;
    int harmonics = (int)cfm_piece_harmonic_size(corrections);
    double *rest = polynomial + harmonics;
    memcpy(rest, basis->particular, cfm_piece_rest_size(corrections) * sizeof *rest);
    for (int j = 0; j < harmonics; j++)
        polynomial[j] = basis->harmonic ? factor * x[(ptrdiff_t)j * step] : 0;
    if (basis->harmonic)
        return;
    for (int m = 0; m < cfm_monomial_count(corrections->basis.dim, CFM_TREFFTZ_DEGREE); m++) {
        rest[m] = basis->polynomials.of[m][CFM_TREFFTZ_PARTICULAR];
        for (int j = 0; j < harmonics; j++)
            rest[m] += factor * x[(ptrdiff_t)j * step] * basis->polynomials.of[m][j];
    }
    double shift[3];
    cfm_anchor_shift(corrections, basis->patch, shift);
    cfm_polynomial_translate(&corrections->basis, CFM_TREFFTZ_DEGREE, shift, -1, rest);
}
