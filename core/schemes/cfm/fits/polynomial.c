#include "core/schemes/cfm/fits/polynomial.h"

#include "core/schemes/cfm/fits/judgement.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/fits/source_fit.h"

#include <string.h>

static int full_degree(const cfm_corrections *corrections)
{
    return cfm_problem_degree(corrections->atlas->problem);
}

static size_t harmonic_size(const cfm_corrections *corrections)
{
    return (size_t)cfm_harmonic_count(corrections->basis.dim, full_degree(corrections));
}

static size_t polynomial_size(const cfm_corrections *corrections)
{
    int particular = cfm_monomial_count(corrections->basis.dim, corrections->source_degree + 2);
    return harmonic_size(corrections) + (corrections->sources ? (size_t)particular : 0);
}

cfm_surroundings cfm_polynomial_gather(const cfm_corrections *corrections, size_t patch, int degree,
                                       double stretch, cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    int dim = corrections->basis.dim;
    double radius =
        (CFM_SURFACE_RADIUS_BASE + CFM_SURFACE_RADIUS_STEP * degree) * atlas->sites.tiling.unit +
        CFM_SURFACE_RADIUS_SHARE * atlas->patches.items[patch].spread;
    int wanted = (int)(CFM_POINTS_PER_UNKNOWN * cfm_harmonic_count(dim, degree));
    return cfm_gather_surface(
        corrections, patch, (cfm_surface_filter){stretch * radius, wanted, CFM_SLOPE_WEIGHT, false},
        scratch);
}

void cfm_polynomial_start_piece(const cfm_corrections *corrections, size_t patch)
{
    double *piece = cfm_piece(corrections, patch);
    memset(piece, 0, corrections->piece_size * sizeof *piece);
    if (!cfm_patch_has_sources(corrections, patch))
        return;
    double jump[CFM_MAX_MONOMIALS];
    cfm_patch_source_jump(corrections, patch, jump);
    cfm_polynomial_invert_laplacian(&corrections->basis, corrections->source_degree, jump,
                                    piece + harmonic_size(corrections));
}

void cfm_particular_add(const cfm_corrections *corrections, size_t patch, const double *particular,
                        double factor, const cfm_cloud *cloud, cfm_columns out)
{
    if (!cfm_patch_has_sources(corrections, patch))
        return;
    double shift[3];
    cfm_anchor_shift(corrections, patch, shift);
    cfm_polynomial_add(&corrections->basis, corrections->source_degree + 2, particular, shift,
                       factor, cloud, out);
}

static void piece_values(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                         double *values)
{
    const double *piece = cfm_piece(corrections, patch);
    memset(values, 0, (size_t)cfm_padded(cloud->count) * sizeof *values);
    cfm_harmonic_add(&corrections->basis, full_degree(corrections), piece, cloud,
                     (cfm_columns){.values = values});
    cfm_particular_add(corrections, patch, piece + harmonic_size(corrections), 1, cloud,
                       (cfm_columns){.values = values});
}

/* Points can happen to lie near a few lines, which do not fix a polynomial. More are then taken. */
static cfm_surroundings factor_points(const cfm_corrections *corrections, size_t patch, int degree,
                                      cfm_scratch *scratch)
{
    cfm_dense *fit = &scratch->fit;
    for (int round = 0;; round++) {
        cfm_surroundings around =
            cfm_polynomial_gather(corrections, patch, degree, 1 + 0.2 * round, scratch);
        int points = cfm_padded(scratch->surface.count);
        if (points == 0)
            return around;
        fit->rows = 2 * points;
        fit->columns = cfm_harmonic_count(corrections->basis.dim, degree);
        cfm_harmonic_columns(&corrections->basis, degree, &scratch->surface,
                             (cfm_columns){fit->matrix, fit->matrix + points, (size_t)fit->rows});
        if (cfm_dense_factor(fit, CFM_PIVOT_TOLERANCE) > CFM_SAFE_PIVOT || around.rough ||
            around.folded || round == 4)
            return around;
    }
}

/* Returns whether the fit is sound. */
static bool fit_degree(cfm_corrections *corrections, size_t patch, int degree, cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_cloud *cloud = &scratch->surface;
    cfm_surroundings around = factor_points(corrections, patch, degree, scratch);
    if (cloud->count == 0)
        return false;
    double *piece = cfm_piece(corrections, patch);
    int points = cfm_padded(cloud->count);
    int surface = atlas->patches.items[patch].surface;
    double beta = cfm_material_beside(&atlas->zones, surface, CFM_INSIDE)->beta;
    cfm_gather_rows(CFM_SLOPE_WEIGHT * corrections->scale / beta, scratch);
    cfm_particular_add(corrections, patch, piece + harmonic_size(corrections), -1, cloud,
                       (cfm_columns){scratch->rows, scratch->rows + points, 0});
    double x[CFM_MAX_UNKNOWNS] = {0};
    cfm_verdict verdict = cfm_solve_and_judge(scratch, corrections->basis.dim, around, x);
    memcpy(piece, x, harmonic_size(corrections) * sizeof *x);
    corrections->misfits[patch] = verdict.misfit;
    return verdict.sound;
}

static void fit_patch(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    cfm_polynomial_start_piece(corrections, patch);
    if (!fit_degree(corrections, patch, full_degree(corrections), scratch) &&
        !fit_degree(corrections, patch, CFM_ROUGH_DEGREE, scratch))
        corrections->misfits[patch] = INFINITY;
}

void cfm_side_add(const cfm_corrections *corrections, size_t patch, int side,
                  const cfm_cloud *cloud, cfm_columns out)
{
    double sum[CFM_MAX_HARMONICS + CFM_MAX_MONOMIALS];
    const double *piece = cfm_piece(corrections, patch);
    size_t size = polynomial_size(corrections);
    for (size_t j = 0; j < size; j++)
        sum[j] = piece[size + j] + (side == CFM_OUTSIDE ? piece[j] : 0);
    cfm_harmonic_add(&corrections->basis, full_degree(corrections), sum, cloud, out);
    cfm_particular_add(corrections, patch, sum + harmonic_size(corrections), 1, cloud, out);
}

static cfm_status lay(cfm_work *work, cfm_atlas *atlas)
{
    bool flat = atlas->zones.grid.dim == 2;
    cfm_section_rule rule = {&atlas->sites,
                             .spacing = flat ? CFM_SECTION_SPACING_2D : CFM_SECTION_SPACING_3D};
    cfm_status status =
        cfm_sections_place(work, atlas->geometry, &atlas->sites, rule, &atlas->sections);
    return status ? status
                  : cfm_patches_share(work, &atlas->zones, &atlas->band, &atlas->sites,
                                      &atlas->patches);
}

const cfm_fit_kind cfm_polynomial_fits = {1, lay, polynomial_size, fit_patch, piece_values, NULL};
