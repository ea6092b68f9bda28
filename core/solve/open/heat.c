#include "core/solve/open/heat.h"

#include "core/support/space.h"

#include <string.h>

/* In standard deviations: beyond it the kernel is below 1e-14 of its peak. */
#define REACH 8.0

/* A kernel whose deviation is this many spacings is as smooth as the density. */
#define WIDE 6.0

/* Above it, the asymptotic series of I0 and I1 reach rounding. */
#define LARGE_ARGUMENT 20.0

enum { GAUSS_POINTS = 14, DEGREE = 7 };

typedef struct {
    double at[GAUSS_POINTS], weight[GAUSS_POINTS]; /* on [0, 1] */
} gauss_rule;

/* By Newton's method on Legendre's polynomial. */
static gauss_rule make_gauss_rule(void)
{
    gauss_rule rule;
    for (int i = 0; i < GAUSS_POINTS; i++) {
        double x = cos(M_PI * (i + 0.75) / (GAUSS_POINTS + 0.5));
        double slope = 0;
        for (int step = 0; step < 5; step++) {
            double p[2] = {0, 1};
            for (int n = 1; n <= GAUSS_POINTS; n++) {
                double next = ((2 * n - 1) * x * p[1] - (n - 1) * p[0]) / n;
                p[0] = p[1];
                p[1] = next;
            }
            slope = GAUSS_POINTS * (x * p[1] - p[0]) / (x * x - 1);
            x -= p[1] / slope;
        }
        rule.at[i] = (1 - x) / 2;
        rule.weight[i] = 1 / ((1 - x * x) * slope * slope);
    }
    return rule;
}

/* exp(-z) I0(z), and exp(-z) (I0(z) - I1(z)), which cancels at large z. */
static void bessel_i(double z, double *i0, double *excess)
{
    double terms[2] = {1, z > LARGE_ARGUMENT ? 1 : z / 2};
    double sum = 0;
    double difference = 0;
    for (int n = 1; n < 3 || terms[0] > 1e-16 * sum; n++) {
        sum += terms[0];
        difference += terms[0] - terms[1];
        double odd = (2.0 * n - 1) * (2.0 * n - 1);
        terms[0] *= z > LARGE_ARGUMENT ? odd / (8 * n * z) : z * z / (4.0 * n * n);
        terms[1] *= z > LARGE_ARGUMENT ? (odd - 4) / (8 * n * z) : z * z / (4.0 * n * (n + 1));
    }
    double factor = z > LARGE_ARGUMENT ? 1 / sqrt(2 * M_PI * z) : exp(-z);
    *i0 = factor * sum;
    *excess = factor * difference;
}

/* At x, from x + offset. `slope` is its derivative with the offset. */
static double kernel(const cfm_heat_axis *axis, double x, double offset, double time, double *slope)
{
    double decay = exp(-offset * offset / (4 * time));
    double value = decay / sqrt(4 * M_PI * time);
    *slope = 0;
    if (axis->radial && decay > 0) {
        double i0 = 0;
        double excess = 0;
        bessel_i(x * (x + offset) / (2 * time), &i0, &excess);
        value = decay * i0 / (2 * time);
        *slope = -decay * x * excess / (4 * time * time);
    }
    *slope -= value * offset / (2 * time);
    return value;
}

/* The points whose polynomial serves a cell. */
typedef struct {
    int first, degree;
} window;

static window window_of(const cfm_heat_axis *axis, int cell)
{
    int degree = cfm_clamp(DEGREE, 1, axis->count - 1);
    return (window){cfm_clamp(cell - (degree - 1) / 2, 0, axis->count - 1 - degree), degree};
}

/* Adds `weight` times the window's Lagrange functions at a place within a cell, from 0 to 1. */
static void add_lagrange(const cfm_heat_axis *axis, int cell, double within, double weight,
                         double *shares)
{
    window points = window_of(axis, cell);
    double x = within + (cell - points.first);
    if (axis->radial)
        weight *= axis->start + (cell + within) * axis->spacing;
    double before[DEGREE + 1] = {weight};
    for (int j = 0; j < points.degree; j++)
        before[j + 1] = before[j] * (x - j) / (j + 1);
    double after = 1;
    for (int j = points.degree; j >= 0; j--) {
        shares[j] += before[j] * after;
        after *= (j - x) / (points.degree - j + 1);
    }
}

void cfm_heat_weights(const cfm_heat_axis *axis, double *weights)
{
    gauss_rule rule = make_gauss_rule();
    memset(weights, 0, (size_t)axis->count * sizeof *weights);
    for (int cell = 0; cell < axis->count - 1; cell++)
        for (int p = 0; p < GAUSS_POINTS; p++)
            add_lagrange(axis, cell, rule.at[p], rule.weight[p] * axis->spacing,
                         weights + window_of(axis, cell).first);
}

/* Over the part of a cell that the kernel at point i reaches. */
static void integrate_cell(const cfm_heat_axis *axis, const gauss_rule *rule, int i, int cell,
                           double time, double shares[DEGREE + 1])
{
    double reach = REACH * sqrt(2 * time) / axis->spacing;
    double from = fmax(cell - i, -reach);
    double length = fmin(cell + 1 - i, reach) - from;
    memset(shares, 0, (DEGREE + 1) * sizeof *shares);
    for (int p = 0; p < GAUSS_POINTS; p++) {
        double offset = from + length * rule->at[p];
        double slope = 0;
        double value =
            kernel(axis, axis->start + i * axis->spacing, offset * axis->spacing, time, &slope);
        add_lagrange(axis, cell, offset + (i - cell),
                     value * rule->weight[p] * length * axis->spacing, shares);
    }
}

/* Along a straight axis, a cell in the middle of its window does as the one before it did for the
 * point before. */
static void integrate_narrow(const cfm_heat_axis *axis, int cells, double time, double *matrix)
{
    gauss_rule rule = make_gauss_rule();
    for (int offset = -cells; offset < cells; offset++) {
        double shares[DEGREE + 1] = {0};
        int known = -1; /* the place in its window of the cell that they are for */
        for (int i = offset < 0 ? -offset : 0; i < axis->count && i + offset < axis->count - 1;
             i++) {
            window points = window_of(axis, i + offset);
            if (axis->radial || known != i + offset - points.first)
                integrate_cell(axis, &rule, i, i + offset, time, shares);
            known = i + offset - points.first;
            for (int j = 0; j <= points.degree; j++)
                matrix[i * axis->count + points.first + j] += shares[j];
        }
    }
}

void cfm_heat_matrix(const cfm_heat_axis *axis, const double *weights, double time, double *matrix)
{
    int count = axis->count;
    double deviation = sqrt(2 * time) / axis->spacing;
    memset(matrix, 0, (size_t)count * (size_t)count * sizeof *matrix);
    if (deviation < WIDE) {
        integrate_narrow(axis, (int)ceil(REACH * deviation), time, matrix);
        return;
    }
    for (int offset = 0; offset < count && offset < REACH * deviation; offset++) {
        double value = 0;
        double slope = 0;
        for (int i = 0, j = offset; j < count; i++, j++) {
            if (axis->radial || i == 0)
                value = kernel(axis, axis->start + i * axis->spacing, offset * axis->spacing, time,
                               &slope);
            matrix[i * count + j] = value * weights[j];
            matrix[j * count + i] = value * weights[i];
        }
    }
}

void cfm_heat_from_end(const cfm_heat_axis *axis, int side, double time, double *values,
                       double *slopes)
{
    int end = side ? axis->count - 1 : 0;
    double radius = axis->radial ? axis->start + end * axis->spacing : 1;
    for (int i = 0; i < axis->count; i++) {
        values[i] = radius * kernel(axis, axis->start + i * axis->spacing,
                                    (end - i) * axis->spacing, time, &slopes[i]);
        slopes[i] *= side ? radius : -radius;
    }
}
