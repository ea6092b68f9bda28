#include "core/fields/samples/profiles.h"

#include "core/fields/scan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Along each axis. */
enum { SAMPLES_LOOKED_AT = 100000, FEWEST_LINES = 8 };

/* A median of fewer differences could be off by half. */
enum { FEWEST_DIFFERENCES = 24 };

/* Scaled as below, the differences of noise have one size at every order. Those of a wave 5 samples
 * long fall to under half of it in two orders. */
#define PLATEAU 0.6

/* The quartiles of |x| for normal noise are 0.32, 0.67 and 1.15. Kinks give differences that spread
 * much more widely than that. */
#define MEDIAN_OF_NOISE 0.6745
#define WIDEST_SPREAD 8.0

/* Noise is in the short third differences too, while a kink a few samples away is not. This is far
 * below 1, for the chance error of a quartile. */
#define LEAST_THIRD 0.4

static void read_line(const cfm_lattice *lattice, int axis, int index[3], int most,
                      cfm_profiles *found)
{
    double before = NAN;
    for (index[axis] = 0; index[axis] < lattice->shape[axis] && found->count < most;
         index[axis]++) {
        double value = cfm_lattice_at(lattice, index);
        if (isnan(value))
            continue;
        if (!isnan(before) && (before <= 0) != (value <= 0)) {
            int other = axis == 2 ? cfm_lattice_first_axis(lattice) : axis + 1;
            for (int i = 0; i < CFM_PROFILE; i++) {
                int offset = i - CFM_PROFILE / 2;
                found->values[found->count][i] = cfm_lattice_beside(lattice, index, axis, offset);
                found->along[found->count][i] = cfm_lattice_beside(lattice, index, other, offset);
            }
            found->count++;
        }
        before = value;
    }
}

void cfm_profiles_find(const cfm_lattice *lattice, cfm_profiles *found)
{
    found->count = 0;
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        int across[2] = {(a + 1) % 3, (a + 2) % 3};
        double lines = (double)lattice->shape[across[0]] * lattice->shape[across[1]];
        int most = found->count + CFM_MOST_PROFILES / 3;
        for (int n = 0;
             n < fmin(lines, (double)SAMPLES_LOOKED_AT / lattice->shape[a] + FEWEST_LINES); n++) {
            int index[3];
            index[across[0]] = (int)(cfm_spread_evenly(n, 0) * lattice->shape[across[0]]);
            index[across[1]] = (int)(cfm_spread_evenly(n, 1) * lattice->shape[across[1]]);
            read_line(lattice, a, index, most, found);
        }
    }
}

double cfm_profile_difference(const double profile[CFM_PROFILE], int order)
{
    double values[CFM_PROFILE];
    memcpy(values, profile + (CFM_PROFILE - 1 - order) / 2, (size_t)(order + 1) * sizeof *values);
    for (int left = order; left > 0; left--)
        for (int i = 0; i < left; i++)
            values[i] = values[i + 1] - values[i];
    return values[0];
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

/* Of |difference| / sqrt(binomial(2 order, order)), in the profiles that have one of order `top`.
 */
static bool find_quartiles(const cfm_profiles *found, int top, int order, double quartiles[3])
{
    double sizes[CFM_MOST_PROFILES];
    int count = 0;
    for (int p = 0; p < found->count; p++)
        if (isfinite(cfm_profile_difference(found->along[p], top)))
            sizes[count++] = fabs(cfm_profile_difference(found->along[p], order));
    if (count < FEWEST_DIFFERENCES)
        return false;
    qsort(sizes, (size_t)count, sizeof *sizes, ascending);
    double gain = sqrt(tgamma(2 * order + 1)) / tgamma(order + 1);
    for (int q = 0; q < 3; q++)
        quartiles[q] = sizes[count * (q + 1) / 4] / gain;
    return true;
}

/* From the highest order that the gaps allow. */
double cfm_profiles_noise(const cfm_profiles *found)
{
    const int lowest_order = 5;
    for (int order = CFM_PROFILE - 1; order >= lowest_order; order -= 2) {
        double high[3];
        double next[3];
        double third[3];
        if (!find_quartiles(found, order, order, high) ||
            !find_quartiles(found, order, order - 2, next) ||
            !find_quartiles(found, order, 3, third))
            continue;
        bool is_noise = high[1] > PLATEAU * next[1] && high[2] < WIDEST_SPREAD * high[0] &&
                        third[0] > LEAST_THIRD * high[0];
        return is_noise ? high[1] / MEDIAN_OF_NOISE : 0;
    }
    return 0;
}
