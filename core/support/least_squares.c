#include "core/support/least_squares.h"

#include "core/support/memory.h"
#include "core/support/tile.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TILE = CFM_TILE_ROWS, MOST_LEFT = 3 /* with their sums, these fill 16 registers */ };

/* The normal equations err in Ax by about the rounding times A's condition. A misfit this many
 * times larger hides that. */
#define HIDING_MISFIT 1e4

#define QUAD(pointer) (*(cfm_quad *)(pointer))

bool cfm_dense_allocate(cfm_dense *fit, int most_rows, int most_columns)
{
    size_t width = (size_t)cfm_padded(most_columns);
    size_t matrix = width * (size_t)cfm_padded(most_rows);
    *fit = (cfm_dense){.matrix = cfm_allocate(matrix + width * width, sizeof(double))};
    if (!fit->matrix)
        return false;
    fit->upper = fit->matrix + matrix;
    return true;
}

void cfm_dense_release(cfm_dense *fit)
{
    free(fit->matrix);
}

/* Lets the compiler drop the loops' remainders. */
CFM_INLINE size_t whole(size_t padded)
{
    return padded & -(size_t)CFM_LANES;
}

/* out[i] is the total of sums[i], for four of them. */
CFM_INLINE void totals(const cfm_quad sums[TILE], double *out)
{
    cfm_quad a =
        CFM_SHUFFLE(sums[0], sums[1], 0, 4, 2, 6) + CFM_SHUFFLE(sums[0], sums[1], 1, 5, 3, 7);
    cfm_quad b =
        CFM_SHUFFLE(sums[2], sums[3], 0, 4, 2, 6) + CFM_SHUFFLE(sums[2], sums[3], 1, 5, 3, 7);
    QUAD(out) = CFM_SHUFFLE(a, b, 0, 1, 4, 5) + CFM_SHUFFLE(a, b, 2, 3, 6, 7);
}

/* The products of `count` (up to MOST_LEFT) columns with TILE others. Columns are `stride` apart.
 */
CFM_INLINE void products(const double *left, size_t count, const double *right, size_t rows,
                         size_t stride, double *out, size_t width)
{
    cfm_quad sums[MOST_LEFT][TILE] = {0};
    for (size_t r = 0; r < rows; r += 4) {
        cfm_quad held[MOST_LEFT];
#pragma GCC unroll 3
        for (size_t i = 0; i < count; i++)
            held[i] = QUAD(left + i * stride + r);
#pragma GCC unroll 4
        for (size_t j = 0; j < TILE; j++)
#pragma GCC unroll 3
            for (size_t i = 0; i < count; i++)
                sums[i][j] += held[i] * QUAD(right + j * stride + r);
    }
#pragma GCC unroll 3
    for (size_t i = 0; i < count; i++)
        totals(sums[i], out + i * width);
}

CFM_KERNEL static void gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width)
{
    size_t count = (size_t)(fit->columns / part.column_step);
    size_t stride = (size_t)part.column_step * (size_t)fit->rows;
    double *first = cfm_dense_column(fit, part.first_column) + part.first_row;
    for (size_t j = count; j % TILE; j++)
        memset(first + j * stride, 0, (size_t)part.rows * sizeof(double));
    for (size_t j = 0; j < count; j += TILE) {
        const double *right = first + j * stride;
        size_t rows = (size_t)part.rows;
        size_t end = j + TILE < count ? j + TILE : count;
        size_t i = 0;
        for (; i + MOST_LEFT <= end; i += MOST_LEFT)
            products(first + i * stride, MOST_LEFT, right, rows, stride, out + i * width + j,
                     width);
        if (end - i == 2)
            products(first + i * stride, 2, right, rows, stride, out + i * width + j, width);
        if (end - i == 1)
            products(first + i * stride, 1, right, rows, stride, out + i * width + j, width);
    }
}

void cfm_dense_gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width)
{
    gram(fit, part, out, width);
}

/* out -= the sum of weights[k] times row k, for TILE rows that are `stride` apart. */
CFM_INLINE void subtract_rows(const double *rows, size_t stride, const double weights[TILE],
                              size_t length, double *out)
{
    const double w[TILE] = {weights[0], weights[1], weights[2], weights[3]};
#pragma omp simd
    for (size_t c = 0; c < whole(length); c++)
        out[c] -= w[0] * rows[c] + w[1] * rows[stride + c] +
                  (w[2] * rows[2 * stride + c] + w[3] * rows[3 * stride + c]);
}

/* Takes a tile from TILE rows that are `stride` apart. */
CFM_INLINE void subtract_tile(cfm_tile sums, double *rows, size_t stride)
{
#pragma GCC unroll 8
    for (size_t n = 0; n < 2 * (size_t)TILE; n++)
        QUAD(rows + n / 2 * stride + n % 2 * CFM_QUAD) -= sums.row[n / 2][n % 2];
}

/* Cholesky's steps within TILE rows from `first` on, once the rows above are out of them. Rows
 * beyond the columns become 0, like those that are dropped. Returns the least pivot. */
CFM_INLINE double factor_rows(cfm_dense *fit, size_t first, size_t width, double least)
{
    double *rows = fit->upper + first * width;
    double corner[TILE][TILE];
    double *inverse = fit->inverse + first;
    double smallest = INFINITY;
#pragma GCC unroll 4
    for (size_t i = 0; i < TILE; i++) {
#pragma GCC unroll 4
        for (size_t c = i; c < TILE; c++) {
            corner[i][c] = rows[i * width + first + c];
#pragma GCC unroll 4
            for (size_t k = 0; k < i; k++)
                corner[i][c] -= corner[k][i] * corner[k][c];
        }
        bool counts = first + i < (size_t)fit->columns;
        smallest = counts && corner[i][i] < smallest ? corner[i][i] : smallest;
        inverse[i] = counts && corner[i][i] > least ? 1 / sqrt(corner[i][i]) : 0;
#pragma GCC unroll 4
        for (size_t c = i + 1; c < TILE; c++)
            corner[i][c] *= inverse[i];
    }
    for (size_t c = first + TILE; c < width; c += CFM_QUAD) {
        cfm_quad found[TILE];
#pragma GCC unroll 4
        for (size_t i = 0; i < TILE; i++) {
            found[i] = QUAD(rows + i * width + c);
#pragma GCC unroll 4
            for (size_t k = 0; k < i; k++)
                found[i] -= corner[k][i] * found[k];
            QUAD(rows + i * width + c) = found[i] *= inverse[i];
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < TILE; i++) {
        QUAD(rows + i * width + whole(first)) = (cfm_quad){0};
#pragma GCC unroll 4
        for (size_t c = 0; c < TILE; c++)
            rows[i * width + first + c] = c > i ? corner[i][c] : 0;
    }
    return smallest;
}

/* Each row of U is 0 from the multiple of CFM_LANES before its diagonal. */
CFM_KERNEL static double factor(cfm_dense *fit, double tolerance)
{
    size_t columns = (size_t)fit->columns;
    size_t width = (size_t)cfm_padded(fit->columns);
    double *upper = fit->upper;
    memset(upper + columns * width, 0, (width - columns) * width * sizeof(double));
    double first = upper[0];
    double smallest = first;
    for (size_t j = 0; j < columns; j += TILE) {
        for (size_t c = whole(j); c < width; c += CFM_LANES)
            subtract_tile(cfm_tile_product(upper + j, 1, (ptrdiff_t)width, upper + c,
                                           (ptrdiff_t)width, (ptrdiff_t)j),
                          upper + j * width + c, width);
        double least = factor_rows(fit, j, width, tolerance * first);
        smallest = least < smallest ? least : smallest;
    }
    return smallest / first;
}

double cfm_dense_factor_gram(cfm_dense *fit, double tolerance)
{
    return factor(fit, tolerance);
}

static cfm_dense_part all_rows(const cfm_dense *fit)
{
    return (cfm_dense_part){0, fit->rows, .column_step = 1};
}

double cfm_dense_factor(cfm_dense *fit, double tolerance)
{
    size_t width = (size_t)cfm_padded(fit->columns);
    fit->part_count = 0;
    memset(fit->upper, 0, (size_t)fit->columns * width * sizeof(double));
    gram(fit, all_rows(fit), fit->upper, width);
    return factor(fit, tolerance);
}

/* The count of rows that the factoring has filled. */
CFM_INLINE size_t tiled(int columns)
{
    return ((size_t)columns + TILE - 1) / TILE * TILE;
}

size_t cfm_dense_factors_size(int columns)
{
    size_t size = tiled(columns);
    for (size_t j = 0; j < tiled(columns); j++)
        size += (size_t)cfm_padded(columns) - whole(j);
    return size;
}

void cfm_dense_save_factors(const cfm_dense *fit, double *saved)
{
    size_t width = (size_t)cfm_padded(fit->columns);
    for (size_t j = 0; j < tiled(fit->columns); saved += width - whole(j), j++)
        memcpy(saved, fit->upper + j * width + whole(j), (width - whole(j)) * sizeof *saved);
    memcpy(saved, fit->inverse, tiled(fit->columns) * sizeof *saved);
}

void cfm_dense_restore_factors(cfm_dense *fit, const double *saved)
{
    size_t width = (size_t)cfm_padded(fit->columns);
    for (size_t j = 0; j < tiled(fit->columns); saved += width - whole(j), j++)
        memcpy(fit->upper + j * width + whole(j), saved, (width - whole(j)) * sizeof *saved);
    memcpy(fit->inverse, saved, tiled(fit->columns) * sizeof *saved);
}

/* Substitutes within the TILE unknowns from `first` on, each of which has `lanes` numbers. */
CFM_INLINE void substitute(const cfm_dense *fit, size_t width, size_t first, bool backwards,
                           size_t lanes, double *restrict x)
{
    const double *corner = fit->upper + first * (width + 1);
#pragma GCC unroll 4
    for (size_t turn = 0; turn < TILE; turn++) {
        size_t i = backwards ? TILE - 1 - turn : turn;
#pragma GCC unroll 4
        for (size_t done = 0; done < turn; done++) {
            size_t k = backwards ? TILE - 1 - done : done;
            double entry = corner[backwards ? i * width + k : k * width + i];
            for (size_t lane = 0; lane < lanes; lane++)
                x[i * lanes + lane] -= entry * x[k * lanes + lane];
        }
        double inverse = fit->inverse[first + i];
        for (size_t lane = 0; lane < lanes; lane++)
            x[i * lanes + lane] *= inverse;
    }
}

CFM_KERNEL static void solve_normal(const cfm_dense *fit, double *x)
{
    size_t width = (size_t)cfm_padded(fit->columns);
    double solved[CFM_MAX_UNKNOWNS];
    for (size_t j = 0; j < tiled(fit->columns); j += TILE) {
        memcpy(solved + j, x + j, TILE * sizeof *x);
        substitute(fit, width, j, false, 1, solved + j);
        subtract_rows(fit->upper + j * width + whole(j), width, solved + j, width - whole(j),
                      x + whole(j));
    }
    memset(x, 0, width * sizeof *x);
    for (size_t j = tiled(fit->columns); j > 0;) {
        j -= TILE;
        double own[TILE];
        products(x + j + TILE, 1, fit->upper + j * (width + 1) + TILE, width - j - TILE, width, own,
                 0);
        for (size_t i = 0; i < TILE; i++)
            own[i] = solved[j + i] - own[i];
        substitute(fit, width, j, true, 1, own);
        QUAD(x + j) = (cfm_quad){own[0], own[1], own[2], own[3]};
    }
}

CFM_KERNEL static void solve_lanes(const cfm_dense *fit, double x[][CFM_LANES])
{
    size_t count = tiled(fit->columns);
    size_t width = (size_t)cfm_padded(fit->columns);
    memset(x + fit->columns, 0, (count - (size_t)fit->columns) * sizeof *x);
    for (size_t j = 0; j < count; j += TILE) {
        subtract_tile(
            cfm_tile_product(fit->upper + j, 1, (ptrdiff_t)width, x[0], CFM_LANES, (ptrdiff_t)j),
            x[j], CFM_LANES);
        substitute(fit, width, j, false, CFM_LANES, x[j]);
    }
    for (size_t end = count; end > 0; end -= TILE) {
        size_t j = end - TILE;
        subtract_tile(cfm_tile_product(fit->upper + j * width + end, (ptrdiff_t)width, 1,
                                       (double *)(x + end), CFM_LANES, (ptrdiff_t)(count - end)),
                      x[j], CFM_LANES);
        substitute(fit, width, j, true, CFM_LANES, x[j]);
    }
}

void cfm_dense_solve_lanes(const cfm_dense *fit, double x[][CFM_LANES])
{
    solve_lanes(fit, x);
}

CFM_KERNEL static void multiply_lanes(const cfm_dense *fit, cfm_dense_part part,
                                      double x[][CFM_LANES], const double *scales, int lanes,
                                      double *out, size_t stride)
{
    const double *first = cfm_dense_column(fit, part.first_column) + part.first_row;
    ptrdiff_t step = part.column_step;
    for (int r = 0; r < part.rows; r += CFM_LANES)
        for (int lane = 0; lane < lanes; lane += TILE) {
            cfm_tile sums =
                cfm_tile_product((double *)(x + part.first_column) + lane, 1, step * CFM_LANES,
                                 first + r, step * fit->rows, fit->columns / step);
#pragma GCC unroll 8
            for (int n = 0; n < 2 * TILE; n++)
                if (lane + n / 2 < lanes)
                    QUAD(out + (size_t)(lane + n / 2) * stride + r + n % 2 * CFM_QUAD) =
                        sums.row[n / 2][n % 2] * QUAD(scales + r + n % 2 * CFM_QUAD);
        }
}

void cfm_dense_multiply_lanes(const cfm_dense *fit, cfm_dense_part part, double x[][CFM_LANES],
                              const double *scales, int lanes, double *out, size_t stride)
{
    multiply_lanes(fit, part, x, scales, lanes, out, stride);
}

/* out -= the part times x */
CFM_KERNEL static void subtract(const cfm_dense *fit, cfm_dense_part part, const double *x,
                                double *out)
{
    size_t step = (size_t)part.column_step;
    for (size_t j = 0; j < (size_t)fit->columns; j += TILE * step) {
        double weights[TILE];
        for (size_t i = 0; i < TILE; i++)
            weights[i] = step == 1
                             ? x[j + i]
                             : part.shares[0] * x[j + 2 * i] + part.shares[1] * x[j + 2 * i + 1];
        subtract_rows(cfm_dense_column(fit, (int)j + part.first_column) + part.first_row,
                      step * (size_t)fit->rows, weights, (size_t)part.rows, out + part.first_row);
    }
}

/* out += the part's transpose times data */
CFM_KERNEL static void project(const cfm_dense *fit, cfm_dense_part part, const double *data,
                               double *out)
{
    size_t step = (size_t)part.column_step;
    for (size_t j = 0; j < (size_t)fit->columns; j += TILE * step) {
        double sums[TILE];
        products(data + part.first_row, 1,
                 cfm_dense_column(fit, (int)j + part.first_column) + part.first_row,
                 (size_t)part.rows, step * (size_t)fit->rows, sums, 0);
        for (size_t i = 0; i < TILE * step; i++)
            out[j + i] += step == 1 ? sums[i] : part.shares[i % 2] * sums[i / 2];
    }
}

CFM_KERNEL static double dot(const double *a, const double *b, size_t count)
{
    cfm_quad sums[2] = {0};
    for (size_t i = 0; i < count; i += CFM_LANES) {
        sums[0] += QUAD(a + i) * QUAD(b + i);
        sums[1] += QUAD(a + i + 4) * QUAD(b + i + 4);
    }
    sums[0] += sums[1];
    return (sums[0][0] + sums[0][2]) + (sums[0][1] + sums[0][3]);
}

double cfm_padded_dot(const double *a, const double *b, int count)
{
    return dot(a, b, (size_t)count);
}

/* Refines unless the residual is more than `enough` times the data. */
static double solve(const cfm_dense *fit, double enough, double *data, double *x)
{
    const cfm_dense_part all = all_rows(fit);
    const cfm_dense_part *parts = fit->part_count ? fit->parts : &all;
    int part_count = fit->part_count ? fit->part_count : 1;
    size_t bytes = (size_t)cfm_padded(fit->columns) * sizeof *x;
    memset(x, 0, bytes);
    double size = dot(data, data, (size_t)fit->rows);
    double left = size;
    for (int round = 0; round < 2 && size != 0 && !(round && left > enough * enough * size);
         round++) {
        double step[CFM_MAX_UNKNOWNS];
        memset(step, 0, bytes);
        for (int p = 0; p < part_count; p++)
            project(fit, parts[p], data, step);
        solve_normal(fit, step);
        for (int p = 0; p < part_count; p++)
            subtract(fit, parts[p], step, data);
        for (int j = 0; j < fit->columns; j++)
            x[j] += step[j];
        left = dot(data, data, (size_t)fit->rows);
    }
    return left;
}

double cfm_dense_solve(const cfm_dense *fit, double *data, double *x)
{
    return solve(fit, INFINITY, data, x);
}

double cfm_dense_fit(const cfm_dense *fit, double *data, double *x)
{
    double largest = 0;
    for (int j = 0; j < fit->columns; j++)
        largest = fit->inverse[j] > largest ? fit->inverse[j] : largest;
    return solve(fit, HIDING_MISFIT * DBL_EPSILON * largest / fit->inverse[0], data, x);
}
