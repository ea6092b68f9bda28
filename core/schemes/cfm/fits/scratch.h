/* One thread's working memory for fits. */
#ifndef CFM_FITS_SCRATCH_H
#define CFM_FITS_SCRATCH_H

#include "core/schemes/cfm/fits/side.h"

/* Rows for the values and slopes of one cloud, and the nodes on both sides. */
enum { CFM_MAX_ROWS = 4 * CFM_MAX_CLOUD };

/* At each point, what one row of a coupled fit takes of each side's value and slope, and of each of
 * the two data. */
typedef struct {
    _Alignas(64) double value[2][CFM_MAX_CLOUD];
    double slope[2][CFM_MAX_CLOUD], datum[2][CFM_MAX_CLOUD];
} cfm_row_factors;

typedef struct {
    cfm_cloud surface;  /* points of the sections, with their normals */
    cfm_cloud nodes[2]; /* outside and inside */
    cfm_cloud targets;
    _Alignas(64) double rows[CFM_MAX_ROWS];
    cfm_jump_data data[CFM_MAX_CLOUD];  /* at `surface` */
    uint32_t points[CFM_MAX_CLOUD];     /* the numbers of `surface` among the sections' */
    uint32_t numbers[2][CFM_MAX_CLOUD]; /* of `nodes` in the grid */
    cfm_dense fit;

    /* For coupled fits. */
    cfm_side_basis sides[2];
    cfm_row_factors factors[2];
    double blocks[2][CFM_MAX_HARMONICS][CFM_MAX_HARMONICS]; /* of A'A */
    double traces[2 * CFM_MAX_HARMONICS * CFM_MAX_CLOUD];   /* a side's values and slopes */
    double monomials[CFM_SIDE_ROOM];
} cfm_scratch;

/* One for each thread, or NULL. */
cfm_scratch *cfm_scratch_create(const cfm_pool *pool, int most_columns);
void cfm_scratch_destroy(cfm_scratch *scratch, const cfm_pool *pool);

/* Two harmonic polynomials; that is also more than the monomials of a cubic Hermite. */
static inline int cfm_most_columns(const cfm_problem *problem)
{
    return 2 * cfm_harmonic_count(problem->grid.dim, cfm_problem_degree(problem));
}

#endif
