#include "core/schemes/cfm/fits/judgement.h"

/* The limits are beside the data's own variation over the patch. Variation below `noise` times the
 * jump does not count: the curvature of rounded samples has that much. */
typedef struct {
    double misfit, curved_terms, noise;
} limits;

/* Where the surface is resolved, only a gross failure counts. Where it is rough or folds back,
 * large curved terms are the sign of a corner, and no noise is excused. */
static const limits smooth = {.misfit = 0.04, .curved_terms = 300, .noise = 1e-2};
static const limits rough = {.misfit = 0.01, .curved_terms = 3, .noise = 1e-9};

cfm_verdict cfm_solve_and_judge(cfm_scratch *scratch, int dim, cfm_surroundings around, double *x)
{
    const limits *most = around.rough || around.folded ? &rough : &smooth;
    const double *weights = scratch->surface.weight;
    int points = cfm_padded(scratch->surface.count);
    double total = cfm_padded_dot(weights, weights, points);
    double mean = cfm_padded_dot(weights, scratch->rows, points) / total;
    for (int i = 0; i < points; i++)
        scratch->rows[i] -= mean * weights[i];
    double variation =
        sqrt(cfm_padded_dot(scratch->rows, scratch->rows, scratch->fit.rows) / total) +
        most->noise * fabs(mean);
    double misfit = sqrt(cfm_dense_fit(&scratch->fit, scratch->rows, x) / total);
    double curved = 0;
    for (int j = dim + 1; j < scratch->fit.columns; j++)
        curved += x[j] * x[j];
    x[0] += mean;
    return (cfm_verdict){misfit, misfit <= most->misfit * variation &&
                                     sqrt(curved) <= most->curved_terms * variation};
}
