/* Polynomials, evaluated on many points at once. Both bases are in order of degree. */
#ifndef CFM_FITS_BASIS_H
#define CFM_FITS_BASIS_H

#include "core/support/least_squares.h"

enum {
    CFM_MAX_DEGREE = 8,
    CFM_MAX_MONOMIALS = 168, /* 165 up to that degree in 3-D, padded */
    CFM_MAX_HARMONICS = 64,  /* up to degree 7 */
    CFM_MAX_CLOUD = 512
};

/* Points relative to a polynomial's origin, in its scale. */
typedef struct {
    int count;
    _Alignas(64) double x[3][CFM_MAX_CLOUD];
    double direction[3][CFM_MAX_CLOUD]; /* for slopes */
    double weight[CFM_MAX_CLOUD];       /* multiplies every value and slope */
} cfm_cloud;

/* Fills the cloud to a multiple of CFM_LANES with points of no weight; returns that count. */
int cfm_cloud_pad(cfm_cloud *cloud);

static inline int cfm_monomial_count(int dim, int degree)
{
    return (degree + 1) * (degree + 2) * (dim == 2 ? 3 : degree + 3) / 6;
}

/* Of x^a y^b z^c. */
CFM_INLINE int cfm_monomial_number(int dim, int a, int b, int c)
{
    return cfm_monomial_count(dim, a + b + c - 1) + (dim == 2 ? b : (b + c) * (b + c + 1) / 2 + c);
}

static inline int cfm_harmonic_count(int dim, int degree)
{
    return dim == 2 ? 2 * degree + 1 : (degree + 1) * (degree + 1);
}

typedef struct {
    int dim;
    unsigned char powers[CFM_MAX_MONOMIALS][3];
    unsigned char parent[CFM_MAX_MONOMIALS], axis[CFM_MAX_MONOMIALS]; /* m = parent * x[axis] */
    unsigned char lowered[CFM_MAX_MONOMIALS][3]; /* m / x[axis], if it has that power */
    unsigned char raised[CFM_MAX_MONOMIALS][3];  /* m x[axis]^2, if that is within the degree */
    /* A monomial's, by its powers. */
    unsigned char number[CFM_MAX_DEGREE + 1][CFM_MAX_DEGREE + 1][CFM_MAX_DEGREE + 1];
    double harmonic_steps[CFM_MAX_DEGREE][CFM_MAX_DEGREE][2];
} cfm_basis;

void cfm_basis_prepare(cfm_basis *basis, int dim);

/* Where a basis writes: function j at point i of a padded cloud goes to values[j * stride + i], and
 * its slope along the point's direction likewise, unless `slopes` is NULL. */
typedef struct {
    double *values, *slopes;
    size_t stride;
} cfm_columns;

void cfm_harmonic_columns(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                          cfm_columns out);
void cfm_monomial_columns(const cfm_basis *basis, int degree, const cfm_cloud *cloud,
                          cfm_columns out);

/* Adds one harmonic polynomial to the values and slopes of a padded cloud. */
void cfm_harmonic_add(const cfm_basis *basis, int degree, const double *coefficients,
                      const cfm_cloud *cloud, cfm_columns out);

/* Adds `factor` times a polynomial in x + shift, given by its monomials, to the values and slopes
 * of a padded cloud. */
void cfm_polynomial_add(const cfm_basis *basis, int degree, const double *coefficients,
                        const double shift[3], double factor, const cfm_cloud *cloud,
                        cfm_columns out);

/* Replaces p(x) by p(x + sign * shift). */
void cfm_polynomial_translate(const cfm_basis *basis, int degree, const double shift[3],
                              double sign, double *coefficients);

/* The derivative along one axis, which is of one degree less. */
void cfm_polynomial_differentiate(const cfm_basis *basis, int degree, int axis,
                                  const double *coefficients, double *derivative);

/* Of two degrees less. */
void cfm_polynomial_laplacian(const cfm_basis *basis, int degree, const double *coefficients,
                              double *laplacian);

/* The polynomial of degree + 2 whose Laplacian is `source`, and that has no harmonic part. */
void cfm_polynomial_invert_laplacian(const cfm_basis *basis, int degree, const double *source,
                                     double *solution);

#endif
