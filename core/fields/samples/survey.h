/* What kind of data a sampled level set holds. */
#ifndef CFM_FIELDS_SAMPLES_SURVEY_H
#define CFM_FIELDS_SAMPLES_SURVEY_H

#include "core/fields/samples/lattice.h"
#include "core/support/pool.h"

typedef struct {
    double least, greatest; /* of the finite samples */
    bool has_gaps;
    bool two_valued;  /* or one-valued */
    bool clamped[2];  /* whether the least, or the greatest, fills a plateau */
    double amplitude; /* the A of a profile A tanh(d / w), or 0 */
    double saturated; /* such a profile has lost its digits within this fraction of A */
    bool one_signed;  /* it falls to a plateau of zeros, and never past it */
    bool abrupt;      /* the sign often changes beside a gap or a plateau */
    bool torn;        /* it often changes across a gap, so the sides of gaps are unknown */
    double step;      /* the usual change across the interface, once straightened; never 0 */
    double noise;     /* its standard deviation there, or 0 */
} cfm_survey;

/* Whether straightening changes any sample. */
static inline bool cfm_survey_is_bent(const cfm_survey *survey)
{
    return survey->amplitude > 0 || survey->clamped[0] || survey->clamped[1];
}

/* False when memory runs out. */
bool cfm_survey_samples(const cfm_lattice *lattice, cfm_pool *pool, cfm_survey *survey);

/* A sample as it should be interpolated. A plateau becomes an infinity: a gap with a sign. */
double cfm_survey_straighten(const cfm_survey *survey, double value);

#endif
