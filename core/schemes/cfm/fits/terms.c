#include "core/schemes/cfm/fits/terms.h"

#include "core/problem/coefficients.h"

const cfm_field *cfm_term_field(const cfm_corrections *corrections, cfm_term term, int zone)
{
    const cfm_zones *zones = &corrections->atlas->zones;
    const cfm_material *material = &zones->items[zone].material;
    if (!cfm_material_is_solved(material))
        return NULL;
    if (term == CFM_ROOT_TERM)
        return isnan(material->beta) ? material->beta_fields[0] : NULL;
    const cfm_field *field = term == CFM_SOURCE_TERM
                                 ? cfm_zone_source(zones, corrections->problem, zone)
                                 : material->reaction;
    return cfm_field_is_zero(field) ? NULL : field;
}

double cfm_term_constant(const cfm_corrections *corrections, cfm_term term, int zone)
{
    const cfm_field *field = cfm_term_field(corrections, term, zone);
    if (!field)
        return term == CFM_ROOT_TERM;
    const cfm_field_traits *traits = cfm_field_get_traits(field);
    return traits->constant ? traits->value / corrections->atlas->zones.items[zone].material.beta
                            : NAN;
}

CFM_KERNEL static bool convert(double beta, cfm_term term, const double *roots, int count,
                               double *values)
{
    double inverse = 1 / beta;
    if (term == CFM_ROOT_TERM)
        for (int i = 0; i < count; i++)
            values[i] = sqrt(values[i]);
    else if (roots && isnan(beta))
        for (int i = 0; i < count; i++)
            values[i] /= roots[i];
    else
        for (int i = 0; i < count; i++)
            values[i] *= inverse;
    double poison = 0; /* NaN once any value is not finite */
    double least = INFINITY;
#pragma omp simd reduction(+ : poison) reduction(min : least)
    for (int i = 0; i < count; i++) {
        poison += values[i] * 0;
        least = cfm_min(values[i], least);
    }
    return poison == 0 &&
           (term == CFM_SOURCE_TERM || least > 0 || (term == CFM_REACTION_TERM && least == 0));
}

bool cfm_term_convert(const cfm_zone *zone, cfm_term term, const double *roots, int count,
                      double *values)
{
    return convert(zone->material.beta, term, roots, count, values);
}

void cfm_term_read(const cfm_corrections *corrections, cfm_term term, int zone,
                   const cfm_points *points, double *values)
{
    const cfm_zone *own = &corrections->atlas->zones.items[zone];
    const cfm_field *beta = cfm_term_field(corrections, CFM_ROOT_TERM, zone);
    double roots[CFM_BATCH];
    bool varies = beta && term != CFM_ROOT_TERM;
    if (varies) {
        cfm_problem_read_field(corrections->problem, beta, points, roots);
        cfm_term_convert(own, CFM_ROOT_TERM, NULL, points->count, roots);
    }
    cfm_problem_read_field(corrections->problem, cfm_term_field(corrections, term, zone), points,
                           values);
    cfm_term_convert(own, term, varies ? roots : NULL, points->count, values);
}
