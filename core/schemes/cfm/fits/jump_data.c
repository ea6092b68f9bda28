#include "core/schemes/cfm/fits/jump_data.h"

#include "core/schemes/cfm/fits/media.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

typedef struct {
    cfm_corrections *corrections;
    cfm_first_fault thin; /* a surface whose data have too many gaps */
} sampling;

/* What g.x contributes to a condition. Its values cancel, as only bodies without data come with a
 * mean gradient. */
static double of_mean_gradient(const cfm_condition *condition, double slope)
{
    return slope == 0 ? 0 : (condition->flux[0] + condition->flux[1]) * slope;
}

static void sample_group(void *shared, int surface, const size_t *sections, int count)
{
    sampling *job = shared;
    const cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    cfm_sides sides = cfm_surface_sides(atlas->geometry, surface);
    cfm_points points;
    size_t numbers[CFM_BATCH];
    double read[CFM_BATCH][2];
    cfm_sections_batch(&atlas->sections, sections, count, &points, numbers);
    if (points.count && cfm_sides_read_data(corrections->problem, &sides, &points, read))
        cfm_first_fault_note(&job->thin, (size_t)surface);
    for (int i = 0; i < points.count; i++) {
        const cfm_condition *pair =
            cfm_conditions_at(&corrections->media->conditions, surface, numbers[i]);
        double slope =
            cfm_dot(corrections->problem->mean_gradient, atlas->sections.points[numbers[i]].normal);
        corrections->data[numbers[i]] =
            (cfm_jump_data){read[i][0] - of_mean_gradient(&pair[0], slope),
                            read[i][1] - of_mean_gradient(&pair[1], slope)};
    }
}

static bool has_value(cfm_jump_data data)
{
    return isfinite(data.jump + data.flux);
}

cfm_status cfm_jump_data_sample(cfm_work *work, cfm_corrections *corrections)
{
    const cfm_atlas *atlas = corrections->atlas;
    size_t count = cfm_sections_count_points(&atlas->sections);
    cfm_status status = cfm_work_claim(work, (double)(count * sizeof *corrections->data));
    if (status)
        return status;
    corrections->data = cfm_allocate_zeros(count, sizeof *corrections->data);
    if (!corrections->data)
        return cfm_fail_memory(work->error);
    sampling job = {corrections, CFM_NO_FAULT};
    cfm_sections_visit(work->pool, &atlas->sections, sample_group, &job);
    int thin = job.thin == CFM_NO_FAULT ? -1 : atlas->zones.items[job.thin].interface;
    if (thin >= 0)
        cfm_warn(work->warnings, "thin_band", CFM_SEVERITY_MAJOR, thin, NULL,
                 "The jumps of %s are sampled in too thin a band, and the order drops. Give values "
                 "at least %d cells wide on each side of the interface.",
                 cfm_problem_name_interface(work->problem, thin).text,
                 cfm_problem_degree(work->problem));
    for (size_t i = 0; i < count && !status; i++)
        if (!has_value(corrections->data[i]))
            status = cfm_atlas_check_point(work, atlas, i);
    return status;
}

bool cfm_jump_data_have_gaps(const cfm_corrections *corrections)
{
    for (size_t i = 0; i < cfm_sections_count_points(&corrections->atlas->sections); i++)
        if (!has_value(corrections->data[i]))
            return true;
    return false;
}

void cfm_jump_data_find_constants(const cfm_corrections *corrections, double *constants)
{
    const cfm_sections *sections = &corrections->atlas->sections;
    for (size_t surface = 0; surface < corrections->atlas->zones.count; surface++)
        constants[surface] = INFINITY; /* until its first point */
    for (size_t i = 0; i < cfm_sections_count_points(sections); i++) {
        double *constant = &constants[cfm_sections_surface_of(sections, i)];
        cfm_jump_data data = corrections->data[i];
        if (sections->points[i].area > 0)
            *constant =
                data.flux == 0 && (isinf(*constant) || *constant == data.jump) ? data.jump : NAN;
    }
}

void cfm_jump_data_add_potentials(cfm_corrections *corrections, const double *potentials)
{
    const cfm_atlas *atlas = corrections->atlas;
    for (size_t i = 0; i < cfm_sections_count_points(&atlas->sections); i++) {
        int body = cfm_surface_body(atlas, cfm_sections_surface_of(&atlas->sections, i));
        if (body != CFM_NO_BODY)
            corrections->data[i].jump += potentials[body];
    }
}
