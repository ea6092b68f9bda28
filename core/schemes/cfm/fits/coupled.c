/* A patch where beta jumps. The flux condition then involves each side's own slope, so two
 * polynomials, one a side, are fitted to both jump conditions and to u at the nodes around:
 *
 *   P_out - P_in = a,   (beta_out P_out,n - beta_in P_in,n) / (beta_out + beta_in) = b / (...),
 *   P_out = u at nodes outside,   P_in = u at nodes inside.
 *
 * Column 2j + side holds harmonic j of that side. The rows are in the order above. */
#include "core/schemes/cfm/fits/coupled.h"

#include "core/schemes/cfm/fits/polynomial.h"
#include "core/schemes/cfm/fits/source_fit.h"

#include <string.h>

static double sign_of(int side)
{
    return side == CFM_OUTSIDE ? 1 : -1;
}

static void gather_sides(cfm_coupled_fit *job, bool folded)
{
    const cfm_atlas *atlas = job->corrections->atlas;
    const cfm_patch *patch = &atlas->patches.items[job->patch];
    job->points = cfm_padded(job->scratch->surface.count);
    job->first_node[0] = 2 * job->points;
    for (int side = 0; side < 2; side++) {
        cfm_cloud *cloud = &job->scratch->nodes[side];
        cfm_node_filter filter = {
            .zone = side == CFM_INSIDE ? patch->surface : atlas->zones.items[patch->surface].parent,
            .radius = job->stretch * (CFM_NODE_RADIUS_BASE + CFM_NODE_RADIUS_STEP * job->degree) *
                          atlas->sites.tiling.unit +
                      CFM_NODE_RADIUS_SHARE * patch->spread};
        for (int k = 0; k < 3 && folded; k++) /* beyond the other sheet lies another body */
            filter.behind[k] = -sign_of(side) * patch->normal[k];
        cfm_gather_nodes(job->corrections, job->patch, filter, cloud, job->scratch->numbers[side]);
        for (int i = 0; i < cloud->count; i++)
            cloud->weight[i] *= CFM_NODE_WEIGHT;
        job->first_node[side + 1] = job->first_node[side] + cfm_padded(cloud->count);
    }
    job->harmonics = cfm_harmonic_count(atlas->zones.grid.dim, job->degree);
}

static int fewest_nodes(const cfm_scratch *scratch)
{
    int outside = scratch->nodes[CFM_OUTSIDE].count;
    return outside < scratch->nodes[CFM_INSIDE].count ? outside : scratch->nodes[CFM_INSIDE].count;
}

/* Returns whether the surface is smooth, and each side has nodes enough. */
static bool gather(cfm_coupled_fit *job)
{
    cfm_surroundings around = cfm_polynomial_gather(job->corrections, job->patch, job->degree,
                                                    job->stretch, job->scratch);
    gather_sides(job, around.folded || cfm_patch_faces_another_sheet(job->corrections, job->patch));
    return !around.rough && job->scratch->surface.count > 0 &&
           fewest_nodes(job->scratch) >= CFM_FEWEST_NODES_PER_UNKNOWN * job->harmonics;
}

static void fill_matrix(const cfm_coupled_fit *job)
{
    const cfm_basis *basis = &job->corrections->basis;
    cfm_dense *fit = &job->scratch->fit;
    fit->rows = job->first_node[2];
    fit->columns = 2 * job->harmonics;
    size_t stride = 2 * (size_t)fit->rows;
    memset(fit->matrix, 0, (size_t)cfm_padded(fit->columns) * (size_t)fit->rows * sizeof(double));
    cfm_harmonic_columns(basis, job->degree, &job->scratch->surface,
                         (cfm_columns){fit->matrix, fit->matrix + job->points, stride});
    for (int j = 0; j < job->harmonics; j++) {
        double *restrict outside = cfm_dense_column(fit, 2 * j + CFM_OUTSIDE);
        double *restrict inside = cfm_dense_column(fit, 2 * j + CFM_INSIDE);
        for (int i = 0, slope = job->points; i < job->points; i++, slope++) {
            inside[i] = -outside[i];
            inside[slope] = -job->share[CFM_INSIDE] * outside[slope];
            outside[slope] *= job->share[CFM_OUTSIDE];
        }
    }
    for (int side = 0; side < 2; side++)
        cfm_harmonic_columns(
            basis, job->degree, &job->scratch->nodes[side],
            (cfm_columns){cfm_dense_column(fit, side) + job->first_node[side], NULL, stride});
}

/* In each group of rows the two sides' columns are multiples of one block, so A'A takes a quarter
 * of the work. */
static double factor_matrix(const cfm_coupled_fit *job)
{
    cfm_dense *fit = &job->scratch->fit;
    const int *first = job->first_node;
    int strong = job->share[CFM_INSIDE] > job->share[CFM_OUTSIDE];
    const struct {
        cfm_dense_part part;
        double of_side[2];
    } groups[] = {{{0, job->points, 0, 2}, {1, -1}},
                  {{job->points, job->points, strong, 2},
                   {job->share[0] / job->share[strong], -job->share[1] / job->share[strong]}},
                  {{first[0], first[1] - first[0], 0, 2}, {1, 0}},
                  {{first[1], first[2] - first[1], 1, 2}, {0, 1}}};
    double(*blocks)[CFM_MAX_HARMONICS][CFM_MAX_HARMONICS] = job->scratch->blocks;
    for (int g = 0; g < 4; g++)
        cfm_dense_gram(fit, groups[g].part, &blocks[g][0][0], CFM_MAX_HARMONICS);
    int width = cfm_padded(fit->columns);
    memset(fit->upper, 0, (size_t)fit->columns * (size_t)width * sizeof(double));
    for (int row = 0; row < fit->columns; row++)
        for (int side = 0; side < 2; side++) {
            double factors[4];
            for (int g = 0; g < 4; g++)
                factors[g] = groups[g].of_side[row % 2] * groups[g].of_side[side];
            for (int i = row / 2, j = i; j < job->harmonics; j++)
                fit->upper[row * width + 2 * j + side] =
                    factors[0] * blocks[0][i][j] + factors[1] * blocks[1][i][j] +
                    factors[2] * blocks[2][i][j] + factors[3] * blocks[3][i][j];
        }
    return cfm_dense_factor_gram(fit, CFM_PIVOT_TOLERANCE);
}

/* Takes one side's particular solution out of the data. */
static void remove_particular(const cfm_coupled_fit *job, int side, double *particular)
{
    const cfm_corrections *corrections = job->corrections;
    cfm_scratch *scratch = job->scratch;
    double slopes[CFM_MAX_CLOUD] = {0};
    cfm_polynomial_invert_laplacian(&corrections->basis, corrections->source_degree,
                                    cfm_patch_source(corrections, job->patch, side), particular);
    cfm_particular_add(corrections, job->patch, particular, -sign_of(side), &scratch->surface,
                       (cfm_columns){scratch->rows, slopes, 0});
    for (int i = 0; i < job->points; i++)
        scratch->rows[job->points + i] += job->share[side] * slopes[i];
    cfm_particular_add(corrections, job->patch, particular, -1, &scratch->nodes[side],
                       (cfm_columns){.values = scratch->rows + job->first_node[side]});
}

static void fit_piece(cfm_corrections *corrections, const cfm_coupled_fit *job, const double *u)
{
    double *piece = cfm_piece(corrections, job->patch);
    double *inside = piece + corrections->piece_size / 2;
    cfm_scratch *scratch = job->scratch;
    cfm_gather_rows(CFM_SLOPE_WEIGHT * corrections->scale / job->beta_sum, scratch);
    for (int side = 0; side < 2; side++) {
        double *rows = scratch->rows + job->first_node[side];
        for (int i = 0; i < cfm_padded(scratch->nodes[side].count); i++)
            rows[i] = u ? scratch->nodes[side].weight[i] * u[scratch->numbers[side][i]] : 0;
        if (cfm_patch_has_sources(corrections, job->patch))
            remove_particular(job, side, inside + job->harmonics);
    }
    double x[CFM_MAX_UNKNOWNS];
    double squared = cfm_dense_solve(&scratch->fit, scratch->rows, x);
    const double *weights = scratch->surface.weight;
    corrections->misfits[job->patch] =
        sqrt(squared / cfm_padded_dot(weights, weights, job->points));
    for (int j = 0; j < job->harmonics; j++) {
        inside[j] = x[2 * j + CFM_INSIDE];
        piece[j] = x[2 * j + CFM_OUTSIDE] - inside[j];
    }
}

/* For a ghost t.x, with x = (A'A)^-1 A' data, the weights of the data are A (A'A)^-1 t. This finds
 * them for the ghosts in scratch->targets, one in each lane. */
static void find_weights(const cfm_coupled_fit *job, size_t count, double *weights)
{
    cfm_scratch *scratch = job->scratch;
    _Alignas(64) double t[CFM_MAX_UNKNOWNS][CFM_LANES];
    cfm_harmonic_columns(&job->corrections->basis, job->degree, &scratch->targets,
                         (cfm_columns){&t[CFM_OUTSIDE][0], NULL, 2 * CFM_LANES});
    for (int j = 0; j < 2 * job->harmonics; j += 2)
        for (int lane = 0; lane < CFM_LANES; lane++)
            t[j + CFM_INSIDE][lane] = -t[j + CFM_OUTSIDE][lane];
    cfm_dense_solve_lanes(&scratch->fit, t);
    for (int side = 0; side < 2; side++) {
        cfm_dense_part part = {job->first_node[side],
                               job->first_node[side + 1] - job->first_node[side], side, 2};
        cfm_dense_multiply_lanes(&scratch->fit, part, t, scratch->nodes[side].weight,
                                 scratch->targets.count,
                                 weights + part.first_row - job->first_node[0], count);
    }
    for (int lane = 0; lane < scratch->targets.count; lane++, weights += count) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (size_t i = 0; i < count; i++)
            sum += weights[i];
        weights[0] -= sum; /* a constant u has no jump, whatever the rounding */
    }
}

void cfm_coupled_weights(const cfm_coupled_fit *fit, double *weights)
{
    const uint32_t *supplied = fit->corrections->atlas->patches.first_supplied + fit->patch;
    size_t count = (size_t)(fit->first_node[2] - fit->first_node[0]);
    for (uint32_t first = 0; first < supplied[1] - supplied[0]; first += CFM_LANES) {
        cfm_gather_ghosts(fit->corrections, fit->patch, first, CFM_LANES, &fit->scratch->targets);
        find_weights(fit, count, weights + first * count);
    }
}

/* Where walls or other bodies leave a fit barely determined, it reaches further. */
bool cfm_coupled_factor_patch(const cfm_corrections *corrections, size_t patch,
                              cfm_scratch *scratch, cfm_coupled_fit *fit)
{
    const cfm_atlas *atlas = corrections->atlas;
    int surface = atlas->patches.items[patch].surface;
    double outside = cfm_material_beside(&atlas->zones, surface, CFM_OUTSIDE)->beta;
    double inside = cfm_material_beside(&atlas->zones, surface, CFM_INSIDE)->beta;
    *fit = (cfm_coupled_fit){corrections,
                             patch,
                             scratch,
                             cfm_problem_degree(atlas->problem),
                             .beta_sum = outside + inside,
                             .share = {outside / (outside + inside), inside / (outside + inside)}};
    double pivot = 0;
    for (int round = 0; round < 4 && pivot < CFM_SAFE_COUPLED_PIVOT; round++) {
        fit->stretch = 1 + 0.2 * round;
        if (!gather(fit))
            return false;
        fill_matrix(fit);
        pivot = factor_matrix(fit);
    }
    return pivot > 100 * CFM_PIVOT_TOLERANCE;
}

void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch)
{
    cfm_coupled_fit fit;
    cfm_polynomial_start_piece(corrections, patch);
    corrections->misfits[patch] = INFINITY;
    if (cfm_coupled_factor_patch(corrections, patch, scratch, &fit))
        fit_piece(corrections, &fit, u);
}
