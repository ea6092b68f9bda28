#include "core/schemes/cfm/fits/basis.h"

#include <math.h>
#include <string.h>

#define QUAD(pointer) (*(cfm_quad *)(pointer))

int cfm_cloud_pad(cfm_cloud *cloud)
{
    int padded = cfm_padded(cloud->count);
    double *rows[] = {cloud->weight,       cloud->x[0],         cloud->x[1],        cloud->x[2],
                      cloud->direction[0], cloud->direction[1], cloud->direction[2]};
    for (size_t row = 0; row < sizeof rows / sizeof *rows && padded > cloud->count; row++)
        memset(rows[row] + cloud->count, 0, (size_t)(padded - cloud->count) * sizeof(double));
    return padded;
}

static void note_monomial(cfm_basis *basis, int powers[3])
{
    int number = cfm_monomial_number(basis->dim, powers[0], powers[1], powers[2]);
    int axis = powers[0] ? 0 : powers[1] ? 1 : 2;
    for (int k = 0; k < 3; k++) {
        int lower[3] = {powers[0], powers[1], powers[2]};
        lower[k] -= lower[k] > 0;
        int higher[3] = {powers[0], powers[1], powers[2]};
        higher[k] += 2;
        basis->raised[number][k] =
            (unsigned char)cfm_monomial_number(basis->dim, higher[0], higher[1], higher[2]);
        basis->powers[number][k] = (unsigned char)powers[k];
        basis->lowered[number][k] =
            (unsigned char)cfm_monomial_number(basis->dim, lower[0], lower[1], lower[2]);
    }
    basis->number[powers[0]][powers[1]][powers[2]] = (unsigned char)number;
    basis->axis[number] = (unsigned char)axis;
    basis->parent[number] = basis->lowered[number][axis];
}

void cfm_basis_prepare(cfm_basis *basis, int dim)
{
    basis->dim = dim;
    for (int a = 0; a <= CFM_MAX_DEGREE; a++)
        for (int b = 0; a + b <= CFM_MAX_DEGREE; b++)
            for (int c = 0; a + b + c <= CFM_MAX_DEGREE && (dim == 3 || c == 0); c++)
                note_monomial(basis, (int[3]){a, b, c});
    /* Legendre's recurrence, scaled to keep the solid harmonics near 1 on the unit sphere:
     * sqrt(l^2 - m^2) P_l = (2l - 1) z P_(l-1) - sqrt((l-1)^2 - m^2) r^2 P_(l-2). */
    for (int l = 1; l < CFM_MAX_DEGREE; l++)
        for (int m = 0; m < l; m++) {
            double lead = sqrt(l * l - m * m);
            basis->harmonic_steps[l][m][0] = (2 * l - 1) / lead;
            basis->harmonic_steps[l][m][1] = sqrt((l - 1) * (l - 1) - m * m) / lead;
        }
}

typedef struct {
    int dim, degree;
} space;

/* Those of nearly all the work: of harmonics, of a source, and of its particular solution. Given as
 * constants, they let the compiler unroll the loops. */
static const space USUAL = {3, 5}, SOURCE = {3, 4}, PARTICULAR = {3, 6};

CFM_INLINE bool same_space(space a, space b)
{
    return a.dim == b.dim && a.degree == b.degree;
}

/* A function at four points, with its slope along their directions. */
typedef struct {
    cfm_quad value, slope;
} dual;

CFM_INLINE dual times(dual a, dual b)
{
    return (dual){a.value * b.value, a.value * b.slope + a.slope * b.value};
}

/* a b + c */
CFM_INLINE dual times_plus(dual a, dual b, dual c)
{
    return (dual){a.value * b.value + c.value, a.slope * b.value + (a.value * b.slope + c.slope)};
}

CFM_INLINE dual combine(double s, dual a, double t, dual b)
{
    return (dual){s * a.value + t * b.value, s * a.slope + t * b.slope};
}

CFM_INLINE dual coordinate(const cfm_cloud *cloud, int axis, size_t i, bool slopes)
{
    return (dual){QUAD(cloud->x[axis] + i),
                  slopes ? QUAD(cloud->direction[axis] + i) : (cfm_quad){0}};
}

CFM_INLINE void store(cfm_columns out, int column, size_t i, dual function, bool slopes)
{
    QUAD(out.values + (size_t)column * out.stride + i) = function.value;
    if (slopes)
        QUAD(out.slopes + (size_t)column * out.stride + i) = function.slope;
}

/* Writes P_l^m(z, r^2) times `sectoral`, for l from m up. `place` is its column within a degree. */
CFM_INLINE void raise_degree(const cfm_basis *basis, space span, int m, int place, dual sectoral,
                             dual z, dual squared, cfm_columns out, size_t i, bool slopes)
{
    dual before = {0};
    store(out, span.dim == 2 ? place : m * m + place, i, sectoral, slopes);
    int last = span.dim == 3 ? span.degree : 0;
#pragma GCC unroll 5
    for (int l = m + 1; l <= last; l++) {
        const double *steps = basis->harmonic_steps[l][m];
        dual next = combine(steps[0], times(z, sectoral), -steps[1], times(squared, before));
        before = sectoral;
        sectoral = next;
        store(out, l * l + place, i, sectoral, slopes);
    }
}

/* The real and imaginary parts of (x + iy)^m, in 3-D times Legendre's polynomials, at the four
 * points from `first` on. They are written from row `i` on. */
CFM_INLINE void harmonics(const cfm_basis *basis, space span, const cfm_cloud *cloud, size_t first,
                          cfm_columns out, size_t i, bool slopes)
{
    dual x = coordinate(cloud, 0, first, slopes);
    dual y = coordinate(cloud, 1, first, slopes);
    dual z = coordinate(cloud, 2, first, slopes);
    dual squared = combine(1, combine(1, times(x, x), 1, times(y, y)), 1, times(z, z));
    dual real = {QUAD(cloud->weight + first), {0}};
    dual imaginary = {0};
    raise_degree(basis, span, 0, 0, real, z, squared, out, i, slopes);
#pragma GCC unroll 5
    for (int m = 1; m <= span.degree; m++) {
        dual next = combine(1, times(real, x), -1, times(imaginary, y));
        imaginary = combine(1, times(real, y), 1, times(imaginary, x));
        real = next;
        raise_degree(basis, span, m, 2 * m - 1, real, z, squared, out, i, slopes);
        raise_degree(basis, span, m, 2 * m, imaginary, z, squared, out, i, slopes);
    }
}

CFM_KERNEL static void harmonic_columns(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                                        cfm_columns out)
{
    space span = {basis->dim, degree};
    bool usual = same_space(span, USUAL);
    for (size_t i = 0; i < (size_t)cfm_padded(cloud->count); i += CFM_QUAD) {
        if (usual && out.slopes)
            harmonics(basis, USUAL, cloud, i, out, i, true);
        else if (usual)
            harmonics(basis, USUAL, cloud, i, out, i, false);
        else if (out.slopes)
            harmonics(basis, span, cloud, i, out, i, true);
        else
            harmonics(basis, span, cloud, i, out, i, false);
    }
}

void cfm_harmonic_columns(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                          cfm_columns out)
{
    harmonic_columns(basis, degree, cloud, out);
}

CFM_INLINE cfm_quad sum_terms(const double *coefficients, size_t count, double *terms)
{
    cfm_quad sums[2] = {(count % 2 ? coefficients[0] : 0) * QUAD(terms)};
    for (size_t j = count % 2; j < count; j += 2) {
        sums[0] += coefficients[j] * QUAD(terms + j * CFM_QUAD);
        sums[1] += coefficients[j + 1] * QUAD(terms + (j + 1) * CFM_QUAD);
    }
    return sums[0] + sums[1];
}

CFM_KERNEL static void harmonic_add(const cfm_basis *basis, int degree, const double *coefficients,
                                    const cfm_cloud *cloud, cfm_columns out)
{
    _Alignas(64) double terms[2][CFM_MAX_HARMONICS * CFM_QUAD];
    cfm_columns own = {terms[0], terms[1], CFM_QUAD};
    size_t count = (size_t)cfm_harmonic_count(basis->dim, degree);
    for (size_t i = 0; i < (size_t)cloud->count; i += CFM_QUAD) {
        if (out.slopes) {
            harmonics(basis, (space){basis->dim, degree}, cloud, i, own, 0, true);
            QUAD(out.slopes + i) += sum_terms(coefficients, count, own.slopes);
        } else if (same_space((space){basis->dim, degree}, USUAL)) {
            harmonics(basis, USUAL, cloud, i, own, 0, false);
        } else {
            harmonics(basis, (space){basis->dim, degree}, cloud, i, own, 0, false);
        }
        QUAD(out.values + i) += sum_terms(coefficients, count, own.values);
    }
}

void cfm_harmonic_add(const cfm_basis *basis, int degree, const double *coefficients,
                      const cfm_cloud *cloud, cfm_columns out)
{
    harmonic_add(basis, degree, coefficients, cloud, out);
}

/* A monomial is its parent's column times a coordinate. */
CFM_KERNEL static void monomial_columns(const cfm_basis *basis, int count, const cfm_cloud *cloud,
                                        cfm_columns out)
{
    size_t points = (size_t)cfm_padded(cloud->count);
    memcpy(out.values, cloud->weight, points * sizeof(double));
    if (out.slopes)
        memset(out.slopes, 0, points * sizeof(double));
    for (int m = 1; m < count; m++) {
        size_t parent = basis->parent[m] * out.stride;
        int axis = basis->axis[m];
        for (size_t i = 0; i < points; i += CFM_QUAD) {
            dual lower = {QUAD(out.values + parent + i),
                          out.slopes ? QUAD(out.slopes + parent + i) : (cfm_quad){0}};
            store(out, m, i, times(lower, coordinate(cloud, axis, i, out.slopes)), out.slopes);
        }
    }
}

void cfm_monomial_columns(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                          cfm_columns out)
{
    monomial_columns(basis, cfm_monomial_count(basis->dim, degree), cloud, out);
}

CFM_INLINE int number_of(const cfm_basis *basis, space span, int a, int b, int c)
{
    return __builtin_constant_p(span.degree) ? cfm_monomial_number(span.dim, a, b, c)
                                             : basis->number[a][b][c];
}

/* By Horner's rule along z, then y, then x. */
CFM_INLINE dual polynomial_at(const cfm_basis *basis, space span, const double *coefficients,
                              const dual x[3])
{
    dual sum = {0};
#pragma GCC unroll 7
    for (int a = span.degree; a >= 0; a--) {
        dual plane = {0};
#pragma GCC unroll 7
        for (int b = span.degree - a; b >= 0; b--) {
            int c = span.dim == 3 ? span.degree - a - b : 0;
            dual line = {coefficients[number_of(basis, span, a, b, c)] - (cfm_quad){0}, {0}};
#pragma GCC unroll 6
            for (int lower = c - 1; lower >= 0; lower--)
                line = (dual){line.value * x[2].value +
                                  coefficients[number_of(basis, span, a, b, lower)],
                              line.slope * x[2].value + line.value};
            line.slope *= x[2].slope;
            plane = times_plus(plane, x[1], line);
        }
        sum = times_plus(sum, x[0], plane);
    }
    return sum;
}

CFM_KERNEL static void polynomial_add(const cfm_basis *basis, int degree,
                                      const double *coefficients, const double shift[3],
                                      double factor, const cfm_cloud *cloud, cfm_columns out)
{
    space span = {basis->dim, degree};
    for (size_t i = 0; i < (size_t)cloud->count; i += CFM_QUAD) {
        dual x[3];
        for (int k = 0; k < 3; k++) {
            x[k] = coordinate(cloud, k, i, out.slopes);
            x[k].value += shift[k];
        }
        cfm_quad scale = factor * QUAD(cloud->weight + i);
        if (out.slopes) {
            dual sum = same_space(span, PARTICULAR)
                           ? polynomial_at(basis, PARTICULAR, coefficients, x)
                           : polynomial_at(basis, span, coefficients, x);
            QUAD(out.values + i) += scale * sum.value;
            QUAD(out.slopes + i) += scale * sum.slope;
        } else {
            dual sum = same_space(span, PARTICULAR)
                           ? polynomial_at(basis, PARTICULAR, coefficients, x)
                       : same_space(span, SOURCE) ? polynomial_at(basis, SOURCE, coefficients, x)
                                                  : polynomial_at(basis, span, coefficients, x);
            QUAD(out.values + i) += scale * sum.value;
        }
    }
}

void cfm_polynomial_add(const cfm_basis *basis, int degree, const double *coefficients,
                        const double shift[3], double factor, const cfm_cloud *cloud,
                        cfm_columns out)
{
    polynomial_add(basis, degree, coefficients, shift, factor, cloud, out);
}

/* By synthetic division along each axis. */
void cfm_polynomial_translate(const cfm_basis *basis, int degree, const double shift[3],
                              double sign, double *coefficients)
{
    for (int k = 0; k < basis->dim; k++)
        for (int round = 0; round < degree; round++)
            for (int m = cfm_monomial_count(basis->dim, degree);
                 m-- > cfm_monomial_count(basis->dim, round);)
                if (basis->powers[m][k] > round)
                    coefficients[basis->lowered[m][k]] += sign * shift[k] * coefficients[m];
}

void cfm_polynomial_differentiate(const cfm_basis *basis, int degree, int axis,
                                  const double *coefficients, double *derivative)
{
    for (int m = 0; m < cfm_monomial_count(basis->dim, degree); m++)
        if (basis->powers[m][axis])
            derivative[basis->lowered[m][axis]] = basis->powers[m][axis] * coefficients[m];
}

void cfm_polynomial_laplacian(const cfm_basis *basis, int degree, const double *coefficients,
                              double *laplacian)
{
    memset(laplacian, 0, (size_t)cfm_monomial_count(basis->dim, degree) * sizeof *laplacian);
    for (int m = 0; m < cfm_monomial_count(basis->dim, degree); m++)
        for (int k = 0; k < basis->dim; k++)
            laplacian[basis->lowered[basis->lowered[m][k]][k]] +=
                basis->powers[m][k] * (basis->powers[m][k] - 1) * coefficients[m];
}

/* For p homogeneous of degree k, and a_j = (2j + 2)(2k - 2j + dim),
 *
 *   q = r^2/a_0 (p - r^2/a_1 (Lp - r^2/a_2 (LLp - ...)))   has the Laplacian Lq = p.
 *
 * Each degree has its own stretch of the coefficients, so one array holds all the L^j p. */
static void invert_homogeneous(const cfm_basis *basis, int k, const double *source,
                               double *solution)
{
    int dim = basis->dim;
    double terms[CFM_MAX_MONOMIALS] = {0};
    for (int m = cfm_monomial_count(dim, k - 1); m < cfm_monomial_count(dim, k); m++)
        terms[m] = source[m];
    for (int d = k - 2; d >= 0; d -= 2)
        for (int m = cfm_monomial_count(dim, d - 1); m < cfm_monomial_count(dim, d); m++)
            for (int axis = 0; axis < dim; axis++) {
                int power = basis->powers[m][axis] + 2;
                terms[m] += power * (power - 1) * terms[basis->raised[m][axis]];
            }
    for (int j = k / 2; j >= 0; j--) {
        int d = k - 2 * j;
        double factor = (j ? -1.0 : 1.0) / ((2 * j + 2) * (2 * k - 2 * j + dim));
        for (int m = cfm_monomial_count(dim, d - 1); m < cfm_monomial_count(dim, d); m++)
            for (int axis = 0; axis < dim; axis++)
                (j ? terms : solution)[basis->raised[m][axis]] += factor * terms[m];
    }
}

void cfm_polynomial_invert_laplacian(const cfm_basis *basis, int degree, const double *source,
                                     double *solution)
{
    memset(solution, 0, (size_t)cfm_monomial_count(basis->dim, degree + 2) * sizeof *solution);
    for (int k = 0; k <= degree; k++)
        invert_homogeneous(basis, k, source, solution);
}
