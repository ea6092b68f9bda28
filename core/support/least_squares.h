/* Small dense least squares, by the normal equations and one step of refinement. */
#ifndef CFM_SUPPORT_LEAST_SQUARES_H
#define CFM_SUPPORT_LEAST_SQUARES_H

#include "core/support/simd.h"

#include <stdbool.h>
#include <stddef.h>

/* Two harmonic polynomials of degree 7 in 3-D. Vectors of unknowns have this length. */
enum { CFM_MAX_UNKNOWNS = 128 };

/* A part of A: `rows` (a multiple of CFM_LANES) from `first_row` on, of every `column_step`th
 * column from `first_column` on. With a step of 2 each stands for a pair of A's columns, which are
 * these multiples of it. */
typedef struct {
    int first_row, rows, first_column, column_step;
    double shares[2];
} cfm_dense_part;

typedef struct {
    int rows; /* a multiple of CFM_LANES; unused rows are 0 */
    int columns;
    double *matrix; /* A, column after column */
    double *upper;  /* U without its diagonal, where U'U = A'A, in rows of padded length */
    double inverse[CFM_MAX_UNKNOWNS]; /* of U's diagonal; 0 for a column that was dropped */
    /* Outside these parts A is 0, and need not be written. With none, all of it counts. */
    int part_count;
    cfm_dense_part parts[4];
} cfm_dense;

static inline int cfm_padded(int count)
{
    return (count + CFM_LANES - 1) / CFM_LANES * CFM_LANES;
}

static inline double *cfm_dense_column(const cfm_dense *fit, int column)
{
    return fit->matrix + (size_t)column * (size_t)fit->rows;
}

bool cfm_dense_allocate(cfm_dense *fit, int most_rows, int most_columns);
void cfm_dense_release(cfm_dense *fit);

/* Factors A'A, for an A without parts. A column whose part beyond the earlier ones has a squared
 * length below `tolerance` times that of the first is dropped, so columns in order of degree give
 * the highest degree that the data support. Returns the least such ratio. */
double cfm_dense_factor(cfm_dense *fit, double tolerance);

/* The same, for a caller that has put the upper triangle of A'A in `upper`, in rows of padded
 * length and with zeros elsewhere. A's columns up to the next multiple of four must be finite. */
double cfm_dense_factor_gram(cfm_dense *fit, double tolerance);

/* The factors alone, so that the same A need not be factored again. */
size_t cfm_dense_factors_size(int columns);
void cfm_dense_save_factors(const cfm_dense *fit, double *saved);
void cfm_dense_restore_factors(cfm_dense *fit, const double *saved);

/* The x that makes |Ax - data| least. `data` becomes the residual; returns its squared length. */
double cfm_dense_solve(const cfm_dense *fit, double *data, double *x);

/* The same, but without refinement where the misfit is far above what that would mend. The result
 * is then not quite linear in the data. */
double cfm_dense_fit(const cfm_dense *fit, double *data, double *x);

/* Replaces x by (A'A)^-1 x, for a different x in each lane. x has room for a padded count. */
void cfm_dense_solve_lanes(const cfm_dense *fit, double x[][CFM_LANES]);

/* The upper triangle of a part's transpose times itself, in rows of `width`. */
void cfm_dense_gram(const cfm_dense *fit, cfm_dense_part part, double *out, size_t width);

/* For each of the first `lanes` lanes, a part times x, scaled row by row, at out + lane *
 * stride. */
void cfm_dense_multiply_lanes(const cfm_dense *fit, cfm_dense_part part, double x[][CFM_LANES],
                              const double *scales, int lanes, double *out, size_t stride);

/* For `count` a multiple of CFM_LANES. */
double cfm_padded_dot(const double *a, const double *b, int count);

#endif
