#include "core/fields/scan.h"

#include "core/support/space.h"

/* At most one line in so many is read, and at most so many along each axis. */
enum { LINES_FOR_EACH_READ = 16, MOST_LINES = 128 };

/* A part is thin if a line leaves it within this many nodes. On a sphere of 6 cells' radius, fewer
 * than this share of the lines do. */
enum { THIN_RUN = 4 };
#define ROUGH_SHARE 0.1

cfm_cost cfm_field_cost(const cfm_field *field)
{
    return field && field->kind->cost ? field->kind->cost(field) : (cfm_cost){0};
}

cfm_interface_measure cfm_interface_estimate(const cfm_field *field, const cfm_grid *grid,
                                             double seconds)
{
    return field->kind->measure(field, grid, seconds);
}

typedef struct {
    double crossings, thin;
} tally;

static void count_crossings(const double *values, int count, double weight, tally *found)
{
    cfm_sign before = CFM_SIGN_UNKNOWN;
    int last = -THIN_RUN;
    for (int i = 0; i < count; i++) {
        cfm_sign sign = cfm_sign_of(values[i]);
        if ((sign | before) == CFM_SIGN_MIXED) {
            found->crossings += weight;
            found->thin += i - last < THIN_RUN ? 2 * weight : 0;
            last = i;
        }
        before = sign ? sign : before;
    }
}

/* A smooth surface cuts as many cells as edges. */
cfm_interface_measure cfm_measure_lines(const cfm_field *field, const cfm_grid *grid,
                                        double seconds)
{
    tally found = {0};
    for (int axis = 0; axis < grid->dim; axis++) {
        int count = cfm_clamp(grid->shape[axis], 0, CFM_STRETCH);
        double stretches = (double)cfm_grid_nodes(grid) / count;
        double affordable = seconds / (grid->dim * count * cfm_field_cost(field).seconds);
        int lines =
            1 + (int)cfm_min(cfm_min(affordable, stretches / LINES_FOR_EACH_READ), MOST_LINES);
        for (int n = 0; n < lines; n++) {
            int first[3];
            double values[CFM_STRETCH];
            for (int k = 0; k < 3; k++)
                first[k] =
                    (int)(cfm_spread_evenly(n, k) * (grid->shape[k] - (k == axis ? count - 1 : 0)));
            cfm_field_evaluate_line(field, grid, first, axis, count, 1, values);
            count_crossings(values, count, stretches / lines, &found);
        }
    }
    return (cfm_interface_measure){
        found.crossings, found.thin > ROUGH_SHARE * found.crossings, {0, 0}};
}
