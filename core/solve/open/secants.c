#include "core/solve/open/secants.h"

#include "core/support/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A change that lies this nearly among the known ones would add little but the solver's noise. */
#define LEAST_NEW_SHARE 1e-4

static double dot(const double *a, const double *b, size_t size)
{
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += a[i] * b[i];
    return sum;
}

bool cfm_secants_learn(cfm_secants *secants, const double *step, const double *before,
                       const double *after)
{
    size_t size = secants->size;
    if (secants->count == CFM_MOST_SECANTS)
        cfm_secants_forget(secants);
    double *pair = cfm_allocate(2 * size, sizeof *pair);
    if (!pair)
        return false;
    double largest = 0;
    for (size_t i = 0; i < size; i++)
        largest = fmax(largest, fabs(after[i] - before[i]));
    for (size_t i = 0; i < size; i++) {
        pair[i] = (after[i] - before[i]) / largest;
        pair[size + i] = step[i] / largest;
    }
    double whole = sqrt(dot(pair, pair, size));
    for (size_t p = 0; p < secants->count; p++) {
        double share = dot(secants->pairs[p], pair, size);
        for (size_t i = 0; i < 2 * size; i++)
            pair[i] -= share * secants->pairs[p][i];
    }
    double rest = sqrt(dot(pair, pair, size));
    for (size_t i = 0; i < 2 * size; i++)
        pair[i] /= rest;
    if (rest > LEAST_NEW_SHARE * whole)
        secants->pairs[secants->count++] = pair;
    else
        free(pair);
    return true;
}

void cfm_secants_suggest(const cfm_secants *secants, const double *residual, double *step)
{
    size_t size = secants->size;
    memcpy(step, residual, size * sizeof *step);
    for (size_t p = 0; p < secants->count; p++) {
        const double *pair = secants->pairs[p];
        double share = dot(pair, residual, size);
        for (size_t i = 0; i < size; i++)
            step[i] -= share * (pair[i] + pair[size + i]);
    }
}

void cfm_secants_forget(cfm_secants *secants)
{
    while (secants->count)
        free(secants->pairs[--secants->count]);
}
