#include "core/schemes/cfm/fits/jump_data.h"

#include "core/geometry/projection.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

bool cfm_jump_data_read(const cfm_problem *problem, const cfm_atlas *atlas, int surface,
                        const cfm_surface_point *const *points, int count, cfm_jump_data *data)
{
    cfm_points batch;
    batch.count = count;
    for (int i = 0; i < count; i++) {
        cfm_points_set(&batch, &atlas->zones.grid, i, points[i]->x);
        for (int k = 0; k < 3; k++)
            batch.normal[k][i] = points[i]->normal[k];
    }
    cfm_sides sides = cfm_surface_sides(atlas->geometry, surface);
    double read[CFM_BATCH][2];
    bool lowered = cfm_sides_read_data(problem, &sides, &batch, read);
    for (int i = 0; i < count; i++)
        data[i] = (cfm_jump_data){read[i][0], read[i][1]};
    return lowered;
}

typedef struct {
    const cfm_problem *problem;
    const cfm_atlas *atlas;
    cfm_jump_data *data;
    cfm_first_fault thin; /* a surface whose data have too many gaps */
} sampling;

static void sample_group(void *shared, int surface, const size_t *numbers, int sections)
{
    sampling *job = shared;
    const cfm_sections *all = &job->atlas->sections;
    const cfm_surface_point *points[CFM_BATCH];
    cfm_jump_data data[CFM_BATCH];
    int count = 0;
    for (int s = 0; s < sections; s++)
        for (int p = 0; p < all->points_each; p++) {
            size_t number = numbers[s] * (size_t)all->points_each + (size_t)p;
            job->data[number] = (cfm_jump_data){NAN, NAN};
            if (all->points[number].area > 0)
                points[count++] = &all->points[number];
        }
    if (count && cfm_jump_data_read(job->problem, job->atlas, surface, points, count, data))
        cfm_first_fault_note(&job->thin, (size_t)surface);
    for (int i = 0; i < count; i++)
        job->data[points[i] - all->points] = data[i];
}

static void sample_sections(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const sampling *job = shared;
    const cfm_sections *sections = &job->atlas->sections;
    cfm_sites_by_surface(sections->sites.items, begin, end, CFM_BATCH / sections->points_each,
                         sample_group, shared);
}

static bool within_box(const cfm_grid *grid, const double x[3])
{
    bool within = true;
    for (int k = 0; k < grid->dim; k++)
        within = within && (grid->periodic[k] || (x[k] >= grid->min[k] && x[k] <= grid->max[k]));
    return within;
}

static cfm_status check_data(cfm_work *work, const cfm_atlas *atlas, const cfm_jump_data *data,
                             size_t count)
{
    const cfm_sections *sections = &atlas->sections;
    for (size_t i = 0; i < count; i++) {
        const cfm_surface_point *point = &sections->points[i];
        if (isfinite(data[i].jump + data[i].flux) || point->area == 0 ||
            !within_box(&atlas->zones.grid, point->x))
            continue;
        int surface = sections->sites.items[i / (size_t)sections->points_each].surface;
        cfm_sides sides = cfm_surface_sides(atlas->geometry, surface);
        if (cfm_sides_check_at(work->problem, &sides, point->x, point->normal, work->error))
            return CFM_INVALID;
    }
    return CFM_OK;
}

cfm_status cfm_jump_data_sample(cfm_work *work, const cfm_atlas *atlas, cfm_jump_data **data)
{
    const cfm_sections *sections = &atlas->sections;
    size_t count = sections->sites.count * (size_t)sections->points_each;
    *data = cfm_allocate(count, sizeof **data);
    if (!*data)
        return cfm_fail_memory(work->error);
    sampling job = {work->problem, atlas, *data, CFM_NO_FAULT};
    cfm_pool_run(work->pool, sections->sites.count, CFM_BATCH, sample_sections, &job);
    int thin = job.thin == CFM_NO_FAULT ? -1 : atlas->zones.items[job.thin].interface;
    if (thin >= 0)
        cfm_warn(work->warnings, "thin_band", CFM_SEVERITY_MAJOR, thin, NULL,
                 "The jumps of %s are sampled in too thin a band, and the order drops. Give values "
                 "at least %d cells wide on each side of the interface.",
                 cfm_problem_name_interface(work->problem, thin).text,
                 cfm_problem_degree(work->problem));
    return check_data(work, atlas, *data, count);
}

bool cfm_jump_data_have_gaps(const cfm_corrections *corrections)
{
    const cfm_sections *sections = &corrections->atlas->sections;
    const cfm_jump_data *data = corrections->data;
    for (size_t i = 0; i < sections->sites.count * (size_t)sections->points_each; i++)
        if (sections->points[i].area > 0 && !isfinite(data[i].jump + data[i].flux))
            return true;
    return false;
}
