/* The paper's scheme. D is a cubic Hermite polynomial on a cube of side l, the stencil's diameter,
 * turned so that a diagonal plane is tangent to the surface. It makes least
 *
 *   l^4 mean over the cube of (lap D - [f/beta])^2
 *     + mean over the sections within l / sqrt(2) of (D - a)^2 + l^2 (D_n - b/beta)^2.
 *
 * The cubics that values and gradients at a cube's corners fix are spanned by the monomials with no
 * power above 3 and at most one above 1: 12 in 2-D and 32 in 3-D. A piece holds their coefficients.
 */
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/judgement.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/hermite/local_map.h"
#include "core/schemes/cfm/hermite/own_sites.h"
#include "core/schemes/cfm/hermite/stencil_patches.h"

#include <string.h>

/* Gauss points along the cube's side, enough for the square of a cubic. */
enum { CUBE_POINTS = 4 };

static size_t piece_size(const cfm_corrections *corrections)
{
    return corrections->basis.dim == 2 ? 12 : 32;
}

static int total_degree(const cfm_basis *basis)
{
    return basis->dim + 2;
}

static bool in_hermite_space(const cfm_basis *basis, int monomial)
{
    const unsigned char *p = basis->powers[monomial];
    return (p[0] > 1) + (p[1] > 1) + (p[2] > 1) <= 1 && p[0] <= 3 && p[1] <= 3 && p[2] <= 3;
}

static double stencil_diameter(const cfm_grid *grid)
{
    double longest = 0;
    for (int k = 0; k < 3; k++)
        longest = fmax(longest, hypot(grid->spacing[k], grid->spacing[(k + 1) % 3]));
    return 2 * longest;
}

/* s1 = (n - t1) / sqrt(2), s2 = (n + t1) / sqrt(2), s3 = t2 */
static void find_axes(const cfm_corrections *corrections, size_t patch, double axes[3][3])
{
    const double *normal = corrections->atlas->patches.items[patch].normal;
    double tangents[2][3];
    cfm_tangents(corrections->basis.dim, normal, tangents);
    for (int k = 0; k < 3; k++) {
        axes[0][k] = (normal[k] - tangents[0][k]) * M_SQRT1_2;
        axes[1][k] = (normal[k] + tangents[0][k]) * M_SQRT1_2;
        axes[2][k] = tangents[1][k];
    }
}

/* Components along the axes; `out` may be `in`. */
static void turn(double axes[3][3], const double in[3][CFM_MAX_CLOUD], int count,
                 double out[3][CFM_MAX_CLOUD])
{
    for (int i = 0; i < count; i++) {
        double v[3] = {in[0][i], in[1][i], in[2][i]};
        for (int k = 0; k < 3; k++)
            out[k][i] = cfm_dot(axes[k], v);
    }
}

static void piece_values(const cfm_corrections *corrections, size_t patch, const cfm_cloud *cloud,
                         double *values)
{
    const cfm_basis *basis = &corrections->basis;
    const double *piece = cfm_piece(corrections, patch);
    double coefficients[CFM_MAX_MONOMIALS];
    for (int m = 0; m < cfm_monomial_count(basis->dim, total_degree(basis)); m++)
        coefficients[m] = in_hermite_space(basis, m) ? *piece++ : 0;
    double axes[3][3];
    cfm_cloud turned;
    int padded = cfm_padded(cloud->count);
    turned.count = cloud->count;
    find_axes(corrections, patch, axes);
    turn(axes, cloud->x, padded, turned.x);
    memcpy(turned.weight, cloud->weight, (size_t)padded * sizeof(double));
    memset(values, 0, (size_t)padded * sizeof *values);
    cfm_polynomial_add(basis, total_degree(basis), coefficients, (double[3]){0}, 1, &turned,
                       (cfm_columns){.values = values});
}

/* The cube's Gauss points, about its centre, weighted for the rows of the equation. */
static void fill_cube(int dim, double axes[3][3], double side, cfm_cloud *cube)
{
    cube->count = CUBE_POINTS * CUBE_POINTS * (dim == 3 ? CUBE_POINTS : 1);
    for (int i = 0; i < cube->count; i++) {
        double at[3];
        cube->weight[i] = side * side * sqrt(cfm_gauss_point(CUBE_POINTS, dim, i, at));
        for (int k = 0; k < 3; k++)
            cube->x[k][i] = side * (at[0] * axes[0][k] + at[1] * axes[1][k] + at[2] * axes[2][k]);
    }
}

/* From the highest monomial down, replaces its values in `count` rows by its Laplacian's. */
static void take_laplacians(const cfm_basis *basis, const cfm_dense *fit, int first, int count)
{
    for (int m = cfm_monomial_count(basis->dim, total_degree(basis)) - 1; m >= 0; m--) {
        double *out = cfm_dense_column(fit, m) + first;
        memset(out, 0, (size_t)count * sizeof *out);
        for (int k = 0; k < 3; k++) {
            int powers[3] = {basis->powers[m][0], basis->powers[m][1], basis->powers[m][2]};
            double factor = powers[k] * (powers[k] - 1);
            if (factor == 0)
                continue;
            powers[k] -= 2;
            const double *lower =
                cfm_dense_column(fit, basis->number[powers[0]][powers[1]][powers[2]]);
            for (int i = 0; i < count; i++)
                out[i] += factor * lower[first + i];
        }
    }
}

static void fill_matrix(const cfm_basis *basis, double axes[3][3], cfm_cloud *surface,
                        cfm_cloud *cube, cfm_dense *fit)
{
    int points = cfm_padded(surface->count);
    turn(axes, (const double(*)[CFM_MAX_CLOUD])surface->x, points, surface->x);
    turn(axes, (const double(*)[CFM_MAX_CLOUD])surface->direction, points, surface->direction);
    turn(axes, (const double(*)[CFM_MAX_CLOUD])cube->x, cube->count, cube->x);
    fit->rows = 2 * points + cube->count;
    size_t rows = (size_t)fit->rows;
    cfm_monomial_columns(basis, total_degree(basis), surface,
                         (cfm_columns){fit->matrix, fit->matrix + points, rows});
    cfm_monomial_columns(basis, total_degree(basis), cube,
                         (cfm_columns){fit->matrix + rows - cube->count, NULL, rows});
    take_laplacians(basis, fit, 2 * points, cube->count);
    fit->columns = 0;
    for (int m = 0; m < cfm_monomial_count(basis->dim, total_degree(basis)); m++)
        if (in_hermite_space(basis, m))
            memmove(cfm_dense_column(fit, fit->columns++), cfm_dense_column(fit, m),
                    rows * sizeof(double));
}

static void fill_data(const cfm_corrections *corrections, size_t patch, double side,
                      const cfm_cloud *cube, cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    cfm_cloud *surface = &scratch->surface;
    int points = cfm_padded(surface->count);
    double shrink = 1 / sqrt(cfm_padded_dot(surface->weight, surface->weight, points));
    for (int i = 0; i < points; i++)
        surface->weight[i] *= shrink;
    double beta =
        cfm_material_beside(&atlas->zones, atlas->patches.items[patch].surface, CFM_INSIDE)->beta;
    cfm_gather_rows(side * corrections->scale / beta, scratch);
    double *equation = scratch->rows + points + points;
    memset(equation, 0, (size_t)cube->count * sizeof *equation);
    cfm_source_jump_add(corrections, patch, 1, cube, equation);
}

/* What the residuals come to in D, at one cell from the surface. The functional weighs slopes by l
 * and the equation by l^2, where an error in them counts h and h^2 / 2 times. */
static double find_misfit(const cfm_scratch *scratch, double cell_over_side)
{
    const double *values = scratch->rows;
    int points = cfm_padded(scratch->surface.count);
    const double *slopes = values + points;
    const double *equation = slopes + points;
    double squared = cell_over_side * cell_over_side;
    return sqrt(cfm_padded_dot(values, values, points) +
                squared * cfm_padded_dot(slopes, slopes, points) +
                squared * squared / 4 * cfm_padded_dot(equation, equation, scratch->targets.count));
}

static void fit_patch(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    const cfm_basis *basis = &corrections->basis;
    double diameter = stencil_diameter(&corrections->atlas->zones.grid);
    double side = diameter / corrections->scale;
    cfm_surface_filter filter = {1.0001 * M_SQRT1_2 * diameter, basis->dim == 2 ? 4 : 12, side,
                                 true};
    cfm_surroundings around = cfm_gather_surface(corrections, patch, filter, scratch);
    double x[CFM_MAX_UNKNOWNS] = {0};
    corrections->misfits[patch] = INFINITY;
    if (scratch->surface.count > 0) {
        double axes[3][3];
        find_axes(corrections, patch, axes);
        fill_cube(basis->dim, axes, side, &scratch->targets);
        fill_data(corrections, patch, side, &scratch->targets, scratch);
        fill_matrix(basis, axes, &scratch->surface, &scratch->targets, &scratch->fit);
        cfm_dense_factor(&scratch->fit, CFM_PIVOT_TOLERANCE);
        cfm_verdict verdict = cfm_solve_and_judge(scratch, basis->dim, around, x);
        bool unsound = !verdict.sound && (around.rough || around.folded);
        double unit = corrections->atlas->sites.tiling.unit;
        corrections->misfits[patch] = unsound ? INFINITY : find_misfit(scratch, unit / diameter);
    }
    memcpy(cfm_piece(corrections, patch), x, corrections->piece_size * sizeof *x);
}

static double section_side(const cfm_level_set *level_set)
{
    return cfm_own_cell_diagonal(level_set) / CFM_CELL_PARTS;
}

/* Sections are about the cut cells of each level set's own grid, and lifted by the local map. */
static cfm_status lay(cfm_work *work, cfm_atlas *atlas)
{
    cfm_sites own = {0};
    cfm_section_rule rule = {&own, CFM_SECTION_SPACING_2D, section_side, cfm_local_map_lift};
    cfm_status status =
        cfm_sites_of_own_grids(work, &atlas->zones, &atlas->sites, atlas->level_sets, &own);
    if (!status)
        status = cfm_sections_place(work, atlas->geometry, &atlas->sites, rule, &atlas->sections);
    cfm_sites_release(&own);
    return status ? status
                  : cfm_patches_for_stencils(work, &atlas->zones, &atlas->band, atlas->level_sets,
                                             &atlas->sites, &atlas->patches);
}

/* The error in u is 0.2 to 5 times the greatest misfit, the more on the finer grids. */
#define ERROR_PER_MISFIT 1.0

/* A cubic extrapolates poorly, so a node's own patch serves it. */
const cfm_fit_kind cfm_hermite_fits = {4,
                                       false,
                                       lay,
                                       piece_size,
                                       fit_patch,
                                       piece_values,
                                       cfm_stencil_patch,
                                       .error_per_misfit = ERROR_PER_MISFIT};
