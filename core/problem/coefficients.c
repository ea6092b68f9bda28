#include "core/problem/coefficients.h"

#include "core/support/failure.h"
#include "core/support/space.h"

#include <math.h>
#include <string.h>

void cfm_problem_read_field(const cfm_problem *problem, const cfm_field *field,
                            const cfm_points *points, double *values)
{
    if (!field || cfm_field_get_traits(field)->constant) {
        double value = field ? cfm_field_get_traits(field)->value : 0;
        for (int i = 0; i < points->count; i++)
            values[i] = value;
        return;
    }
    cfm_values read;
    cfm_field_evaluate(field, points, cfm_problem_degree(problem), 0, &read);
    memcpy(values, read.value, (size_t)points->count * sizeof *values);
}

void cfm_material_read_beta(const cfm_problem *problem, const cfm_material *material,
                            const cfm_points *points, double beta[6][CFM_BATCH])
{
    for (int entry = 0; entry < 6; entry++)
        cfm_problem_read_field(problem, material->beta_fields[entry], points, beta[entry]);
    for (int i = 0; i < points->count && !cfm_material_is_tensor(material); i++)
        beta[0][i] = beta[1][i] = beta[2][i] = isnan(material->beta) ? beta[0][i] : material->beta;
}

void cfm_beta_apply(double beta[6][CFM_BATCH], int slot, const double vector[3], double out[3])
{
    out[0] = beta[0][slot] * vector[0] + beta[3][slot] * vector[1] + beta[4][slot] * vector[2];
    out[1] = beta[3][slot] * vector[0] + beta[1][slot] * vector[1] + beta[5][slot] * vector[2];
    out[2] = beta[4][slot] * vector[0] + beta[5][slot] * vector[1] + beta[2][slot] * vector[2];
}

double cfm_material_flux_at(const cfm_problem *problem, const cfm_material *material,
                            const double point[3], const double gradient[3], const double normal[3])
{
    if (!isnan(material->beta) || cfm_dot(gradient, gradient) == 0)
        return isnan(material->beta) ? 0 : material->beta * cfm_dot(gradient, normal);
    cfm_points points = {.count = 1, .x = {{point[0]}, {point[1]}, {point[2]}}};
    double beta[6][CFM_BATCH];
    double flux[3];
    cfm_material_read_beta(problem, material, &points, beta);
    cfm_beta_apply(beta, 0, gradient, flux);
    return cfm_dot(flux, normal);
}

/* By the pivots of its Cholesky factor. */
static bool is_positive_definite(double beta[6][CFM_BATCH], int dim)
{
    double xx = beta[0][0];
    double yy = beta[1][0] - beta[3][0] / xx * beta[3][0];
    double yz = beta[5][0] - beta[3][0] / xx * beta[4][0];
    double zz = beta[2][0] - beta[4][0] / xx * beta[4][0] - yz / yy * yz;
    return xx > 0 && yy > 0 && (dim == 2 || zz > 0);
}

cfm_status cfm_material_check_at(const cfm_problem *problem, const cfm_material *material,
                                 const double point[3], cfm_error *error)
{
    cfm_points points = {.count = 1, .x = {{point[0]}, {point[1]}, {point[2]}}};
    cfm_point_text at = cfm_format_point(problem->grid.dim, point);
    double beta[6][CFM_BATCH];
    cfm_material_read_beta(problem, material, &points, beta);
    for (int entry = 0; entry < 6; entry++)
        if (material->beta_fields[entry] && !isfinite(beta[entry][0]))
            return cfm_problem_fail_missing(problem, material->beta_fields[entry], point,
                                            "in its own region", error);
    if (cfm_material_is_tensor(material) && !is_positive_definite(beta, problem->grid.dim))
        return cfm_fail(error, CFM_INVALID, cfm_field_place(material->beta_fields[0]),
                        "this tensor is not positive definite at %s: make all its eigenvalues "
                        "positive",
                        at.text);
    if (material->beta_fields[0] && beta[0][0] <= 0)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(material->beta_fields[0]),
                        "beta is %g at %s: make it positive throughout its region, and put an "
                        "insulator inside an interface with \"beta\": 0",
                        beta[0][0], at.text);
    double reaction[CFM_BATCH];
    cfm_problem_read_field(problem, material->reaction, &points, reaction);
    if (!isfinite(reaction[0]))
        return cfm_problem_fail_missing(problem, material->reaction, point, "in its own region",
                                        error);
    if (reaction[0] < 0)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(material->reaction),
                        "the reaction is %g at %s: make it zero or positive, as c in "
                        "div(beta grad u) - c u = f",
                        reaction[0], at.text);
    return CFM_OK;
}

void cfm_wall_read(const cfm_problem *problem, const cfm_wall *wall, const cfm_points *points,
                   cfm_wall_condition *conditions)
{
    for (int i = 0; i < points->count; i++)
        conditions[i].part = NULL;
    for (const cfm_wall *part = wall; part; part = part->otherwise) {
        double where[CFM_BATCH];
        double alpha[CFM_BATCH];
        double datum[CFM_BATCH];
        bool fixed = part->kind == CFM_WALL_DIRICHLET;
        cfm_problem_read_field(problem, part->where, points, where);
        cfm_problem_read_field(problem, part->alpha_field, points, alpha);
        cfm_problem_read_field(problem, part->value, points, datum);
        for (int i = 0; i < points->count; i++) {
            double robin = part->alpha_field ? alpha[i] : part->alpha;
            if (conditions[i].part || (part->where && where[i] == 0))
                continue;
            conditions[i] = isnan(where[i]) ? (cfm_wall_condition){NAN, NAN, NAN, part, true}
                                            : (cfm_wall_condition){fixed ? 1 : robin, !fixed,
                                                                   datum[i], part, false};
        }
    }
}

cfm_status cfm_wall_condition_check(const cfm_problem *problem, const cfm_wall_condition *condition,
                                    const double point[3], cfm_error *error)
{
    const cfm_wall *part = condition->part;
    if (condition->undecided)
        return cfm_problem_fail_missing(problem, part->where, point, "on its face", error);
    if (!isfinite(condition->value) || !isfinite(condition->datum))
        return cfm_problem_fail_missing(
            problem, isfinite(condition->value) ? part->value : part->alpha_field, point,
            "where its condition holds", error);
    if (condition->value < 0)
        return cfm_fail(error, CFM_INVALID, cfm_field_place(part->alpha_field),
                        "alpha is %g at %s: make it zero or positive, with du/dn taken out of "
                        "what is solved",
                        condition->value, cfm_format_point(problem->grid.dim, point).text);
    return CFM_OK;
}
