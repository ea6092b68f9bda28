/* With s0 = s(0), the terms of degree n in
 *
 *   s0 lap u = g + p u - 2 grad s . grad u - (s - s0) lap u
 *
 * involve u only up to degree n + 1, and so give its part of degree n + 2. */
#include "core/schemes/cfm/fits/trefftz.h"

#include "core/support/memory.h"

#include <math.h>
#include <string.h>

enum {
    MONOMIALS = CFM_TREFFTZ_MONOMIALS,
    EQUATIONS = CFM_TREFFTZ_EQUATIONS,
    COLUMNS = CFM_TREFFTZ_COLUMNS,
    EQUATION_DEGREE = CFM_TREFFTZ_DEGREE - 2
};

struct cfm_trefftz_tables {
    cfm_polynomials harmonics;
    cfm_basis basis;
    double inverse[EQUATIONS][MONOMIALS]; /* of the Laplacian, on each monomial */
    unsigned char product[MONOMIALS][MONOMIALS];
};

static int degree_of(const cfm_basis *basis, int m)
{
    return basis->powers[m][0] + basis->powers[m][1] + basis->powers[m][2];
}

/* out += factor * monomial * in, whose degree must fit. */
static void add_product(const cfm_trefftz_tables *tables, int out, double factor, int monomial,
                        int in, cfm_polynomials *all)
{
    for (int m = 0; m < MONOMIALS; m++)
        if (all->of[m][in] != 0)
            all->of[tables->product[monomial][m]][out] += factor * all->of[m][in];
}

/* The recurrences of basis.c, on coefficients. Monomials 1, 2 and 3 are x, y and z. */
static void expand_harmonics(cfm_trefftz_tables *tables)
{
    const cfm_basis *basis = &tables->basis;
    cfm_polynomials *all = &tables->harmonics;
    int square = basis->dim == 3; /* degree l starts at column l^2 in 3-D */
    all->of[0][0] = 1;
    for (int m = 1; m <= CFM_TREFFTZ_DEGREE; m++) {
        int real = square * m * m + 2 * m - 1;
        int before = m == 1 ? 0 : square * (m - 1) * (m - 1) + 2 * m - 3;
        add_product(tables, real, 1, 1, before, all);
        add_product(tables, real + 1, 1, 2, before, all);
        if (m > 1) {
            add_product(tables, real, -1, 2, before + 1, all);
            add_product(tables, real + 1, 1, 1, before + 1, all);
        }
    }
    for (int l = 1; square && l <= CFM_TREFFTZ_DEGREE; l++)
        for (int place = 0; place < 2 * l - 1; place++) {
            int m = (place + 1) / 2;
            const double *steps = basis->harmonic_steps[l][m];
            add_product(tables, l * l + place, steps[0], 3, (l - 1) * (l - 1) + place, all);
            for (int k = 1; k <= 3 && m < l - 1; k++)
                add_product(tables, l * l + place, -steps[1], tables->product[k][k],
                            (l - 2) * (l - 2) + place, all);
        }
}

cfm_trefftz_tables *cfm_trefftz_tables_create(const cfm_basis *basis)
{
    cfm_trefftz_tables *tables = cfm_allocate(1, sizeof *tables);
    if (!tables)
        return NULL;
    memset(tables, 0, sizeof *tables);
    tables->basis = *basis;
    int count = cfm_monomial_count(basis->dim, CFM_TREFFTZ_DEGREE);
    for (int a = 0; a < count; a++)
        for (int b = 0;
             b < cfm_monomial_count(basis->dim, CFM_TREFFTZ_DEGREE - degree_of(basis, a)); b++) {
            int powers[3];
            for (int k = 0; k < 3; k++)
                powers[k] = basis->powers[a][k] + basis->powers[b][k];
            tables->product[a][b] =
                (unsigned char)cfm_monomial_number(basis->dim, powers[0], powers[1], powers[2]);
        }
    for (int m = 0; m < cfm_monomial_count(basis->dim, EQUATION_DEGREE); m++) {
        double source[EQUATIONS] = {0};
        source[m] = 1;
        cfm_polynomial_invert_laplacian(basis, EQUATION_DEGREE, source, tables->inverse[m]);
    }
    expand_harmonics(tables);
    return tables;
}

/* Adds factor * (monomials from `first` on of `coefficients`) * (monomial m) to a column. */
static void add_series(const cfm_trefftz_tables *tables, const double *coefficients, int first,
                       double factor, int m, double *column)
{
    const cfm_basis *basis = &tables->basis;
    int room = EQUATION_DEGREE - degree_of(basis, m);
    for (int c = first; room >= 0 && c < cfm_monomial_count(basis->dim, room); c++)
        column[tables->product[m][c]] += factor * coefficients[c];
}

/* right[m] is the right side above, without g, for u = monomial m. */
static void find_right_sides(const cfm_trefftz_tables *tables, const cfm_local_equation *equation,
                             double right[MONOMIALS][EQUATIONS])
{
    const cfm_basis *basis = &tables->basis;
    double slopes[3][CFM_MAX_MONOMIALS];
    for (int k = 0; k < basis->dim; k++)
        cfm_polynomial_differentiate(basis, EQUATION_DEGREE + 1, k, equation->root, slopes[k]);
    memset(right, 0, MONOMIALS * sizeof *right);
    for (int m = 0; m < cfm_monomial_count(basis->dim, EQUATION_DEGREE + 1); m++) {
        add_series(tables, equation->reaction, 0, 1, m, right[m]);
        for (int k = 0; k < basis->dim; k++) {
            int power = basis->powers[m][k];
            int lower = basis->lowered[m][k];
            if (power > 0)
                add_series(tables, slopes[k], 0, -2 * power, lower, right[m]);
            if (power > 1)
                add_series(tables, equation->root, 1, -power * (power - 1),
                           basis->lowered[lower][k], right[m]);
        }
    }
}

CFM_INLINE void add_row(double *restrict out, double factor, const double *restrict row)
{
    for (int j = 0; factor != 0 && j < COLUMNS; j++)
        out[j] += factor * row[j];
}

CFM_KERNEL static void recur(const cfm_trefftz_tables *tables, const cfm_local_equation *equation,
                             double right[MONOMIALS][EQUATIONS], cfm_polynomials *found)
{
    int dim = tables->basis.dim;
    for (int e = 0; e < cfm_monomial_count(dim, EQUATION_DEGREE); e++) {
        int degree = degree_of(&tables->basis, e);
        int first = cfm_monomial_count(dim, degree + 1);
        _Alignas(64) double laplacian[COLUMNS] = {0};
        laplacian[CFM_TREFFTZ_PARTICULAR] = equation->source[e];
        for (int m = 0; m < first; m++)
            add_row(laplacian, right[m][e], found->of[m]);
        for (int m = first; m < cfm_monomial_count(dim, degree + 2); m++)
            add_row(found->of[m], tables->inverse[e][m] / equation->root[0], laplacian);
    }
}

/* Under a strong reaction the later terms outgrow the harmonic by powers of p. */
CFM_KERNEL static void rescale(const cfm_polynomials *harmonics, int count, cfm_polynomials *found)
{
    _Alignas(64) double sizes[2][COLUMNS] = {0};
    for (int m = 0; m < count; m++)
        for (int j = 0; j < COLUMNS; j++) {
            sizes[0][j] += harmonics->of[m][j] * harmonics->of[m][j];
            sizes[1][j] += found->of[m][j] * found->of[m][j];
        }
    for (int j = 0; j < COLUMNS; j++)
        sizes[0][j] = sizes[0][j] > 0 ? sqrt(sizes[0][j] / sizes[1][j]) : 1;
    for (int m = 0; m < count; m++)
        for (int j = 0; j < COLUMNS; j++)
            found->of[m][j] *= sizes[0][j];
}

void cfm_trefftz_find(const cfm_trefftz_tables *tables, const cfm_local_equation *equation,
                      cfm_polynomials *found)
{
    double right[MONOMIALS][EQUATIONS];
    find_right_sides(tables, equation, right);
    *found = tables->harmonics;
    recur(tables, equation, right, found);
    rescale(&tables->harmonics, cfm_monomial_count(tables->basis.dim, CFM_TREFFTZ_DEGREE), found);
}
