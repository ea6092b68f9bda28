#include "core/schemes/cfm/fits/piece.h"

#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/media.h"

/* -1 if no piece has a rest. */
static int rest_degree(const cfm_corrections *corrections)
{
    const cfm_continued *source = &corrections->terms[CFM_SOURCE_TERM];
    int particular = source->polynomials ? source->degree + 2 : -1;
    return corrections->media->plain || particular > CFM_TREFFTZ_DEGREE ? particular
                                                                        : CFM_TREFFTZ_DEGREE;
}

size_t cfm_piece_harmonic_size(const cfm_corrections *corrections)
{
    return (size_t)cfm_harmonic_count(corrections->basis.dim,
                                      cfm_problem_degree(corrections->problem));
}

size_t cfm_piece_rest_size(const cfm_corrections *corrections)
{
    return (size_t)cfm_monomial_count(corrections->basis.dim, rest_degree(corrections));
}

size_t cfm_piece_polynomial_size(const cfm_corrections *corrections)
{
    return cfm_piece_harmonic_size(corrections) + cfm_piece_rest_size(corrections);
}

void cfm_piece_add_rest(const cfm_corrections *corrections, size_t patch, const double *rest,
                        double factor, const cfm_cloud *cloud, cfm_columns out)
{
    int dim = corrections->basis.dim;
    int degree = rest_degree(corrections);
    int count = cfm_monomial_count(dim, degree);
    while (count > 0 && rest[count - 1] == 0)
        count--;
    if (count == 0)
        return;
    while (cfm_monomial_count(dim, degree - 1) >= count)
        degree--;
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    cfm_polynomial_add(&corrections->basis, degree, rest, shift, factor, cloud, out);
}

static void add_polynomial(const cfm_corrections *corrections, size_t patch,
                           const double *polynomial, const cfm_cloud *cloud, cfm_columns out)
{
    cfm_harmonic_add(&corrections->basis, cfm_problem_degree(corrections->problem), polynomial,
                     cloud, out);
    cfm_piece_add_rest(corrections, patch, polynomial + cfm_piece_harmonic_size(corrections), 1,
                       cloud, out);
}

void cfm_piece_add_jump(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                        cfm_columns out)
{
    add_polynomial(corrections, patch, cfm_piece(corrections, patch), cloud, out);
}

void cfm_side_add(const cfm_corrections *corrections, size_t patch, int side,
                  const cfm_cloud *cloud, cfm_columns out)
{
    double sum[CFM_MAX_HARMONICS + CFM_MAX_MONOMIALS];
    const double *piece = cfm_piece(corrections, patch);
    size_t size = cfm_piece_polynomial_size(corrections);
    for (size_t j = 0; j < size; j++)
        sum[j] = piece[size + j] + (side == CFM_OUTSIDE ? piece[j] : 0);
    add_polynomial(corrections, patch, sum, cloud, out);
}
