#include "core/geometry/projection.h"

#include "core/support/simd.h"

#include <float.h>
#include <string.h>

/* Newton's method needs a few steps on a smooth level set. Bisection ends within 1e-13 of its span.
 */
enum { MAX_NEWTON_STEPS = 14, BISECTIONS = 44 };

/* A direction whose product with the normal is smaller runs along the surface. */
#define LEAST_SLOPE 1e-3

/* Of the coordinates: no step can be shorter than their rounding. */
#define ROUNDING (64 * DBL_EPSILON)

/* Of the reach: a last step this short will do, since a noisy level set settles no further. */
#define NOISY_STEP 1e-6

/* Turns each gradient into the unit normal, and each value into the distance along it. */
CFM_KERNEL static void find_distances(cfm_values *values, int count)
{
#pragma omp simd
    for (int i = 0; i < count; i++) {
        double x = values->gradient[0][i];
        double y = values->gradient[1][i];
        double z = values->gradient[2][i];
        /* As cfm_normalise does, at any magnitude. */
        double shrink = 1 / cfm_max(cfm_max(fabs(x), fabs(y)), fabs(z));
        x *= shrink;
        y *= shrink;
        z *= shrink;
        double inverse = 1 / sqrt(x * x + y * y + z * z);
        values->gradient[0][i] = x * inverse;
        values->gradient[1][i] = y * inverse;
        values->gradient[2][i] = z * inverse;
        values->value[i] = values->value[i] * shrink * inverse;
    }
}

static double read_distance(const cfm_values *values, int slot, double normal[3])
{
    for (int k = 0; k < 3; k++)
        normal[k] = values->gradient[k][slot];
    return values->value[slot];
}

/* One Newton step; returns its length, or NaN if there is none to take. */
static double step(const cfm_search *search, const cfm_values *values, int slot,
                   cfm_projection *projection)
{
    double distance = read_distance(values, slot, projection->normal);
    double along[3];
    for (int k = 0; k < 3; k++)
        along[k] = projection->direction[k] * (search->follow_gradient ? projection->normal[k] : 1);
    double slope = cfm_dot(along, projection->normal);
    if (!(slope > LEAST_SLOPE) || !isfinite(distance))
        return NAN;
    double limit = search->reach / 2;
    double amount = cfm_max(cfm_min(-distance / slope, limit), -limit);
    for (int k = 0; k < 3; k++)
        projection->x[k] += amount * along[k];
    return amount;
}

static double attainable_tolerance(const cfm_search *search)
{
    double tolerance = search->tolerance;
    for (int k = 0; k < 3; k++) {
        double extent = cfm_max(fabs(search->grid->min[k]), fabs(search->grid->max[k]));
        tolerance = cfm_max(tolerance, ROUNDING * extent);
    }
    return tolerance;
}

static void project_batch(const cfm_search *search, cfm_projection *projections, int count)
{
    cfm_points points;
    cfm_values values;
    int active[CFM_BATCH];
    double travelled[CFM_BATCH];
    double tolerance = attainable_tolerance(search);
    for (int i = 0; i < count; i++) {
        active[i] = i;
        travelled[i] = 0;
        projections[i].found = false;
    }
    for (int round = 1; round <= MAX_NEWTON_STEPS && count > 0; round++) {
        points.count = count;
        for (int i = 0; i < count; i++)
            cfm_points_set(&points, search->grid, i, projections[active[i]].x);
        cfm_level_set_evaluate(search->level_set, &points, 1, &values);
        find_distances(&values, count);
        double enough =
            round < MAX_NEWTON_STEPS ? tolerance : NOISY_STEP * search->reach + tolerance;
        count = 0;
        for (int i = 0; i < points.count; i++) {
            int who = active[i];
            double amount = step(search, &values, i, &projections[who]);
            travelled[who] += amount;
            if (!(fabs(travelled[who]) <= search->reach))
                continue;
            projections[who].found = fabs(amount) <= enough;
            if (!projections[who].found)
                active[count++] = who;
        }
    }
}

void cfm_project(const cfm_search *search, cfm_projection *projections, int count)
{
    for (int first = 0; first < count; first += CFM_BATCH)
        project_batch(search, projections + first,
                      count - first < CFM_BATCH ? count - first : CFM_BATCH);
}

double cfm_distance_and_normal(const cfm_level_set *level_set, const double point[3],
                               double normal[3])
{
    cfm_values values;
    cfm_level_set_read(level_set, point, 1, &values);
    find_distances(&values, 1);
    return read_distance(&values, 0, normal);
}

void cfm_bisect(const cfm_search *search, const double inside[3], const double outside[3],
                cfm_projection *projection)
{
    double fraction = 0.5;
    double half = 0.25;
    double wrapped[3];
    for (int round = 0; round < BISECTIONS; round++) {
        for (int k = 0; k < 3; k++) {
            projection->x[k] = inside[k] + fraction * (outside[k] - inside[k]);
            wrapped[k] = cfm_grid_wrap_coordinate(search->grid, k, projection->x[k]);
        }
        fraction += cfm_level_set_contains(search->level_set, wrapped) ? half : -half;
        half /= 2;
    }
    double normal[3];
    projection->found = isfinite(cfm_distance_and_normal(search->level_set, wrapped, normal));
    if (projection->found)
        memcpy(projection->normal, normal, sizeof normal);
}

double cfm_signed_distance(const cfm_level_set *level_set, const double point[3])
{
    double normal[3];
    return cfm_distance_and_normal(level_set, point, normal);
}
