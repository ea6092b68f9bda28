/* Samples as fields and as level sets. */
#ifndef CFM_FIELDS_SAMPLES_SAMPLES_H
#define CFM_FIELDS_SAMPLES_SAMPLES_H

#include "core/fields/level_set_kind.h"
#include "core/fields/samples/lattice.h"
#include "core/fields/samples/survey.h"

typedef struct {
    cfm_field field;
    cfm_frame frame;
    cfm_array array, gradient[3];
    cfm_lattice lattice;
    bool is_mask; /* the user said so */
    double *copy; /* the values, if it owns them */
} cfm_samples;

/* The field must be sampled. */
static inline const cfm_samples *cfm_samples_of(const cfm_field *field)
{
    return (const cfm_samples *)field;
}

typedef struct {
    cfm_level_set base;
    cfm_lattice lattice;    /* of the values as they are interpolated */
    double *conditioned;    /* those values, unless they are the field's */
    cfm_field *wrapped;     /* what `base.field` became at a periodic seam, or NULL */
    double low[3], high[3]; /* positions in the lattice beyond these are outside */
    cfm_signs signs;        /* of the samples, with their gaps filled */
    cfm_survey survey;
    cfm_gaps gaps;
    double damping; /* of its noise, as in cfm_filter_noise */
    double step;    /* the usual change in phi from one sample to the next, at the interface */
} cfm_sampled_level_set;

cfm_status cfm_samples_create_level_set(cfm_work *work, const cfm_level_set *common,
                                        cfm_level_set **level_set);

/* Sets the lattice, the signs, and what is known of the data. */
cfm_status cfm_samples_condition(cfm_work *work, cfm_sampled_level_set *own);
void cfm_samples_warn(const cfm_sampled_level_set *own, const cfm_warning_subject *subject);
cfm_status cfm_samples_find_inside(cfm_work *work, cfm_sampled_level_set *own);

/* Whether a position lies beyond the `count` samples of an axis, by more than rounding. */
static inline bool cfm_samples_end_before(int count, double t)
{
    const double slack = 0.01;
    return t < -slack || t > count - 1 + slack;
}

/* The side of the sample nearest to a position in the lattice. */
cfm_sign cfm_samples_nearest_sign(const cfm_sampled_level_set *own, const double t[3]);

#endif
