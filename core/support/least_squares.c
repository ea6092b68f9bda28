#include "core/support/least_squares.h"

#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TILE = 4 };

#define QUAD(pointer) (*(cfm_quad *)(pointer))

bool cfm_dense_allocate(cfm_dense *fit, int most_rows, int most_columns)
{
    size_t width = (size_t)cfm_padded(most_columns);
    size_t matrix = width * (size_t)cfm_padded(most_rows);
    *fit = (cfm_dense){.matrix = cfm_allocate(matrix + 2 * width * width, sizeof(double))};
    if (!fit->matrix)
        return false;
    fit->upper = fit->matrix + matrix;
    fit->lower = fit->upper + width * width;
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

/* The products of `count` (1 or 2) columns with TILE others. Columns are `stride` apart. */
CFM_INLINE void products(const double *left, size_t count, const double *right, size_t rows,
                         size_t stride, double *out, size_t width)
{
    cfm_quad sums[2][TILE] = {0};
    for (size_t r = 0; r < rows; r += 4) {
#pragma GCC unroll 2
        for (size_t i = 0; i < count; i++)
#pragma GCC unroll 4
            for (size_t j = 0; j < TILE; j++)
                sums[i][j] += QUAD(left + i * stride + r) * QUAD(right + j * stride + r);
    }
#pragma GCC unroll 2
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
    for (size_t i = 0; i < count; i += 2)
        for (size_t j = i / TILE * TILE; j < count; j += TILE)
            products(first + i * stride, 2, first + j * stride, (size_t)part.rows, stride,
                     out + i * width + j, width);
}

void cfm_dense_gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width)
{
    gram(fit, part, out, width);
}

/* out -= the sum of weights[k * step] times row k, for `count` rows that are `stride` apart. */
CFM_INLINE void subtract_rows(const double *rows, size_t stride, size_t count,
                              const double *weights, size_t step, size_t length, double *out)
{
    size_t k = 0;
    for (; k + TILE <= count; k += TILE, rows += TILE * stride) {
        const double w[TILE] = {weights[k * step], weights[(k + 1) * step], weights[(k + 2) * step],
                                weights[(k + 3) * step]};
#pragma omp simd
        for (size_t c = 0; c < whole(length); c++)
            out[c] -= w[0] * rows[c] + w[1] * rows[stride + c] +
                      (w[2] * rows[2 * stride + c] + w[3] * rows[3 * stride + c]);
    }
    for (; k < count; k++, rows += stride) {
        const double w = weights[k * step];
#pragma omp simd
        for (size_t c = 0; c < whole(length); c++)
            out[c] -= w * rows[c];
    }
}

/* Both triangles are kept without their diagonal, and with zeros across it. */
CFM_KERNEL static double factor(cfm_dense *fit, double tolerance)
{
    size_t columns = (size_t)fit->columns;
    size_t width = (size_t)cfm_padded(fit->columns);
    double *upper = fit->upper;
    memset(fit->lower, 0, columns * width * sizeof(double));
    double least = tolerance * upper[0];
    double first = upper[0];
    double smallest = first;
    for (size_t j = 0; j < columns; j++) {
        double *row = upper + j * width;
        size_t from = whole(j);
        subtract_rows(upper + from, width, j, upper + j, width, width - from, row + from);
        smallest = row[j] < smallest ? row[j] : smallest;
        double inverse = fit->inverse[j] = row[j] > least ? 1 / sqrt(row[j]) : 0;
#pragma omp simd
        for (size_t c = from; c < whole(width); c++)
            row[c] *= c > j ? inverse : 0;
    }
    for (size_t j = 0; j < columns; j++)
        for (size_t c = j + 1; c < columns; c++)
            fit->lower[c * width + j] = upper[j * width + c];
    return smallest / first;
}

double cfm_dense_factor_gram(cfm_dense *fit, double tolerance)
{
    return factor(fit, tolerance);
}

double cfm_dense_factor(cfm_dense *fit, double tolerance)
{
    size_t width = (size_t)cfm_padded(fit->columns);
    memset(fit->upper, 0, (size_t)fit->columns * width * sizeof(double));
    gram(fit, (cfm_dense_part){0, fit->rows, 0, 1}, fit->upper, width);
    return factor(fit, tolerance);
}

CFM_KERNEL static void solve_normal(const cfm_dense *fit, double *x)
{
    size_t columns = (size_t)fit->columns;
    size_t width = (size_t)cfm_padded(fit->columns);
    for (size_t j = columns; j < width; j++)
        x[j] = 0;
    for (size_t j = 0; j < columns; j++) {
        double solved = x[j] * fit->inverse[j];
        subtract_rows(fit->upper + j * width + whole(j), 0, 1, &solved, 0, width - whole(j),
                      x + whole(j));
    }
    for (size_t j = 0; j < columns; j++)
        x[j] *= fit->inverse[j];
    for (size_t j = columns; j-- > 0;) {
        double solved = x[j] * fit->inverse[j];
        subtract_rows(fit->lower + j * width, 0, 1, &solved, 0, j + CFM_LANES - 1, x);
    }
    for (size_t j = 0; j < columns; j++)
        x[j] *= fit->inverse[j];
}

/* x[j] -= the sum of row[k] x[k] for k in [begin, end), then scaled. Each x is two quads. */
CFM_INLINE void substitute(const double *row, size_t begin, size_t end, double scale, size_t j,
                           cfm_quad x[][2])
{
    cfm_quad sums[2][2] = {{x[j][0], x[j][1]}};
    size_t k = begin;
    for (; k + 2 <= end; k += 2) {
#pragma GCC unroll 4
        for (size_t n = 0; n < 4; n++)
            sums[n / 2][n % 2] -= row[k + n / 2] * x[k + n / 2][n % 2];
    }
    for (size_t half = 0; half < 2; half++) {
        if (k < end)
            sums[0][half] -= row[k] * x[k][half];
        x[j][half] = scale * (sums[0][half] + sums[1][half]);
    }
}

CFM_KERNEL static void solve_lanes(const cfm_dense *fit, cfm_quad x[][2])
{
    size_t columns = (size_t)fit->columns;
    size_t width = (size_t)cfm_padded(fit->columns);
    for (size_t j = 0; j < columns; j++)
        substitute(fit->lower + j * width, 0, j, fit->inverse[j], j, x);
    for (size_t j = columns; j-- > 0;)
        substitute(fit->upper + j * width, j + 1, columns, fit->inverse[j], j, x);
}

void cfm_dense_solve_lanes(const cfm_dense *fit, double x[][CFM_LANES])
{
    solve_lanes(fit, (cfm_quad(*)[2])x);
}

/* out -= A x */
CFM_KERNEL static void subtract(const cfm_dense *fit, const double *x, double *out)
{
    subtract_rows(fit->matrix, (size_t)fit->rows, (size_t)fit->columns, x, 1, (size_t)fit->rows,
                  out);
}

CFM_KERNEL static void multiply_lanes(const cfm_dense *fit, cfm_dense_part part,
                                      double x[][CFM_LANES], const double *scales, int lanes,
                                      double *out, size_t stride)
{
    for (int r = 0; r < part.rows; r += 4) {
        cfm_quad sums[CFM_LANES] = {0};
        for (int j = part.first_column; j < fit->columns; j += part.column_step) {
#pragma GCC unroll 8
            for (int lane = 0; lane < CFM_LANES; lane++)
                sums[lane] += x[j][lane] * QUAD(cfm_dense_column(fit, j) + part.first_row + r);
        }
#pragma GCC unroll 8
        for (int lane = 0; lane < CFM_LANES; lane++)
            if (lane < lanes)
                QUAD(out + (size_t)lane * stride + r) = sums[lane] * QUAD(scales + r);
    }
}

void cfm_dense_multiply_lanes(const cfm_dense *fit, cfm_dense_part part, double x[][CFM_LANES],
                              const double *scales, int lanes, double *out, size_t stride)
{
    multiply_lanes(fit, part, x, scales, lanes, out, stride);
}

/* out = A' data */
CFM_KERNEL static void project(const cfm_dense *fit, const double *data, double *out)
{
    size_t rows = (size_t)fit->rows;
    for (size_t j = 0; j < (size_t)fit->columns; j += TILE)
        products(data, 1, fit->matrix + j * rows, rows, rows, out + j, 0);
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

double cfm_dense_solve(const cfm_dense *fit, double *data, double *x)
{
    double step[CFM_MAX_UNKNOWNS];
    memset(x, 0, (size_t)cfm_padded(fit->columns) * sizeof *x);
    int rounds = dot(data, data, (size_t)fit->rows) == 0 ? 0 : 2;
    for (int round = 0; round < rounds; round++) {
        project(fit, data, step);
        solve_normal(fit, step);
        subtract(fit, step, data);
        for (int j = 0; j < fit->columns; j++)
            x[j] += step[j];
    }
    return dot(data, data, (size_t)fit->rows);
}
