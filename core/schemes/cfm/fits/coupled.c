#include "core/schemes/cfm/fits/coupled.h"

#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/fits/piece.h"

#include <string.h>

/* Nodes are read within base + step * degree + share * the patch's spread, in cells: about two for
 * each unknown. */
#define NODE_RADIUS_BASE 1.31
#define NODE_RADIUS_STEP 0.36
#define NODE_RADIUS_SHARE 0.3

/* Beside a point of the surface. A small weight lets the conditions hold closely. */
#define NODE_WEIGHT 0.04

/* The conditions fix about half of a side's unknowns. With fewer nodes than this for each, the side
 * is too thin. */
#define FEWEST_NODES_PER_UNKNOWN 0.3

/* Below the first pivot a fit reaches further, and below the second it is given up. */
#define SAFE_PIVOT 1e-6
#define LEAST_PIVOT (100 * CFM_PIVOT_TOLERANCE)

/* Beyond another sheet of the surface lies another body, whose nodes are left out. */
static void gather_side(cfm_coupled_fit *fit, int side, int widening, bool folded)
{
    const cfm_atlas *atlas = fit->corrections->atlas;
    const cfm_patch *patch = &atlas->patches.items[fit->patch];
    cfm_cloud *cloud = &fit->scratch->nodes[side];
    double cells = NODE_RADIUS_BASE + NODE_RADIUS_STEP * cfm_problem_degree(atlas->problem);
    cfm_node_filter filter = {.zone = cfm_zone_beside(&atlas->zones, fit->surface, side),
                              .radius = cfm_widened(widening) * cells * atlas->sites.tiling.unit +
                                        NODE_RADIUS_SHARE * patch->spread,
                              .plenty = widening ? 0 : fit->functions};
    for (int k = 0; k < 3 && folded; k++)
        filter.behind[k] = side == CFM_OUTSIDE ? -patch->normal[k] : patch->normal[k];
    cfm_gather_nodes(fit->corrections, fit->patch, filter, cloud, fit->scratch->numbers[side]);
    for (int i = 0; i < cloud->count; i++)
        cloud->weight[i] *= NODE_WEIGHT;
}

/* Returns whether the surface is smooth, and each side has nodes enough. */
static bool gather(cfm_coupled_fit *fit, int widening)
{
    cfm_scratch *scratch = fit->scratch;
    cfm_surroundings around =
        cfm_gather_for_degree(fit->corrections, fit->patch,
                              cfm_problem_degree(fit->corrections->problem), widening, scratch);
    bool folded = around.folded || cfm_patch_faces_another_sheet(fit->corrections, fit->patch);
    bool enough = !around.rough && scratch->surface.count > 0;
    scratch->nodes[0].count = scratch->nodes[1].count = 0;
    for (int side = fit->first_side; side <= fit->last_side; side++) {
        gather_side(fit, side, widening, folded);
        enough = enough && scratch->nodes[side].count >= FEWEST_NODES_PER_UNKNOWN * fit->functions;
    }
    fit->points = cfm_padded(scratch->surface.count);
    fit->first_node[0] = fit->sides * fit->points;
    for (int side = 0; side < 2; side++)
        fit->first_node[side + 1] = fit->first_node[side] + cfm_padded(scratch->nodes[side].count);
    return enough;
}

static const cfm_condition *conditions_at(const cfm_coupled_fit *fit, int i)
{
    const cfm_scratch *scratch = fit->scratch;
    return cfm_conditions_at(&fit->corrections->media->conditions, fit->surface,
                             scratch->points[i < scratch->surface.count ? i : 0]);
}

/* Where ghosts are extrapolated, each side's misfit is weighed by the root of its beta, as in the
 * energy. The errors of the weak side then reach the strong one divided by their ratio. */
static void choose_units(cfm_coupled_fit *fit)
{
    const double *flux = conditions_at(fit, 0)[1].flux;
    fit->strong = fit->sides == 1 ? fit->first_side : fabs(flux[1]) > fabs(flux[0]);
    fit->unit[0] = fit->unit[1] = 1;
    if (fit->sides == 2 && cfm_surface_extrapolates(fit->corrections, fit->surface))
        fit->unit[fit->strong] = sqrt(fabs(flux[!fit->strong] / flux[fit->strong]));
}

/* Makes a row of size 1 from these shares of the two conditions. */
static void weigh_row(const cfm_coupled_fit *fit, int row, int i, const double shares[2])
{
    const cfm_condition *pair = conditions_at(fit, i);
    cfm_row_factors *factors = &fit->scratch->factors[row];
    double per_slope = 1 / (CFM_SLOPE_WEIGHT * fit->corrections->scale);
    double value[2];
    double slope[2];
    for (int side = 0; side < 2; side++) {
        double flux = shares[0] * pair[0].flux[side] + shares[1] * pair[1].flux[side];
        value[side] = shares[0] * pair[0].value[side] * fit->unit[side];
        slope[side] = flux * fit->unit[side] * per_slope;
    }
    double shrink = 1 / (cfm_max(fabs(value[0]), fabs(value[1])) + fabs(slope[0]) + fabs(slope[1]));
    for (int side = 0; side < 2; side++) {
        factors->value[side][i] = shrink * value[side];
        factors->slope[side][i] = shrink * slope[side];
        factors->datum[side][i] = shrink * shares[side];
    }
}

static void repeat(double *values, int count)
{
    double first = values[0];
    for (int i = 1; i < count; i++)
        values[i] = first;
}

/* A resistance is made to act through the weak side's flux, or at a high ratio of betas the two
 * rows would be nearly the same. One that outweighs a cell parts the sides, and where ghosts are
 * extrapolated the second row then has it act through the strong side's. */
static void weigh_conditions(const cfm_coupled_fit *fit)
{
    bool extrapolates = cfm_surface_extrapolates(fit->corrections, fit->surface);
    int count = fit->corrections->media->conditions.of_point ? fit->points : 1;
    for (int i = 0; i < count; i++) {
        const cfm_condition *pair = conditions_at(fit, i);
        if (fit->sides == 1) {
            weigh_row(fit, 0, i, (double[2]){1, 0});
            continue;
        }
        int weak = !fit->strong;
        double resistance = pair[0].flux[CFM_OUTSIDE] / pair[1].flux[CFM_OUTSIDE];
        bool parted =
            extrapolates && fabs(resistance * pair[1].flux[weak]) > fit->corrections->scale;
        weigh_row(fit, 0, i, (double[2]){1, weak == CFM_OUTSIDE ? 0 : -resistance});
        double flux_share = weak == CFM_OUTSIDE ? -resistance : 0;
        weigh_row(fit, 1, i, (double[2]){parted, parted ? flux_share : 1});
    }
    for (int row = 0; row < fit->sides && count == 1; row++)
        for (int side = 0; side < 2; side++) {
            cfm_row_factors *factors = &fit->scratch->factors[row];
            repeat(factors->value[side], fit->points);
            repeat(factors->slope[side], fit->points);
            repeat(factors->datum[side], fit->points);
        }
}

/* What one function of a side, with these values and slopes, puts in the conditions' rows. */
CFM_INLINE void apply_conditions(const cfm_coupled_fit *fit, int side, const double *values,
                                 const double *slopes, double *restrict out)
{
    size_t points = (size_t)fit->points & -(size_t)CFM_LANES;
    for (int row = 0; row < fit->sides; row++, out += points) {
        const cfm_row_factors *factors = &fit->scratch->factors[row];
#pragma omp simd
        for (size_t i = 0; i < points; i++)
            out[i] = factors->value[side][i] * values[i] + factors->slope[side][i] * slopes[i];
    }
}

CFM_KERNEL static void fill_conditions(const cfm_coupled_fit *fit, int side, cfm_columns traces)
{
    for (size_t j = 0; j < (size_t)fit->functions; j++)
        apply_conditions(fit, side, traces.values + j * traces.stride,
                         traces.slopes + j * traces.stride,
                         cfm_dense_column(&fit->scratch->fit,
                                          cfm_coupled_column(fit, side) + (int)j * fit->sides));
}

/* Whether the sides' columns in each condition's rows are multiples of one block: the values of the
 * functions in the first, and their slopes in the second. Then A'A takes a quarter of the work. */
static bool sides_are_alike(const cfm_coupled_fit *fit)
{
    return fit->sides == 2 && fit->scratch->sides[0].harmonic && fit->scratch->sides[1].harmonic &&
           conditions_at(fit, 0)->flux[CFM_OUTSIDE] == 0 &&
           !fit->corrections->media->conditions.of_point;
}

static void fill_shared_conditions(const cfm_coupled_fit *fit)
{
    cfm_scratch *scratch = fit->scratch;
    cfm_dense *dense = &scratch->fit;
    const cfm_row_factors *factors = scratch->factors;
    dense->part_count = 2;
    dense->parts[0] =
        (cfm_dense_part){0, fit->points, 0, 2, {*factors[0].value[0], *factors[0].value[1]}};
    dense->parts[1] = (cfm_dense_part){
        fit->points, fit->points, 0, 2, {*factors[1].slope[0], *factors[1].slope[1]}};
    cfm_side_columns(
        &scratch->sides[0], &scratch->surface,
        (cfm_columns){dense->matrix, dense->matrix + fit->points, 2 * (size_t)dense->rows});
}

static void fill_own_conditions(const cfm_coupled_fit *fit)
{
    cfm_scratch *scratch = fit->scratch;
    scratch->fit.part_count = 1;
    scratch->fit.parts[0] = (cfm_dense_part){0, fit->first_node[0], .column_step = 1};
    cfm_columns traces = {scratch->traces, scratch->traces + fit->points, 2 * (size_t)fit->points};
    for (int side = fit->first_side; side <= fit->last_side; side++) {
        const cfm_side_basis *basis = &scratch->sides[side];
        if (side == fit->first_side || !basis->harmonic || !scratch->sides[0].harmonic)
            cfm_side_columns(basis, &scratch->surface, traces);
        fill_conditions(fit, side, traces);
    }
}

static void fill_matrix(const cfm_coupled_fit *fit)
{
    cfm_scratch *scratch = fit->scratch;
    cfm_dense *dense = &scratch->fit;
    dense->rows = fit->first_node[2];
    dense->columns = fit->sides * fit->functions;
    memset(cfm_dense_column(dense, dense->columns), 0,
           (size_t)(cfm_padded(dense->columns) - dense->columns) * (size_t)dense->rows *
               sizeof(double));
    (sides_are_alike(fit) ? fill_shared_conditions : fill_own_conditions)(fit);
    for (int side = fit->first_side; side <= fit->last_side; side++) {
        dense->parts[dense->part_count++] = cfm_coupled_nodes(fit, side);
        double *first = cfm_dense_column(dense, cfm_coupled_column(fit, side));
        cfm_side_columns(&scratch->sides[side], &scratch->nodes[side],
                         (cfm_columns){first + fit->first_node[side], NULL,
                                       (size_t)fit->sides * (size_t)dense->rows});
    }
}

/* Adds the share in A'A of two parts with a step of 2. */
CFM_KERNEL static void add_parts(const cfm_coupled_fit *fit, const cfm_dense_part parts[2])
{
    cfm_dense *dense = &fit->scratch->fit;
    size_t width = (size_t)cfm_padded(dense->columns);
    for (int p = 0; p < 2; p++)
        cfm_dense_gram(dense, parts[p], &fit->scratch->blocks[p][0][0], CFM_MAX_HARMONICS);
    for (size_t row = 0; row < (size_t)dense->columns; row++) {
        double *out = dense->upper + row * width;
        cfm_quad factors[2];
        for (int p = 0; p < 2; p++) {
            const double *shares = parts[p].shares;
            factors[p] = shares[row % 2] * (cfm_quad){shares[0], shares[1], shares[0], shares[1]};
        }
        for (size_t j = row / CFM_LANES * CFM_QUAD; j < width / 2; j += CFM_QUAD) {
            cfm_quad a = *(cfm_quad *)&fit->scratch->blocks[0][row / 2][j];
            cfm_quad b = *(cfm_quad *)&fit->scratch->blocks[1][row / 2][j];
            cfm_quad *sums = (cfm_quad *)(out + 2 * j);
            sums[0] += factors[0] * CFM_SHUFFLE(a, a, 0, 0, 1, 1) +
                       factors[1] * CFM_SHUFFLE(b, b, 0, 0, 1, 1);
            sums[1] += factors[0] * CFM_SHUFFLE(a, a, 2, 2, 3, 3) +
                       factors[1] * CFM_SHUFFLE(b, b, 2, 2, 3, 3);
        }
    }
}

/* Returns the least pivot. */
static double factor_matrix(const cfm_coupled_fit *fit)
{
    cfm_dense *dense = &fit->scratch->fit;
    if (fit->sides == 1)
        return cfm_dense_factor(dense, CFM_PIVOT_TOLERANCE);
    size_t width = (size_t)cfm_padded(dense->columns);
    memset(dense->upper, 0, (size_t)dense->columns * width * sizeof(double));
    if (sides_are_alike(fit))
        add_parts(fit, dense->parts);
    else
        cfm_dense_gram(dense, dense->parts[0], dense->upper, width);
    add_parts(fit, dense->parts + dense->part_count - 2);
    return cfm_dense_factor_gram(dense, CFM_PIVOT_TOLERANCE);
}

/* Where walls or other bodies leave a fit barely determined, it reaches further. */
bool cfm_coupled_factor_patch(const cfm_corrections *corrections, size_t patch,
                              cfm_scratch *scratch, cfm_coupled_fit *fit)
{
    const cfm_atlas *atlas = corrections->atlas;
    int surface = atlas->patches.items[patch].surface;
    cfm_sides sides = cfm_surface_sides(atlas->geometry, surface);
    int only = cfm_sides_only_solved(&sides);
    *fit = (cfm_coupled_fit){corrections,
                             patch,
                             surface,
                             scratch,
                             only == CFM_INSIDE,
                             only != CFM_OUTSIDE,
                             only < 0 ? 2 : 1,
                             .functions = (int)cfm_piece_harmonic_size(corrections)};
    for (int side = fit->first_side; side <= fit->last_side; side++)
        cfm_side_basis_find(corrections, patch, side, scratch->monomials, &scratch->sides[side]);
    const cfm_fit_memo *memo = corrections->memos ? &corrections->memos[patch] : &(cfm_fit_memo){0};
    double pivot = 0;
    for (int widening = memo->widening; widening < CFM_MOST_WIDENINGS && !(pivot >= SAFE_PIVOT);
         widening++) {
        if (!gather(fit, widening))
            return false;
        fit->widening = widening;
        choose_units(fit);
        weigh_conditions(fit);
        fill_matrix(fit);
        if (memo->factors) {
            cfm_dense_restore_factors(&scratch->fit, memo->factors);
            return true;
        }
        pivot = factor_matrix(fit);
    }
    return pivot > LEAST_PIVOT;
}

static void fill_data(const cfm_coupled_fit *fit, const double *values)
{
    cfm_scratch *scratch = fit->scratch;
    for (int row = 0; row < fit->sides; row++) {
        const cfm_row_factors *factors = &scratch->factors[row];
        for (int i = 0; i < fit->points; i++)
            scratch->rows[row * fit->points + i] =
                scratch->surface.weight[i] * (factors->datum[0][i] * scratch->data[i].jump +
                                              factors->datum[1][i] * scratch->data[i].flux);
    }
    for (int side = fit->first_side; side <= fit->last_side; side++)
        for (int i = 0, row = fit->first_node[side]; row < fit->first_node[side + 1]; i++, row++)
            scratch->rows[row] = values ? scratch->nodes[side].weight[i] / fit->unit[side] *
                                              values[row - fit->first_node[0]]
                                        : 0;
}

static double sum_of_squares(const double *values, int count)
{
    return cfm_padded_dot(values, values, count);
}

/* Returns the misfit in the units of u: the strong side's nodes and the second condition are in
 * that side's unit. */
static double solve_rows(const cfm_coupled_fit *fit, double *x)
{
    double *rows = fit->scratch->rows;
    const int *strong = &fit->first_node[fit->strong];
    const int *weak = &fit->first_node[!fit->strong];
    cfm_dense_solve(&fit->scratch->fit, rows, x);
    double plain =
        sum_of_squares(rows, fit->points) + sum_of_squares(rows + weak[0], weak[1] - weak[0]);
    double scaled = sum_of_squares(rows + fit->points, fit->first_node[0] - fit->points) +
                    sum_of_squares(rows + strong[0], strong[1] - strong[0]);
    double unit = fit->unit[fit->strong];
    return sqrt((plain + unit * unit * scaled) /
                sum_of_squares(fit->scratch->surface.weight, fit->points));
}

double cfm_coupled_solve(const cfm_coupled_fit *fit, const double *values, double *x)
{
    fill_data(fit, values);
    return solve_rows(fit, x);
}

/* Takes one side's particular solution out of the rows. */
static void remove_particular(const cfm_coupled_fit *fit, int side)
{
    cfm_scratch *scratch = fit->scratch;
    const double *particular = scratch->sides[side].particular;
    double factor = -1 / fit->unit[side];
    cfm_columns traces = {scratch->traces, scratch->traces + fit->points, 0};
    memset(scratch->traces, 0, 2 * (size_t)fit->points * sizeof(double));
    cfm_piece_add_rest(fit->corrections, fit->patch, particular, 1, &scratch->surface, traces);
    double *rows = traces.slopes + fit->points;
    apply_conditions(fit, side, traces.values, traces.slopes, rows);
    for (int i = 0; i < fit->first_node[0]; i++)
        scratch->rows[i] += factor * rows[i];
    cfm_piece_add_rest(fit->corrections, fit->patch, particular, factor, &scratch->nodes[side],
                       (cfm_columns){.values = scratch->rows + fit->first_node[side]});
}

void cfm_fit_coupled(cfm_corrections *corrections, size_t patch, const double *u,
                     cfm_scratch *scratch)
{
    cfm_coupled_fit fit;
    corrections->misfits[patch] = INFINITY;
    if (!cfm_coupled_factor_patch(corrections, patch, scratch, &fit))
        return;
    double values[2 * CFM_MAX_CLOUD];
    memset(values, 0, (size_t)(fit.first_node[2] - fit.first_node[0]) * sizeof *values);
    for (int side = fit.first_side; side <= fit.last_side; side++)
        for (int i = 0; u && i < cfm_padded(scratch->nodes[side].count); i++)
            values[fit.first_node[side] - fit.first_node[0] + i] = u[scratch->numbers[side][i]];
    fill_data(&fit, values);
    for (int side = fit.first_side; side <= fit.last_side; side++)
        if (scratch->sides[side].has_particular)
            remove_particular(&fit, side);
    double x[CFM_MAX_UNKNOWNS];
    corrections->misfits[patch] = solve_rows(&fit, x);
    double *piece = cfm_piece(corrections, patch);
    size_t size = cfm_piece_polynomial_size(corrections);
    memset(piece, 0, 2 * size * sizeof *piece);
    for (int side = fit.first_side; side <= fit.last_side; side++)
        cfm_side_combine(&scratch->sides[side], x + cfm_coupled_column(&fit, side), fit.sides,
                         fit.unit[side], piece + (side == CFM_INSIDE ? size : 0));
    for (size_t j = 0; j < size; j++)
        piece[j] -= piece[size + j];
}
