/* One region's known part. With w = sqrt(beta) u the equation is Laplacian w - q w = f /
 * sqrt(beta), where q = (Laplacian sqrt(beta)) / sqrt(beta) + c / beta. So the part is W /
 * sqrt(beta), where W sums the kernel over sources of strength charge / sqrt(beta). It is exact
 * where q is one number, and elsewhere leaves a source. A constant tensor is a scalar in skewed
 * coordinates. */
#ifndef CFM_SOLVE_CHARGES_KNOWN_H
#define CFM_SOLVE_CHARGES_KNOWN_H

#include "core/solve/charges/fast_sum.h"
#include "core/solve/charges/memo.h"

typedef enum {
    CFM_MEDIUM_UNIFORM, /* beta and c are numbers */
    CFM_MEDIUM_SMOOTH,  /* beta is a number or a smooth scalar formula, and c is any field */
    CFM_MEDIUM_ROUGH    /* it can have no known part */
} cfm_medium_kind;

typedef struct {
    const cfm_problem *problem;
    const cfm_material *material;
    cfm_medium_kind kind;
    double beta;       /* for a tensor, the geometric mean of its eigenvalues; NaN if it varies */
    double skew[3][3]; /* takes x to where beta is a scalar, and keeps volumes */
    cfm_sum_plan plan; /* whose readings it owns, in the problem's coordinates */
    cfm_list sources;  /* cfm_charge: the region's own, then images */
    size_t own_count;
    cfm_fast_sum *sum, *remainder, *capped; /* NULL where they are not needed */
    cfm_memo *memo;                         /* of `sum`, or NULL */
} cfm_known;

/* With no sources. It borrows the problem and the material. */
cfm_known cfm_known_make(const cfm_problem *problem, const cfm_material *material, int order);
void cfm_known_release(cfm_known *known);

double cfm_known_beta_at(const cfm_known *known, const double point[3]);

/* Makes the sums, once it has all its sources. */
cfm_status cfm_known_build(cfm_work *work, cfm_known *known);

/* A sum over other sources or with another plan, in the same coordinates. With a cutoff it repeats
 * along the periodic axes. The caller destroys *sum after failure too. */
cfm_status cfm_known_create_sum(cfm_work *work, const cfm_known *known, const cfm_sum_plan *plan,
                                const cfm_charge *sources, size_t count, cfm_fast_sum **sum);
void cfm_known_read_sum(const cfm_known *known, const cfm_fast_sum *sum, const double point[3],
                        double found[4]);

/* A cfm_function of a cfm_known, with no second derivatives. */
void cfm_known_evaluate(const void *user, const cfm_points *points, int derivatives,
                        cfm_values *values);

/* Takes what the equation makes of the known part, away from the charges, out of source values. */
void cfm_known_subtract_source(const cfm_known *known, const cfm_points *points, double *sources);

#endif
