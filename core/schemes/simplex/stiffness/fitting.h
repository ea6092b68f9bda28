/* Small weighted least squares, by the normal equations. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_FITTING_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_FITTING_H

enum { CFM_MOST_TERMS = 10 }; /* a quadratic in 3-D */

/* It starts as zeros, but for `terms`. */
typedef struct {
    int terms;
    double matrix[CFM_MOST_TERMS][CFM_MOST_TERMS], right[CFM_MOST_TERMS];
} cfm_fitting;

static inline void cfm_fitting_add(cfm_fitting *fit, const double *terms, double value,
                                   double weight)
{
    for (int i = 0; i < fit->terms; i++) {
        for (int j = 0; j <= i; j++)
            fit->matrix[i][j] += weight * terms[i] * terms[j];
        fit->right[i] += weight * terms[i] * value;
    }
}

/* Leaves the coefficients in `right`. One that the earlier terms leave no say is 0. */
static inline void cfm_fitting_solve(cfm_fitting *fit)
{
    const double dependent = 1e-10; /* a pivot beside its diagonal: above all rounding */
    double inverses[CFM_MOST_TERMS] = {0};
    for (int i = 0; i < fit->terms; i++) {
        double *row = fit->matrix[i];
        double diagonal = row[i];
        for (int j = 0; j < i; j++) {
            double factor = row[j] * inverses[j];
            for (int k = j + 1; k <= i; k++)
                row[k] -= factor * fit->matrix[k][j];
            fit->right[i] -= factor * fit->right[j];
        }
        inverses[i] = row[i] > dependent * diagonal ? 1 / row[i] : 0;
    }
    for (int i = fit->terms - 1; i >= 0; i--) {
        for (int j = i + 1; j < fit->terms; j++)
            fit->right[i] -= fit->matrix[j][i] * fit->right[j];
        fit->right[i] *= inverses[i];
    }
}

#endif
