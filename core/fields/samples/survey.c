#include "core/fields/samples/survey.h"

#include "core/fields/samples/profiles.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <float.h>
#include <stdlib.h>

/* The share of sign changes beside a gap that makes a band too thin to interpolate. */
#define ABRUPT_SHARE 0.1

/* A few changes of sign across a gap are tolerated; this share is not. */
#define TORN_SHARE 0.025

/* A tanh profile is straightened if that makes it this much smoother, above its rounding. */
#define STRAIGHTENING_GAIN 4.0
#define ROUNDING 1e-12

/* This near to its amplitude, such a profile has few digits left, in each precision. */
#define SINGLE_SATURATED 1e-5
#define DOUBLE_SATURATED 1e-10

typedef struct {
    double least;
    double greatest;
    bool has_gaps;
} extremes;

typedef struct {
    const cfm_lattice *lattice;
    extremes *of_row;
} scan;

CFM_INLINE extremes scan_values(const double *values, ptrdiff_t stride, int count)
{
    double least = INFINITY;
    double greatest = -INFINITY;
    double gaps = 0;
#pragma omp simd reduction(min : least) reduction(max : greatest) reduction(+ : gaps)
    for (int k = 0; k < count; k++) {
        double value = values[k * stride];
        bool finite = fabs(value) <= DBL_MAX;
        least = cfm_min(finite ? value : INFINITY, least);
        greatest = cfm_max(finite ? value : -INFINITY, greatest);
        gaps += finite ? 0.0 : 1.0;
    }
    return (extremes){least, greatest, gaps > 0};
}

CFM_KERNEL static void scan_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const scan *job = shared;
    const cfm_lattice *lattice = job->lattice;
    for (size_t row = begin; row < end; row++)
        job->of_row[row] =
            lattice->stride[2] == 1
                ? scan_values(cfm_lattice_numbered_row(lattice, row), 1, lattice->shape[2])
                : scan_values(cfm_lattice_numbered_row(lattice, row), lattice->stride[2],
                              lattice->shape[2]);
}

static bool is_two_valued(const cfm_lattice *lattice, const cfm_survey *survey, bool zeros_allowed)
{
    for (size_t row = 0; row < cfm_lattice_rows(lattice); row++) {
        const double *values = cfm_lattice_numbered_row(lattice, row);
        for (int k = 0; k < lattice->shape[2]; k++) {
            double value = values[k * lattice->stride[2]];
            if (value > survey->least && value < survey->greatest && (value != 0 || !zeros_allowed))
                return false;
        }
    }
    return true;
}

/* Whether a sample equals both its neighbours along one axis, and one along each of the others. A
 * smooth extreme between samples gives equal pairs only. */
static bool is_flat(const cfm_lattice *lattice, const int index[3], double value)
{
    int most = 0;
    for (int a = cfm_lattice_first_axis(lattice); a < 3; a++) {
        int equal = (cfm_lattice_beside(lattice, index, a, -1) == value) +
                    (cfm_lattice_beside(lattice, index, a, 1) == value);
        if (equal == 0)
            return false;
        most = equal > most ? equal : most;
    }
    return most == 2;
}

static bool has_plateau(const scan *job, double value)
{
    const cfm_lattice *lattice = job->lattice;
    for (size_t row = 0; row < cfm_lattice_rows(lattice); row++) {
        if (job->of_row[row].least != value && job->of_row[row].greatest != value)
            continue;
        int index[3] = {(int)(row / (size_t)lattice->shape[1]),
                        (int)(row % (size_t)lattice->shape[1]), 0};
        for (; index[2] < lattice->shape[2]; index[2]++)
            if (cfm_lattice_at(lattice, index) == value && is_flat(lattice, index, value))
                return true;
    }
    return false;
}

double cfm_survey_straighten(const cfm_survey *survey, double value)
{
    double amplitude = survey->amplitude;
    if ((survey->clamped[0] && value == survey->least) ||
        (survey->clamped[1] && value == survey->greatest) ||
        (amplitude > 0 && fabs(value) >= amplitude * (1 - survey->saturated)))
        return value * INFINITY;
    return amplitude > 0 ? atanh(value / amplitude) : value;
}

/* The mean logarithm of the fifth difference over the step across the interface, between two ways
 * of reading the samples. Profiles that either way has a gap in are left out. */
static double log_gain(const cfm_profiles *found, const cfm_survey *before, const cfm_survey *after)
{
    double sum = 0;
    int count = 0;
    for (int p = 0; p < found->count; p++) {
        double roughness[2];
        for (int way = 0; way < 2; way++) {
            double values[CFM_PROFILE];
            for (int i = 0; i < CFM_PROFILE; i++)
                values[i] = cfm_survey_straighten(way ? after : before, found->values[p][i]);
            roughness[way] =
                fabs(cfm_profile_difference(values, 5) / cfm_profile_difference(values, 1)) +
                ROUNDING;
        }
        double gain = log(roughness[0] / roughness[1]);
        sum += isfinite(gain) ? gain : 0;
        count += isfinite(gain);
    }
    return count ? sum / count : 0;
}

static bool is_single_precision(const cfm_profiles *found)
{
    for (int p = 0; p < found->count; p++) {
        double value = found->values[p][CFM_PROFILE / 2];
        if (fabs(value) > FLT_MAX || (double)(float)value != value)
            return false;
    }
    return true;
}

/* The amplitude is the largest sample if the profile saturates, and else a round number above. */
static void find_amplitude(const cfm_profiles *found, cfm_survey *survey)
{
    double largest = fmax(-survey->least, survey->greatest);
    double decade = pow(10, floor(log10(largest)));
    double candidates[2] = {largest, decade * ceil(largest / decade)};
    cfm_survey plain = *survey;
    cfm_survey trial = *survey;
    trial.saturated = is_single_precision(found) ? SINGLE_SATURATED : DOUBLE_SATURATED;
    double best = log(STRAIGHTENING_GAIN);
    for (int c = 0; c < 2; c++) {
        trial.amplitude = candidates[c];
        double gain = log_gain(found, &plain, &trial);
        if (gain > best) {
            best = gain;
            *survey = trial;
        }
    }
}

static void judge_band(const cfm_profiles *found, cfm_survey *survey)
{
    int broken = 0;
    int torn = 0;
    double steps = 0;
    for (int p = 0; p < found->count; p++) {
        const double *middle = found->values[p] + CFM_PROFILE / 2;
        double step = fabs(cfm_survey_straighten(survey, middle[-1]) -
                           cfm_survey_straighten(survey, middle[0]));
        broken += !isfinite(step);
        steps += isfinite(step) ? step / found->count : 0;
        torn += isnan(middle[-1]);
    }
    if (steps > 0)
        survey->step = steps * found->count / (found->count - broken);
    survey->abrupt = broken > ABRUPT_SHARE * found->count;
    survey->torn = torn > TORN_SHARE * found->count;
}

bool cfm_survey_samples(const cfm_lattice *lattice, cfm_pool *pool, cfm_survey *survey)
{
    scan job = {lattice, cfm_allocate(cfm_lattice_rows(lattice), sizeof(extremes))};
    if (!job.of_row)
        return false;
    cfm_pool_run(pool, cfm_lattice_rows(lattice), cfm_lattice_grain(lattice), scan_rows, &job);
    *survey = (cfm_survey){.least = INFINITY, .greatest = -INFINITY};
    for (size_t row = 0; row < cfm_lattice_rows(lattice); row++) {
        survey->least = cfm_min(job.of_row[row].least, survey->least);
        survey->greatest = cfm_max(job.of_row[row].greatest, survey->greatest);
        survey->has_gaps = survey->has_gaps || job.of_row[row].has_gaps;
    }
    survey->step = cfm_max(cfm_max(-survey->least, survey->greatest), DBL_MIN);
    bool flat[2] = {has_plateau(&job, survey->least), has_plateau(&job, survey->greatest)};
    survey->two_valued = is_two_valued(lattice, survey, flat[0] || flat[1]); /* sign() has zeros */
    if (!survey->two_valued) {
        cfm_profiles found;
        survey->clamped[0] = flat[0] && survey->least < 0;
        survey->clamped[1] = flat[1] && survey->greatest > 0;
        survey->one_signed = (flat[0] && survey->least == 0) || (flat[1] && survey->greatest == 0);
        cfm_profiles_find(lattice, &found);
        find_amplitude(&found, survey);
        judge_band(&found, survey);
        for (int p = 0; p < found.count; p++)
            for (int i = 0; i < CFM_PROFILE; i++)
                found.along[p][i] = cfm_survey_straighten(survey, found.along[p][i]);
        survey->noise = cfm_profiles_noise(&found);
    }
    free(job.of_row);
    return true;
}
