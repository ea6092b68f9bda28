/* Turns masks, clamped bands, tanh profiles and noisy values into samples that interpolate well,
 * and says what was done. */
#include "core/fields/samples/samples.h"

#include "core/fields/samples/mask.h"
#include "core/fields/samples/smoothing.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <string.h>

/* The share of a mask's surface that a blur wears away, for each direction in which it can bend. A
 * ball of 10 samples' radius has less, and a porous medium with grains of 3 samples has more. */
#define ROUGH_SHARE 0.05

/* In cells: less noise than the first changes u by under 1e-5 of its range, and less than the
 * second changes kappa by under 1e-4 of itself. Beyond the third it is the shape itself. */
#define HARMLESS_NOISE 1e-4
#define HARMLESS_TO_KAPPA 1e-7
#define WORST_NOISE 0.25

/* Unfiltered noise of e cells changes u by about this many times e R of a jump that follows kappa,
 * on a body of R cells' radius. It was measured on bubbles, up to a contrast of 1000. */
#define KAPPA_SENSITIVITY 20.0

/* Shares of u's range. The estimates are rough, so a warning comes at half of 0.1%. */
#define MINOR_ERROR 5e-4
#define MAJOR_ERROR 1e-2

/* In standard deviations: how far the filter may move the interface past a sample. */
#define LARGEST_SHIFT 5.0

static void run_rows(cfm_work *work, cfm_task task, cfm_sampled_level_set *own)
{
    cfm_pool_run(work->pool, cfm_lattice_rows(&own->lattice), cfm_lattice_grain(&own->lattice),
                 task, own);
}

/* A mask's phi: -1 inside and 1 outside. */
static double step_of(const cfm_sampled_level_set *own, double value)
{
    if (isnan(value))
        return value;
    if (own->survey.least < 0 && own->survey.greatest > 0)
        return own->base.sign * value <= 0 ? -1 : 1;
    return value != 0 ? -1 : 1;
}

static void convert_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_sampled_level_set *own = shared;
    const cfm_lattice *lattice = &own->lattice;
    for (size_t row = begin; row < end; row++) {
        const double *values = cfm_lattice_numbered_row(lattice, row);
        double *out = own->conditioned + row * (size_t)lattice->shape[2];
        for (int k = 0; k < lattice->shape[2]; k++) {
            double value = values[k * lattice->stride[2]];
            out[k] = own->base.shape == CFM_SHAPE_MASK
                         ? step_of(own, value)
                         : own->base.sign * cfm_survey_straighten(&own->survey, value);
        }
    }
}

/* Gives the level set a packed copy of phi, which may be changed. */
static cfm_status convert(cfm_work *work, cfm_sampled_level_set *own)
{
    size_t count = cfm_lattice_count(&own->lattice);
    cfm_status status = cfm_work_claim(work, (double)count * sizeof(double));
    if (status)
        return status;
    own->conditioned = cfm_allocate(count, sizeof(double));
    if (!own->conditioned)
        return cfm_fail_memory(work->error);
    run_rows(work, convert_rows, own);
    cfm_lattice_repoint(&own->lattice, own->conditioned);
    own->base.sign = 1;
    return CFM_OK;
}

static void read_signs_of_rows(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_sampled_level_set *own = shared;
    const cfm_lattice *lattice = &own->lattice;
    for (size_t row = begin; row < end; row++)
        cfm_signs_take(cfm_lattice_numbered_row(lattice, row), lattice->stride[2], own->base.sign,
                       lattice->shape[2], own->signs.of + row * (size_t)lattice->shape[2]);
}

static cfm_status read_signs(cfm_work *work, cfm_sampled_level_set *own)
{
    memcpy(own->signs.shape, own->lattice.shape, sizeof own->signs.shape);
    cfm_status status = cfm_work_claim(work, (double)cfm_signs_count(&own->signs));
    if (status)
        return status;
    own->signs.of = cfm_allocate(cfm_signs_count(&own->signs), 1);
    if (!own->signs.of)
        return cfm_fail_memory(work->error);
    run_rows(work, read_signs_of_rows, own);
    if (own->survey.has_gaps && !cfm_signs_fill(&own->signs, &own->gaps))
        return cfm_fail_memory(work->error);
    return CFM_OK;
}

/* Whether the samples have a body on both sides of a periodic seam. Unless they are to be filtered,
 * that matters only if they stop short of it. */
static bool crosses_seam(const cfm_level_set *level_set, bool filtered)
{
    const cfm_lattice *lattice = &cfm_samples_of(level_set->field)->lattice;
    for (int k = 0; k < lattice->dim; k++) {
        int a = level_set->grid.periodic[k] ? cfm_lattice_axis_along(lattice, k) : -1;
        double period = level_set->grid.max[k] - level_set->grid.min[k];
        if (a < 0 || (!filtered && fabs(lattice->step[a][k]) * (lattice->shape[a] - 0.5) > period))
            continue;
        int p = (a + 1) % 3;
        int q = (a + 2) % 3;
        int index[3] = {0};
        uint8_t shared = 0; /* the signs that both ends of some row have */
        for (index[p] = 0; index[p] < lattice->shape[p]; index[p]++)
            for (index[q] = 0; index[q] < lattice->shape[q]; index[q]++)
                shared |= cfm_sign_of(cfm_lattice_at(lattice, index)) &
                          cfm_sign_of(cfm_lattice_beside(lattice, index, a, lattice->shape[a] - 1));
        if (shared == CFM_SIGN_MIXED)
            return true;
    }
    return false;
}

/* Elsewhere phi need not be periodic, and is read from one side of a seam. */
static cfm_status wrap(cfm_work *work, cfm_sampled_level_set *own)
{
    cfm_status status =
        cfm_field_create_wrapped(own->base.field, &own->base.grid, &own->wrapped, work->error);
    if (status)
        return status;
    const cfm_samples *wrapped = cfm_samples_of(own->wrapped);
    own->base.field = own->wrapped;
    own->lattice = wrapped->lattice;
    return cfm_work_claim(
        work, wrapped->copy ? (double)cfm_lattice_count(&own->lattice) * sizeof(double) : 0);
}

static cfm_level_shape shape_of(const cfm_survey *survey, bool marked_as_mask)
{
    if (survey->two_valued && (marked_as_mask || (survey->least <= 0 && survey->greatest >= 0)))
        return CFM_SHAPE_MASK;
    if (survey->abrupt)
        return CFM_SHAPE_ABRUPT;
    return cfm_survey_is_bent(survey) || survey->has_gaps ? CFM_SHAPE_BANDED : CFM_SHAPE_WHOLE;
}

static cfm_status blur(cfm_work *work, cfm_sampled_level_set *own)
{
    cfm_thin_parts thin;
    cfm_status status = cfm_mask_blur(work, &own->signs, own->conditioned, &thin);
    own->step = 1;
    own->base.has_corners = !status && thin.share > ROUGH_SHARE * (own->lattice.dim - 1);
    if (own->base.has_corners)
        cfm_lattice_point(&own->lattice, thin.at, own->base.corner);
    return status;
}

/* In cells of the samples. */
static double noise_of(const cfm_sampled_level_set *own)
{
    double noise = own->survey.noise / own->survey.step;
    double harmless = own->base.uses_kappa ? HARMLESS_TO_KAPPA : HARMLESS_NOISE;
    return own->base.shape < CFM_SHAPE_ABRUPT && noise > harmless && noise < WORST_NOISE ? noise
                                                                                         : 0;
}

static cfm_status filter(cfm_work *work, cfm_sampled_level_set *own)
{
    const cfm_grid *local = &cfm_samples_of(own->base.field)->frame.local;
    own->base.uncertainty = LARGEST_SHIFT * noise_of(own) * cfm_grid_largest_spacing(local);
    return cfm_filter_noise(work, &own->lattice, own->survey.noise, own->step, own->conditioned,
                            &own->damping);
}

cfm_status cfm_samples_condition(cfm_work *work, cfm_sampled_level_set *own)
{
    const cfm_samples *samples = cfm_samples_of(own->base.field);
    const cfm_survey *survey = &own->survey;
    own->lattice = samples->lattice;
    if (!cfm_survey_samples(&own->lattice, work->pool, &own->survey))
        return cfm_fail_memory(work->error);
    if (survey->torn || survey->least > survey->greatest)
        return cfm_fail(
            work->error, CFM_INVALID, samples->field.place,
            "the band of values in this level set is too thin to part its inside from "
            "its outside: give values at least %d cells wide on each side of the interface",
            own->base.degree);
    own->step = survey->step;
    own->base.shape = shape_of(survey, samples->is_mask);
    bool rebuilt = own->base.shape >= CFM_SHAPE_ABRUPT;
    bool noisy = noise_of(own) > 0;
    cfm_status status = rebuilt || crosses_seam(&own->base, noisy) ? wrap(work, own) : CFM_OK;
    if (!status && (rebuilt || noisy || cfm_survey_is_bent(survey)))
        status = convert(work, own);
    if (!status && noisy)
        status = filter(work, own);
    if (!status)
        status = read_signs(work, own);
    if (status || !rebuilt)
        return status;
    return own->base.shape == CFM_SHAPE_MASK
               ? blur(work, own)
               : cfm_continue_band(work, &own->lattice, &own->signs, own->conditioned);
}

/* ---- Warnings ---- */

static void warn_of_mask(const cfm_level_set *level_set, const cfm_warning_subject *subject)
{
    if (level_set->has_corners)
        cfm_warn(subject->warnings, "mask", CFM_SEVERITY_MAJOR, subject->interface,
                 level_set->corner,
                 "The level set of %s is a mask with parts only a few cells wide, as near %s, and "
                 "smoothing it changes their size. Send the image as \"voxels\", which keeps every "
                 "voxel as it is and is much faster.",
                 subject->name, cfm_format_point(level_set->grid.dim, level_set->corner).text);
    else
        cfm_warn(subject->warnings, "mask",
                 subject->uses_kappa ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, subject->interface,
                 NULL,
                 "The level set of %s has only two values. It was smoothed, which places the "
                 "interface to a fraction of a cell and leaves kappa unreliable: send a signed "
                 "distance for full accuracy, or a scan as \"voxels\".",
                 subject->name);
}

/* For a body half as wide as the samples, which the filter may have moved by the noise. */
static void warn_of_noise(const cfm_sampled_level_set *own, const cfm_warning_subject *subject)
{
    const int *shape = own->lattice.shape;
    double noise = noise_of(own);
    double radius = cfm_max(cfm_max(shape[0], shape[1]), shape[2]) / 4;
    double error = noise / radius +
                   (subject->uses_kappa ? KAPPA_SENSITIVITY * own->damping * noise * radius : 0);
    if (error > MINOR_ERROR)
        cfm_warn(
            subject->warnings, "noisy_level_set",
            error > MAJOR_ERROR ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, subject->interface, NULL,
            "The level set of %s has noise of about %.1g of a cell. What filtering leaves of it "
            "may change u by %.1g of its range. For full accuracy, send smoother samples.",
            subject->name, noise, error);
}

void cfm_samples_warn(const cfm_sampled_level_set *own, const cfm_warning_subject *subject)
{
    if (own->base.shape == CFM_SHAPE_MASK && own->survey.least < own->survey.greatest)
        warn_of_mask(&own->base, subject);
    if (own->base.shape == CFM_SHAPE_ABRUPT)
        cfm_warn(
            subject->warnings, "thin_band",
            subject->uses_kappa ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, subject->interface, NULL,
            "The level set of %s is cut off within a cell of the interface, and was continued "
            "smoothly from there. For full accuracy, give values at least %d cells wide on each "
            "side.",
            subject->name, own->base.degree);
    warn_of_noise(own, subject);
    if (own->survey.one_signed)
        cfm_warn(subject->warnings, "under_resolved", CFM_SEVERITY_MAJOR, subject->interface, NULL,
                 "The level set of %s falls to a plateau of zeros and never changes sign. For a "
                 "volume fraction, subtract 0.5 and set positive_inside; for labels, send a mask "
                 "of each.",
                 subject->name);
    if (own->gaps.kind == CFM_GAPS_CROSSED) {
        const int *cell = own->gaps.cell;
        double at[3];
        cfm_lattice_point(&own->lattice, (double[3]){cell[0], cell[1], cell[2]}, at);
        cfm_level_set_warn_of_guess(&own->base, subject, at,
                                    "Give values all along the interface, on both of its sides.");
    }
}
