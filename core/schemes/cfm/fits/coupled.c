/* A patch where beta jumps. The flux condition then involves each side's own slope, so two
 * polynomials, one a side, are fitted to both jump conditions and to u at the nodes around:
 *
 *   P_out - P_in = a,   (beta_out P_out,n - beta_in P_in,n) / (beta_out + beta_in) = b / (...),
 *   P_out = u at nodes outside,   P_in = u at nodes inside.
 *
 * Column 2j + side holds harmonic j of that side. The rows are in the order above. */
#include "core/schemes/cfm/fits/polynomial.h"
#include "core/schemes/cfm/fits/sources.h"
#include "core/support/memory.h"

#include <string.h>

enum { LARGEST_BLOCK = (1 << 20) - 8 }; /* numbers: just within four huge pages */

typedef struct {
    cfm_corrections *corrections;
    size_t patch;
    cfm_scratch *scratch;
    int degree, harmonics;
    int points;        /* padded, as are the counts of nodes */
    int first_node[3]; /* the rows of each side's nodes start here */
    double stretch;    /* of the radii */
    double beta_sum, share[2];
} pair;

static double sign_of(int side)
{
    return side == CFM_OUTSIDE ? 1 : -1;
}

static void gather_sides(pair *job, bool folded)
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
static bool gather(pair *job)
{
    cfm_surroundings around = cfm_polynomial_gather(job->corrections, job->patch, job->degree,
                                                    job->stretch, job->scratch);
    gather_sides(job, around.folded || cfm_patch_faces_another_sheet(job->corrections, job->patch));
    return !around.rough && job->scratch->surface.count > 0 &&
           fewest_nodes(job->scratch) >= CFM_FEWEST_NODES_PER_UNKNOWN * job->harmonics;
}

static void fill_matrix(const pair *job)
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
static double factor_matrix(const pair *job)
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
static void remove_particular(const pair *job, int side)
{
    const cfm_corrections *corrections = job->corrections;
    cfm_scratch *scratch = job->scratch;
    double particular[CFM_MAX_MONOMIALS];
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

static void fit_piece(const pair *job, const double *u)
{
    cfm_corrections *corrections = job->corrections;
    cfm_scratch *scratch = job->scratch;
    cfm_gather_rows(CFM_SLOPE_WEIGHT * corrections->scale / job->beta_sum, scratch);
    for (int side = 0; side < 2; side++) {
        double *rows = scratch->rows + job->first_node[side];
        for (int i = 0; i < cfm_padded(scratch->nodes[side].count); i++)
            rows[i] = u ? scratch->nodes[side].weight[i] * u[scratch->numbers[side][i]] : 0;
        if (cfm_patch_has_sources(corrections, job->patch))
            remove_particular(job, side);
    }
    double x[CFM_MAX_UNKNOWNS];
    double squared = cfm_dense_solve(&scratch->fit, scratch->rows, x);
    const double *weights = scratch->surface.weight;
    corrections->misfits[job->patch] =
        sqrt(squared / cfm_padded_dot(weights, weights, job->points));
    double *piece = cfm_piece(corrections, job->patch);
    for (int j = 0; j < job->harmonics; j++)
        piece[j] = x[2 * j + CFM_OUTSIDE] - x[2 * j + CFM_INSIDE];
}

/* For a ghost t.x, with x = (A'A)^-1 A' data, the weights of the data are A (A'A)^-1 t. This finds
 * them for the ghosts in scratch->targets, one in each lane. */
static void find_weights(const pair *job, size_t count, double *weights)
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

/* Patches share blocks, which grow until they lie on huge pages. */
static bool take_room(cfm_scratch *scratch, size_t numbers, cfm_coupling *coupling)
{
    if (!scratch->room || numbers > scratch->room_left) {
        scratch->block_size = scratch->block_size < LARGEST_BLOCK / 4
                                  ? 4 * scratch->block_size + 4000
                                  : LARGEST_BLOCK;
        scratch->room_left = numbers > scratch->block_size ? numbers : scratch->block_size;
        scratch->room = cfm_allocate(scratch->room_left, sizeof(double));
        coupling->owns_block = true;
    }
    coupling->weights = scratch->room;
    if (!scratch->room)
        return false;
    scratch->room += numbers;
    scratch->room_left -= numbers;
    return true;
}

static void find_coupling(const pair *job)
{
    const cfm_patches *patches = &job->corrections->atlas->patches;
    cfm_coupling *coupling = &job->corrections->couplings[job->patch];
    cfm_scratch *scratch = job->scratch;
    uint32_t ghosts = patches->first_supplied[job->patch + 1] - patches->first_supplied[job->patch];
    size_t count = (size_t)(job->first_node[2] - job->first_node[0]);
    size_t outside = (size_t)(job->first_node[1] - job->first_node[0]);
    if (!take_room(scratch, count * (ghosts + 1), coupling)) {
        scratch->failed = true;
        return;
    }
    coupling->count = (int)count;
    coupling->nodes = (uint32_t *)(coupling->weights + count * ghosts);
    memcpy(coupling->nodes, scratch->numbers[0], outside * sizeof(uint32_t));
    memcpy(coupling->nodes + outside, scratch->numbers[1], (count - outside) * sizeof(uint32_t));
    for (uint32_t first = 0; first < ghosts; first += CFM_LANES) {
        cfm_gather_ghosts(job->corrections, job->patch, first, CFM_LANES, &scratch->targets);
        find_weights(job, count, coupling->weights + first * count);
    }
}

/* The geometry alone decides whether a fit can stand for the jump conditions, since it must be
 * linear in u. Where walls or other bodies leave it barely determined, it reaches further. */
static bool factor_soundly(pair *job)
{
    double pivot = 0;
    for (int round = 0; round < 4 && pivot < CFM_SAFE_COUPLED_PIVOT; round++) {
        job->stretch = 1 + 0.2 * round;
        if (!gather(job))
            return false;
        fill_matrix(job);
        pivot = factor_matrix(job);
    }
    return pivot > 100 * CFM_PIVOT_TOLERANCE;
}

/* A fit of low degree still serves gradients and probes. */
static void fit_roughly(pair *job, const double *u)
{
    job->degree = CFM_ROUGH_DEGREE;
    job->stretch = 1;
    gather(job);
    if (job->scratch->surface.count == 0)
        return;
    fill_matrix(job);
    factor_matrix(job);
    fit_piece(job, u);
}

void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch)
{
    const cfm_atlas *atlas = corrections->atlas;
    int surface = atlas->patches.items[patch].surface;
    double outside = cfm_material_beside(&atlas->zones, surface, CFM_OUTSIDE)->beta;
    double inside = cfm_material_beside(&atlas->zones, surface, CFM_INSIDE)->beta;
    pair job = {corrections,
                patch,
                scratch,
                cfm_problem_degree(atlas->problem),
                .beta_sum = outside + inside,
                .share = {outside / (outside + inside), inside / (outside + inside)}};
    cfm_polynomial_start_piece(corrections, patch);
    corrections->unfit[patch] = !factor_soundly(&job);
    if (corrections->unfit[patch]) {
        if (u)
            fit_roughly(&job, u);
        corrections->misfits[patch] = INFINITY;
        return;
    }
    fit_piece(&job, u);
    if (!u)
        find_coupling(&job);
}
