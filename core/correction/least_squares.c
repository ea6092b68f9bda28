#include "core/correction/least_squares.h"

#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TILE = 4 };

#define VECTOR(pointer) (*(cfm_vector *)(pointer))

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

CFM_INLINE double total(const cfm_vector *v)
{
    return (((*v)[0] + (*v)[4]) + ((*v)[2] + (*v)[6])) +
           (((*v)[1] + (*v)[5]) + ((*v)[3] + (*v)[7]));
}

/* out[i] is the total of sums[i], for four of them. */
CFM_INLINE void totals(const cfm_vector sums[TILE], double *out)
{
    cfm_vector a = CFM_SHUFFLE(sums[0], sums[1], 0, 8, 2, 10, 4, 12, 6, 14) +
                   CFM_SHUFFLE(sums[0], sums[1], 1, 9, 3, 11, 5, 13, 7, 15);
    cfm_vector b = CFM_SHUFFLE(sums[2], sums[3], 0, 8, 2, 10, 4, 12, 6, 14) +
                   CFM_SHUFFLE(sums[2], sums[3], 1, 9, 3, 11, 5, 13, 7, 15);
    cfm_vector c =
        CFM_SHUFFLE(a, b, 0, 1, 8, 9, 4, 5, 12, 13) + CFM_SHUFFLE(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
    for (int i = 0; i < TILE; i++)
        out[i] = c[i] + c[i + TILE];
}

/* One tile of A'A, from two sets of TILE columns that are `stride` apart. */
CFM_INLINE void gram_tile(const double *left, const double *right, size_t rows, size_t stride,
                          double *out, size_t width)
{
    cfm_vector sums[TILE][TILE] = {0};
    for (size_t r = 0; r < rows; r += CFM_LANES) {
#pragma GCC unroll 4
        for (size_t i = 0; i < TILE; i++)
#pragma GCC unroll 4
            for (size_t j = 0; j < TILE; j++)
                sums[i][j] += VECTOR(left + i * stride + r) * VECTOR(right + j * stride + r);
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < TILE; i++)
        totals(sums[i], out + i * width);
}

CFM_KERNEL static void gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width)
{
    size_t count = (size_t)(fit->columns / part.column_step);
    size_t stride = (size_t)part.column_step * (size_t)fit->rows;
    double *first = cfm_dense_column(fit, part.first_column) + part.first_row;
    for (size_t j = count; j % TILE; j++)
        memset(first + j * stride, 0, (size_t)part.rows * sizeof(double));
    for (size_t i = 0; i < count; i += TILE)
        for (size_t j = i; j < count; j += TILE)
            gram_tile(first + i * stride, first + j * stride, (size_t)part.rows, stride,
                      out + i * width + j, width);
}

void cfm_dense_gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width)
{
    gram(fit, part, out, width);
}

/* Row j of U from row j of A'A, which it overwrites, less the diagonal's scaling. */
CFM_INLINE void eliminate(double *upper, size_t width, size_t j)
{
    for (size_t c = j / CFM_LANES * CFM_LANES; c < width; c += CFM_LANES) {
        cfm_vector even = VECTOR(upper + j * width + c);
        cfm_vector odd = {0};
        for (size_t k = 0; k + 1 < j; k += 2) {
            even -= upper[k * width + j] * VECTOR(upper + k * width + c);
            odd -= upper[(k + 1) * width + j] * VECTOR(upper + (k + 1) * width + c);
        }
        if (j % 2)
            odd -= upper[(j - 1) * width + j] * VECTOR(upper + (j - 1) * width + c);
        VECTOR(upper + j * width + c) = even + odd;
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
        eliminate(upper, width, j);
        smallest = row[j] < smallest ? row[j] : smallest;
        double inverse = fit->inverse[j] = row[j] > least ? 1 / sqrt(row[j]) : 0;
        for (size_t c = j / CFM_LANES * CFM_LANES; c < width; c += CFM_LANES) {
            cfm_vector place = (cfm_vector){0, 1, 2, 3, 4, 5, 6, 7} + (double)c;
            VECTOR(row + c) *= __builtin_convertvector(place > (double)j, cfm_vector) * -inverse;
        }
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
        for (size_t c = j / CFM_LANES * CFM_LANES; c < width; c += CFM_LANES)
            VECTOR(x + c) -= solved * VECTOR(fit->upper + j * width + c);
    }
    for (size_t j = 0; j < columns; j++)
        x[j] *= fit->inverse[j];
    for (size_t j = columns; j-- > 0;) {
        double solved = x[j] * fit->inverse[j];
        for (size_t c = 0; c < j; c += CFM_LANES)
            VECTOR(x + c) -= solved * VECTOR(fit->lower + j * width + c);
    }
    for (size_t j = 0; j < columns; j++)
        x[j] *= fit->inverse[j];
}

/* x[j] -= the sum of row[k] x[k] for k in [begin, end), then scaled. */
CFM_INLINE void substitute(const double *row, size_t begin, size_t end, double scale, size_t j,
                           cfm_vector *x)
{
    cfm_vector sums[TILE] = {x[j]};
    size_t k = begin;
    for (; k + TILE <= end; k += TILE)
#pragma GCC unroll 4
        for (size_t i = 0; i < TILE; i++)
            sums[i] -= row[k + i] * x[k + i];
    for (; k < end; k++)
        sums[0] -= row[k] * x[k];
    x[j] = scale * ((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

CFM_KERNEL static void solve_lanes(const cfm_dense *fit, cfm_vector *x)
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
    solve_lanes(fit, (cfm_vector *)x);
}

CFM_KERNEL static void subtract(const cfm_dense *fit, const double *x, double *out)
{
    size_t rows = (size_t)fit->rows;
    size_t columns = (size_t)fit->columns;
    for (size_t j = 0; j < columns; j += TILE) {
        const double *tile = fit->matrix + j * rows;
        double weights[TILE];
        for (size_t i = 0; i < TILE; i++)
            weights[i] = j + i < columns ? x[j + i] : 0;
        for (size_t r = 0; r < rows; r += CFM_LANES)
            VECTOR(out + r) -= weights[0] * VECTOR(tile + r) +
                               weights[1] * VECTOR(tile + rows + r) +
                               (weights[2] * VECTOR(tile + 2 * rows + r) +
                                weights[3] * VECTOR(tile + 3 * rows + r));
    }
}

CFM_KERNEL static void multiply_lanes(const cfm_dense *fit, cfm_dense_part part,
                                      double x[][CFM_LANES], const double *scales, int lanes,
                                      double *out, size_t stride)
{
    for (int r = 0; r < part.rows; r += CFM_LANES) {
        cfm_vector sums[CFM_LANES] = {0};
        for (int j = part.first_column; j < fit->columns; j += part.column_step) {
#pragma GCC unroll 8
            for (int lane = 0; lane < CFM_LANES; lane++)
                sums[lane] += x[j][lane] * VECTOR(cfm_dense_column(fit, j) + part.first_row + r);
        }
#pragma GCC unroll 8
        for (int lane = 0; lane < CFM_LANES; lane++)
            if (lane < lanes)
                VECTOR(out + (size_t)lane * stride + r) = sums[lane] * VECTOR(scales + r);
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
    for (size_t j = 0; j < (size_t)fit->columns; j += TILE) {
        cfm_vector sums[TILE] = {0};
        for (size_t r = 0; r < rows; r += CFM_LANES)
#pragma GCC unroll 4
            for (size_t i = 0; i < TILE; i++)
                sums[i] += VECTOR(fit->matrix + (j + i) * rows + r) * VECTOR(data + r);
        totals(sums, out + j);
    }
}

CFM_KERNEL static double dot(const double *a, const double *b, size_t count)
{
    cfm_vector sum = {0};
    for (size_t i = 0; i < count; i += CFM_LANES)
        sum += VECTOR(a + i) * VECTOR(b + i);
    return total(&sum);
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
