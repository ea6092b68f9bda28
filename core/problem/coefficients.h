/* A problem's coefficients and wall conditions at a batch of points. Everything here may run on
 * many threads at once. */
#ifndef CFM_PROBLEM_COEFFICIENTS_H
#define CFM_PROBLEM_COEFFICIENTS_H

#include "core/problem/problem.h"

/* A field's values; 0 for NULL. */
void cfm_problem_read_field(const cfm_problem *problem, const cfm_field *field,
                            const cfm_points *points, double *values);

/* Beta as a tensor, in the order xx, yy, zz, xy, xz, yz. */
void cfm_material_read_beta(const cfm_problem *problem, const cfm_material *material,
                            const cfm_points *points, double beta[6][CFM_BATCH]);

/* Beta times the vector at one point of that batch. */
void cfm_beta_apply(double beta[6][CFM_BATCH], int slot, const double vector[3], double out[3]);

/* normal . (beta gradient) at one point. */
double cfm_material_flux_at(const cfm_problem *problem, const cfm_material *material,
                            const double point[3], const double gradient[3],
                            const double normal[3]);

/* Refuses a beta that is not finite and positive definite at a point, or a reaction that is not
 * finite or is negative, naming the field and the point. */
cfm_status cfm_material_check_at(const cfm_problem *problem, const cfm_material *material,
                                 const double point[3], cfm_error *error);

/* value * u + slope * du/dn = datum, with n out of what is solved. Where beta is a tensor, du/dn
 * stands for n.(beta grad u) / n.(beta n). */
typedef struct {
    double value, slope, datum;
    const cfm_wall *part; /* the one that applies, for errors */
    bool undecided;       /* its `where` is NaN, and so are the numbers */
} cfm_wall_condition;

/* For a Dirichlet, Neumann or Robin face or body. */
void cfm_wall_read(const cfm_problem *problem, const cfm_wall *wall, const cfm_points *points,
                   cfm_wall_condition *conditions);

/* Refuses one that is undecided, whose datum has no value, or whose alpha is not finite or is
 * negative. */
cfm_status cfm_wall_condition_check(const cfm_problem *problem, const cfm_wall_condition *condition,
                                    const double point[3], cfm_error *error);

#endif
