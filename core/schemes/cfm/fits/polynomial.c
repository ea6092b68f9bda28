/* The polynomial kind of fit. D is a particular solution for the sources' jump plus a harmonic
 * polynomial, so the equation holds exactly and only the jump conditions are fitted. */
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/judgement.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/fits/piece.h"

#include <string.h>

/* The degrees where the data or the shape cannot bear the full one. The last is always taken: it
 * amplifies nothing, and its misfit says what it is worth. */
enum { ROUGH_DEGREE = 2, LAST_DEGREE = 1 };

/* Below this pivot, which about one fit in a hundred is, the points amplify its error. */
#define SAFE_PIVOT 1e-4

/* In 3-D, sections are at least this many cells apart. Sparser ones cost accuracy. */
#define SECTION_SPACING_AT_4 0.98
#define SECTION_SPACING_AT_6 0.91

static void piece_values(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                         double *values)
{
    memset(values, 0, (size_t)cfm_padded(cloud->count) * sizeof *values);
    cfm_piece_add_jump(corrections, patch, cloud, (cfm_columns){.values = values});
}

/* Returns the least pivot. */
static double factor(const cfm_basis *basis, int degree, cfm_scratch *scratch)
{
    cfm_dense *fit = &scratch->fit;
    int points = cfm_padded(scratch->surface.count);
    fit->rows = 2 * points;
    fit->columns = cfm_harmonic_count(basis->dim, degree);
    cfm_harmonic_columns(basis, degree, &scratch->surface,
                         (cfm_columns){fit->matrix, fit->matrix + points, (size_t)fit->rows});
    return cfm_dense_factor(fit, CFM_PIVOT_TOLERANCE);
}

/* Points can happen to lie near a few lines, which do not fix a polynomial. More are then taken,
 * unless the surface is rough, where they would do harm. */
static cfm_surroundings gather_and_factor(const cfm_corrections *corrections, size_t patch,
                                          int degree, cfm_scratch *scratch)
{
    cfm_surroundings around = {0};
    bool settled = false;
    for (int widening = 0; widening <= CFM_MOST_WIDENINGS && !settled; widening++) {
        around = cfm_gather_for_degree(corrections, patch, degree, widening, scratch);
        settled = scratch->surface.count == 0 ||
                  factor(&corrections->basis, degree, scratch) > SAFE_PIVOT || around.rough ||
                  around.folded;
    }
    return around;
}

/* Returns whether the fit is sound. */
static bool fit_degree(cfm_corrections *corrections, size_t patch, int degree, cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_cloud *cloud = &scratch->surface;
    cfm_surroundings around = gather_and_factor(corrections, patch, degree, scratch);
    if (cloud->count == 0)
        return false;
    double *piece = cfm_piece(corrections, patch);
    size_t harmonics = cfm_piece_harmonic_size(corrections);
    int surface = atlas->patches.items[patch].surface;
    double beta = cfm_material_beside(&atlas->zones, surface, CFM_INSIDE)->beta;
    cfm_gather_rows(CFM_SLOPE_WEIGHT * corrections->scale / beta, scratch);
    cfm_piece_add_rest(corrections, patch, piece + harmonics, -1, cloud,
                       (cfm_columns){scratch->rows, scratch->rows + cfm_padded(cloud->count), 0});
    double x[CFM_MAX_UNKNOWNS] = {0};
    cfm_verdict verdict = cfm_solve_and_judge(scratch, corrections->basis.dim, around, x);
    memcpy(piece, x, harmonics * sizeof *x);
    corrections->misfits[patch] = verdict.misfit;
    return verdict.sound;
}

static void find_particular(const cfm_corrections *corrections, size_t patch, double *rest)
{
    int degree = corrections->terms[CFM_SOURCE_TERM].degree;
    const double *outside = cfm_patch_term(corrections, CFM_SOURCE_TERM, patch, CFM_OUTSIDE);
    const double *inside = cfm_patch_term(corrections, CFM_SOURCE_TERM, patch, CFM_INSIDE);
    double jump[CFM_MAX_MONOMIALS];
    for (int m = 0; m < cfm_monomial_count(corrections->basis.dim, degree); m++)
        jump[m] = outside[m] - inside[m];
    cfm_polynomial_invert_laplacian(&corrections->basis, degree, jump, rest);
}

static void fit_patch(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    if (cfm_patch_has_sources(corrections, patch))
        find_particular(corrections, patch,
                        cfm_piece(corrections, patch) + cfm_piece_harmonic_size(corrections));
    corrections->misfits[patch] = INFINITY;
    if (!fit_degree(corrections, patch, cfm_problem_degree(corrections->problem), scratch) &&
        !fit_degree(corrections, patch, ROUGH_DEGREE, scratch))
        fit_degree(corrections, patch, LAST_DEGREE, scratch);
}

static cfm_status lay(cfm_work *work, cfm_atlas *atlas)
{
    bool flat = atlas->zones.grid.dim == 2;
    double spacing = atlas->problem->order == 6 ? SECTION_SPACING_AT_6 : SECTION_SPACING_AT_4;
    cfm_section_rule rule = {&atlas->sites, .spacing = flat ? CFM_SECTION_SPACING_2D : spacing};
    cfm_status status =
        cfm_sections_place(work, atlas->geometry, &atlas->sites, rule, &atlas->sections);
    return status ? status
                  : cfm_patches_share(work, &atlas->zones, &atlas->band, &atlas->sites,
                                      &atlas->patches);
}

/* The error in u is 1 to 20 times the greatest misfit, and usually this. */
#define ERROR_PER_MISFIT 5.0

const cfm_fit_kind cfm_polynomial_fits = {
    1,         true,         lay,  cfm_piece_polynomial_size,
    fit_patch, piece_values, NULL, .error_per_misfit = ERROR_PER_MISFIT};
