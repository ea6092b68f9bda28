/* Short runs of samples across the interface, from lines spread evenly over a lattice. */
#ifndef CFM_FIELDS_SAMPLES_PROFILES_H
#define CFM_FIELDS_SAMPLES_PROFILES_H

#include "core/fields/samples/lattice.h"

enum { CFM_PROFILE = 10, CFM_MOST_PROFILES = 600 };

/* The middle two of each differ in sign, or have a gap between signs that differ. */
typedef struct {
    int count;
    double values[CFM_MOST_PROFILES][CFM_PROFILE];
    /* Through the same sample along another axis, and so mostly along the interface, clear of the
     * kinks that a distance has in the middle of small parts. */
    double along[CFM_MOST_PROFILES][CFM_PROFILE];
} cfm_profiles;

void cfm_profiles_find(const cfm_lattice *lattice, cfm_profiles *found);

/* The difference of an odd order across the middle of a profile. */
double cfm_profile_difference(const double profile[CFM_PROFILE], int order);

/* The standard deviation of the noise in `along`, or 0 if there is none to be seen. */
double cfm_profiles_noise(const cfm_profiles *found);

#endif
