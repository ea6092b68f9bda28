#include "core/solve/charges/kernel.h"

#include "core/fields/formula/operations.h"
#include "core/support/space.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define EULER_GAMMA 0.57721566490153286

/* The cutoff is below 1e-12 beyond this many widths, and exp(-kappa r) beyond so many lengths. */
#define CUTOFF_WIDTHS 6.1
#define SCREENING_LENGTHS 36.0

/* Below this kappa r, the screened primitive would lose more to rounding than it differs by. */
#define BARELY_SCREENED 1e-5

enum { BLOCK = 128 };

typedef struct {
    size_t count;                                     /* padded to whole vectors */
    double square[BLOCK], value[BLOCK], slope[BLOCK]; /* r^2, G and G' / r */
} block;

double cfm_kernel_reach(const cfm_kernel *kernel)
{
    if (kernel->form == CFM_KERNEL_PRIMITIVE)
        return INFINITY;
    return cfm_min(kernel->width > 0 ? CUTOFF_WIDTHS * kernel->width : INFINITY,
                   SCREENING_LENGTHS / kernel->kappa);
}

/* Newton's method from a guess that halves the exponent. Unlike a root and a division, it runs at
 * the full rate of the vector unit. */
CFM_INLINE double inverse_root(double square)
{
    uint64_t bits = 0;
    double y = 0;
    memcpy(&bits, &square, sizeof bits);
    bits = UINT64_C(0x5fe6eb50c7b537a9) - (bits >> 1);
    memcpy(&y, &bits, sizeof y);
    double half = square / 2;
    y *= 1.5 - half * y * y;
    y *= 1.5 - half * y * y;
    y *= 1.5 - half * y * y;
    return y * (1.5 - half * y * y);
}

CFM_KERNEL static void add_coulomb(const cfm_sources *sources, double core, const double point[3],
                                   double sum[4])
{
    double value = 0;
    double along_x = 0;
    double along_y = 0;
    double along_z = 0;
#pragma omp simd reduction(+ : value, along_x, along_y, along_z)
    for (size_t j = 0; j < sources->count; j++) {
        double x = sources->x[0][j] - point[0];
        double y = sources->x[1][j] - point[1];
        double z = sources->x[2][j] - point[2];
        double square = x * x + y * y + z * z;
        double inverse = square > core * core ? inverse_root(square) : 0;
        double term = sources->strength[j] * inverse;
        value += term;
        term *= inverse * inverse;
        along_x += term * x;
        along_y += term * y;
        along_z += term * z;
    }
    const double found[4] = {value, along_x, along_y, along_z};
    for (int k = 0; k < 4; k++)
        sum[k] += found[k] / (4 * M_PI);
}

static void apply(cfm_op op, size_t count, const double *in, double *out)
{
    cfm_op_apply(op, count / CFM_LANES, (cfm_row[3]){cfm_row_of(in)}, out);
}

/* K0 and K1 at a block of arguments, to 1e-12. Up to 2 by their series; beyond it by the trapezoid
 * rule on K_n = 2 exp(-x) * integral over v > 0 of exp(-v^2) (1 + v^2 / x)^n / sqrt(2 x + v^2). */
CFM_KERNEL static void bessel_k(size_t count, const double *x, double *k0, double *k1)
{
    enum { TERMS = 15 };
    const double step = 0.4;
    double negated[BLOCK];
    double decay[BLOCK];
    double factor[BLOCK];
    double term[BLOCK];
    if (count == 0)
        return;
    for (size_t j = 0; j < count; j++)
        negated[j] = -x[j];
    apply(CFM_OP_EXP, count, negated, decay);
    apply(CFM_OP_LOG, count, x, factor);
    for (size_t j = 0; j < count; j++) {
        factor[j] = M_LN2 - EULER_GAMMA - factor[j];
        term[j] = 1;
        k0[j] = k1[j] = 0;
    }
    double weight = 2 * step;
    double ratio = exp(-step * step);
    const double growth = ratio * ratio;
    for (int n = 0; n < TERMS; n++) {
        double square = n * n * step * step;
        double own = n ? weight : weight / 2;
        double next = 1.0 / (n + 1);
#pragma omp simd
        for (size_t j = 0; j < count; j++) {
            double far = own * decay[j] * inverse_root(2 * x[j] + square);
            k0[j] += x[j] > 2 ? far : term[j] * factor[j];
            k1[j] += x[j] > 2 ? far * (x[j] + square) : term[j] * (1 - 2 * n * factor[j]);
            factor[j] += next;
            term[j] *= x[j] * x[j] * (next * next / 4);
        }
        weight *= ratio;
        ratio *= growth;
    }
    for (size_t j = 0; j < count; j++)
        k1[j] /= x[j];
}

/* A cutoff takes the logarithm in units of its width, so that it has no large constant to cut. */
static double log_unit(const cfm_kernel *kernel)
{
    return kernel->width > 0 ? kernel->width : 1;
}

static void fill_planar(const cfm_kernel *kernel, double kappa, block *b)
{
    if (kappa == 0) {
        double logarithm[BLOCK];
        double unit = 2 * log(log_unit(kernel));
        apply(CFM_OP_LOG, b->count, b->square, logarithm);
        for (size_t j = 0; j < b->count; j++) {
            b->value[j] = (unit - logarithm[j]) / (4 * M_PI);
            b->slope[j] = -1 / (2 * M_PI * b->square[j]);
        }
        return;
    }
    double x[BLOCK];
    for (size_t j = 0; j < b->count; j++)
        x[j] = kappa * sqrt(b->square[j]);
    bessel_k(b->count, x, b->value, b->slope);
    for (size_t j = 0; j < b->count; j++) {
        b->value[j] /= 2 * M_PI;
        b->slope[j] *= -kappa * kappa / (2 * M_PI * x[j]);
    }
}

CFM_KERNEL static void fill_spatial(double kappa, block *b)
{
    double exponent[BLOCK];
    double decay[BLOCK];
    for (size_t j = 0; j < b->count; j++) {
        b->value[j] = inverse_root(b->square[j]);
        exponent[j] = -kappa * b->square[j] * b->value[j];
        decay[j] = 1;
    }
    if (kappa > 0)
        apply(CFM_OP_EXP, b->count, exponent, decay);
    for (size_t j = 0; j < b->count; j++) {
        double inverse = b->value[j];
        b->value[j] = decay[j] * inverse / (4 * M_PI);
        b->slope[j] = b->value[j] * (exponent[j] - 1) * inverse * inverse;
    }
}

static void fill(const cfm_kernel *kernel, double kappa, block *b)
{
    if (kernel->dim == 2)
        fill_planar(kernel, kappa, b);
    else
        fill_spatial(kappa, b);
}

/* The cutoff is exp(-s) (1 + s + s^2/2 + s^3/6), with s = (r / width)^2. */
CFM_KERNEL static void cut_off(const cfm_kernel *kernel, block *b)
{
    double exponent[BLOCK];
    double decay[BLOCK];
    double scale = 1 / (kernel->width * kernel->width);
    for (size_t j = 0; j < b->count; j++)
        exponent[j] = -b->square[j] * scale;
    apply(CFM_OP_EXP, b->count, exponent, decay);
    for (size_t j = 0; j < b->count; j++) {
        double s = -exponent[j];
        double cutoff = decay[j] * (1 + s * (1 + s * (0.5 + s / 6)));
        double slope = -decay[j] * s * s * s * scale / 3;
        double laplacian = slope * (kernel->dim + 6 - 2 * s);
        double remainder = 2 * b->slope[j] * b->square[j] * slope + b->value[j] * laplacian;
        b->slope[j] = b->slope[j] * cutoff + b->value[j] * slope;
        b->value[j] = kernel->form == CFM_KERNEL_REMAINDER ? remainder : b->value[j] * cutoff;
    }
}

/* H' / r is G / dim near a screened charge, up to a constant, and else (G' - Coulomb's G') over
 * kappa^2 r. */
static void integrate(const cfm_kernel *kernel, block *b)
{
    block plain = *b;
    fill(kernel, 0, &plain);
    double screening = kernel->kappa * kernel->kappa;
    for (size_t j = 0; j < b->count; j++)
        b->slope[j] = screening * b->square[j] > BARELY_SCREENED * BARELY_SCREENED
                          ? (b->slope[j] - plain.slope[j]) / screening
                          : b->value[j] / 2 + (kernel->dim == 2 ? 1 / (8 * M_PI) : 0);
}

/* The limit of the kernel less Coulomb's, at the charge. */
static double regular_part(const cfm_kernel *kernel)
{
    if (kernel->form != CFM_KERNEL_POTENTIAL)
        return 0;
    if (kernel->dim == 3)
        return -kernel->kappa / (4 * M_PI);
    return (kernel->kappa > 0 ? -log(kernel->kappa / 2) - EULER_GAMMA : log(log_unit(kernel))) /
           (2 * M_PI);
}

/* Takes the sources within reach from *next on, until the block is full. */
CFM_KERNEL static void add_block(const cfm_kernel *kernel, const cfm_sources *sources, size_t *next,
                                 const double point[3], double sum[4])
{
    double away[3][BLOCK];
    double strengths[BLOCK];
    block b = {0};
    double least = kernel->core * kernel->core;
    double most = cfm_kernel_reach(kernel) * cfm_kernel_reach(kernel);
    size_t count = 0;
    size_t source = *next;
    for (; source < sources->count && count < BLOCK; source++) {
        double square = 0;
        for (int k = 0; k < 3; k++) {
            away[k][count] = point[k] - sources->x[k][source];
            square += away[k][count] * away[k][count];
        }
        b.square[count] = square > least ? square : least;
        strengths[count] = sources->strength[source];
        count = square < most ? count + 1 : count;
    }
    *next = source;
    b.count = (count + CFM_LANES - 1) / CFM_LANES * CFM_LANES;
    for (size_t j = count; j < b.count; j++)
        b.square[j] = least;
    fill(kernel, kernel->kappa, &b);
    if (kernel->form == CFM_KERNEL_PRIMITIVE)
        integrate(kernel, &b);
    else if (kernel->width > 0)
        cut_off(kernel, &b);
    double own = regular_part(kernel);
    bool capped = kernel->capped;
    double found[4] = {0};
#pragma omp simd reduction(+ : found[:4])
    for (size_t j = 0; j < count; j++) {
        double strength = strengths[j];
        double slope = b.square[j] > least ? strength * b.slope[j] : 0;
        found[0] += strength * (b.square[j] > least || capped ? b.value[j] : own);
        for (int k = 0; k < 3; k++)
            found[1 + k] += slope * away[k][j];
    }
    for (int k = 0; k < 4; k++)
        sum[k] += found[k];
}

void cfm_kernel_add(const cfm_kernel *kernel, const cfm_sources *sources, const double point[3],
                    double sum[4])
{
    if (kernel->dim == 3 && kernel->form == CFM_KERNEL_POTENTIAL && kernel->kappa == 0 &&
        kernel->width == 0 && !kernel->capped) {
        add_coulomb(sources, kernel->core, point, sum);
        return;
    }
    for (size_t next = 0; next < sources->count;)
        add_block(kernel, sources, &next, point, sum);
}
