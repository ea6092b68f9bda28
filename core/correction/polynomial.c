#include "core/correction/polynomial.h"

#include "core/correction/sources.h"

#include <string.h>

/* A misfit above this share of the data's variation marks a fit as useless. */
#define POOR_FIT 0.04

/* Variation below this share of the jump is noise, as in the curvature of rounded samples. */
#define DATA_NOISE 1e-2
#define ROUNDING_NOISE 1e-9

static int full_degree(const cfm_corrections *corrections)
{
    return cfm_problem_degree(corrections->geometry->problem);
}

static size_t harmonic_size(const cfm_corrections *corrections)
{
    return (size_t)cfm_harmonic_count(corrections->basis.dim, full_degree(corrections));
}

size_t cfm_polynomial_piece_size(const cfm_corrections *corrections)
{
    int particular = cfm_monomial_count(corrections->basis.dim, corrections->source_degree + 2);
    return harmonic_size(corrections) + (corrections->sources ? (size_t)particular : 0);
}

cfm_surroundings cfm_polynomial_gather(const cfm_corrections *corrections, size_t patch, int degree,
                                       cfm_scratch *scratch)
{
    const cfm_geometry *geometry = corrections->geometry;
    int dim = corrections->basis.dim;
    double radius =
        (CFM_SURFACE_RADIUS_BASE + CFM_SURFACE_RADIUS_STEP * degree) * geometry->sites.tiling.unit +
        CFM_SURFACE_RADIUS_SHARE * geometry->patches.items[patch].spread;
    int wanted = (int)(CFM_POINTS_PER_UNKNOWN * cfm_harmonic_count(dim, degree));
    return cfm_gather_surface(
        corrections, patch, (cfm_surface_filter){radius, wanted, CFM_SLOPE_WEIGHT, false}, scratch);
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

void cfm_polynomial_piece_values(const cfm_corrections *corrections, size_t patch,
                                 const cfm_cloud *cloud, double *values)
{
    const double *piece = cfm_piece(corrections, patch);
    cfm_harmonic_values(&corrections->basis, full_degree(corrections), piece, cloud, values);
    cfm_particular_add(corrections, patch, piece + harmonic_size(corrections), 1, cloud,
                       (cfm_columns){.values = values});
}

/* Fits at one degree. Returns the misfit beside the data's own variation over the patch. */
static double fit_degree(cfm_corrections *corrections, size_t patch, int degree, double noise,
                         cfm_scratch *scratch)
{
    const cfm_geometry *geometry = corrections->geometry;
    const cfm_cloud *cloud = &scratch->surface;
    cfm_dense *fit = &scratch->fit;
    double *piece = cfm_piece(corrections, patch);
    int points = cfm_padded(cloud->count);
    fit->rows = 2 * points;
    fit->columns = cfm_harmonic_count(corrections->basis.dim, degree);
    cfm_harmonic_columns(&corrections->basis, degree, cloud,
                         (cfm_columns){fit->matrix, fit->matrix + points, (size_t)fit->rows});
    cfm_dense_factor(fit, CFM_PIVOT_TOLERANCE);

    int surface = geometry->patches.items[patch].surface;
    double beta = cfm_medium_inside(&geometry->zones, surface)->beta;
    cfm_gather_rows(CFM_SLOPE_WEIGHT * corrections->scale / beta, scratch);
    cfm_particular_add(corrections, patch, piece + harmonic_size(corrections), -1, cloud,
                       (cfm_columns){scratch->rows, scratch->rows + points, 0});
    double total = cfm_padded_dot(cloud->weight, cloud->weight, points);
    double mean = cfm_padded_dot(cloud->weight, scratch->rows, points) / total;
    for (int i = 0; i < points; i++)
        scratch->rows[i] -= mean * cloud->weight[i];
    double variation = cfm_padded_dot(scratch->rows, scratch->rows, fit->rows);

    double x[CFM_MAX_UNKNOWNS] = {0};
    double squared = cfm_dense_solve(fit, scratch->rows, x);
    x[0] += mean;
    memcpy(piece, x, harmonic_size(corrections) * sizeof *x);
    corrections->misfits[patch] = sqrt(squared / total);
    return sqrt(squared / (variation + total * pow(noise * mean, 2)));
}

/* Data that a high degree cannot follow, as at a corner, it would only amplify. Then bridges give
 * the ghosts, and a rough fit serves gradients and probes. */
void cfm_fit_cauchy(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    int degree = full_degree(corrections);
    cfm_polynomial_start_piece(corrections, patch);
    cfm_surroundings around = cfm_polynomial_gather(corrections, patch, degree, scratch);
    double noise = around.rough ? ROUNDING_NOISE : DATA_NOISE;
    bool empty = scratch->surface.count == 0;
    corrections->unfit[patch] =
        empty || fit_degree(corrections, patch, degree, noise, scratch) > POOR_FIT;
    if (corrections->unfit[patch] && !empty) {
        cfm_polynomial_gather(corrections, patch, CFM_ROUGH_DEGREE, scratch);
        fit_degree(corrections, patch, CFM_ROUGH_DEGREE, noise, scratch);
    }
    if (empty || around.pinched)
        corrections->misfits[patch] = INFINITY;
}
