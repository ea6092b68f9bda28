#include "core/schemes/cfm/readout/integrands.h"

#include "core/problem/coefficients.h"

void cfm_readings_read(cfm_readings *samples, int slot, const cfm_grid *grid,
                       const cfm_window *window, const double point[3])
{
    double gradient[3] = {0};
    samples->value[slot] = window ? cfm_window_read(window, point, gradient) : 0;
    for (int k = 0; k < 3; k++) {
        samples->points.x[k][slot] = cfm_grid_wrap_coordinate(grid, k, point[k]);
        samples->gradient[k][slot] = gradient[k];
    }
}

static double weighted_sum(const cfm_readings *samples, const double *a, const double *b)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < samples->points.count; i++)
        sum += samples->weight[i] * a[i] * b[i];
    return sum;
}

/* Of a field times `factors`. Some points lie a little outside the zone, where a field that can
 * jump may hold another zone's values. */
static double sum_field(const cfm_problem *problem, const cfm_field *field,
                        const cfm_readings *samples, const double *factors)
{
    if (cfm_field_is_zero(field))
        return 0;
    if (cfm_field_may_jump(field))
        return NAN;
    double values[CFM_BATCH];
    cfm_problem_read_field(problem, field, &samples->points, values);
    return weighted_sum(samples, values, factors);
}

void cfm_sum_volume(const cfm_readout *readout, const cfm_readings *samples, cfm_zone_sums *sums)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_zones *zones = &cfm_readout_geometry(readout)->zones;
    const cfm_material *material = &zones->items[samples->zone].material;
    int count = samples->points.count;
    double ones[CFM_BATCH];
    for (int i = 0; i < CFM_BATCH; i++)
        ones[i] = 1;
    sums->volume += weighted_sum(samples, ones, ones);
    if (!cfm_material_is_solved(material))
        return;
    sums->value += weighted_sum(samples, samples->value, ones);
    for (int k = 0; k < problem->grid.dim; k++) {
        double flux[CFM_BATCH];
        for (int i = 0; i < count; i++)
            flux[i] = samples->beta[i] * samples->gradient[k][i];
        sums->flux[k] += weighted_sum(samples, flux, ones);
        sums->energy += weighted_sum(samples, flux, samples->gradient[k]) / 2;
    }
    sums->content +=
        sum_field(problem, cfm_zone_source(zones, problem, samples->zone), samples, ones) +
        sum_field(problem, material->reaction, samples, samples->value);
}

void cfm_sum_wall(const cfm_readout *readout, int face, const cfm_readings *samples,
                  cfm_measured_flux *sum)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_wall *wall = &problem->walls[face / 2][face % 2];
    const cfm_zone *zone = &cfm_readout_geometry(readout)->zones.items[samples->zone];
    if (!cfm_material_is_solved(&zone->material))
        return;
    cfm_wall_condition conditions[CFM_BATCH];
    bool given = (wall->kind == CFM_WALL_NEUMANN || wall->kind == CFM_WALL_ROBIN) &&
                 !cfm_field_may_jump(wall->value);
    if (given)
        cfm_wall_read(problem, wall, &samples->points, conditions);
    for (int i = 0; i < samples->points.count; i++) {
        double slope = samples->gradient[face / 2][i] * (face % 2 ? 1 : -1);
        double gain = 1 / problem->grid.spacing[face / 2];
        /* Under Robin's condition an error in u counts alpha times, and in a difference 1 / h. */
        bool refined = cfm_readout_of_gradient(readout, samples->zone) != readout;
        if (given && isfinite(conditions[i].datum) &&
            conditions[i].value <= (refined ? 0 : gain * conditions[i].slope)) {
            slope = (conditions[i].datum - conditions[i].value * samples->value[i]) /
                    conditions[i].slope;
            gain = conditions[i].value / conditions[i].slope;
        }
        sum->flux += samples->weight[i] * samples->beta[i] * slope;
        sum->doubt += fabs(samples->weight[i]) * samples->beta[i] * gain * samples->roughness[i];
    }
}
