#include "core/schemes/cfm/fits/conditions.h"

#include "core/problem/coefficients.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/continuation.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static bool varies(const cfm_field *field)
{
    return field && !cfm_field_get_traits(field)->constant;
}

static bool any_varies(const cfm_problem *problem)
{
    bool found = false;
    for (size_t region = 0; region < problem->region_count; region++)
        found = found || isnan(problem->media[region].material.beta);
    for (size_t k = 0; k < problem->interface_count; k++)
        found = found || varies(problem->interfaces[k].resistance) ||
                problem->interfaces[k].condition.alpha_field;
    return found;
}

/* The beta that sides.h divided a body's condition by, or else the side's own. */
static void read_beta(const cfm_corrections *corrections, const cfm_site *section, int side,
                      const cfm_points *points, double beta[6][CFM_BATCH])
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_material *material = cfm_material_beside(&atlas->zones, section->surface, side);
    int body = cfm_surface_body(atlas, section->surface);
    bool cancels = body != CFM_NO_BODY && atlas->problem->interfaces[body].condition.kind;
    uint32_t site = cancels || !cfm_field_may_jump(material->beta_fields[0])
                        ? CFM_NONE
                        : cfm_sites_nearest(&atlas->sites, section->surface, section->centre);
    if (site == CFM_NONE)
        cfm_material_read_beta(atlas->problem, material, points, beta);
    else
        cfm_side_beta(corrections, atlas->sites.items[site].patch, side, points, beta[0]);
}

/* Returns how many points the section has. A negative resistance or alpha, or a beta that is not
 * positive, gives NaN. */
static int read_section(const cfm_corrections *corrections, size_t number, size_t *numbers,
                        cfm_condition (*pairs)[2])
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_site *section = &atlas->sections.sites.items[number];
    cfm_sides sides = cfm_surface_sides(atlas->geometry, section->surface);
    cfm_points points;
    double beta[6][CFM_BATCH];
    cfm_sections_batch(&atlas->sections, &number, 1, &points, numbers);
    cfm_sides_read_conditions(atlas->problem, &sides, &points, pairs);
    int only = cfm_sides_only_solved(&sides);
    for (int side = 0; side < 2; side++) {
        if (!cfm_material_is_solved(sides.material[side]))
            continue;
        read_beta(corrections, section, side, &points, beta);
        for (int i = 0; i < points.count; i++) {
            cfm_condition *pair = pairs[i];
            bool negative = only < 0 ? pair[0].flux[CFM_OUTSIDE] > 0 : pair[0].value[side] < 0;
            pair[0].flux[side] *= negative || (only < 0 && beta[0][i] <= 0) ? NAN : beta[0][i];
            pair[1].flux[side] *= beta[0][i];
        }
    }
    return points.count;
}

typedef struct {
    const cfm_corrections *corrections;
    cfm_conditions *conditions;
} reading;

static void read_sections(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const reading *job = shared;
    for (size_t section = begin; section < end; section++) {
        size_t numbers[CFM_BATCH];
        cfm_condition pairs[CFM_BATCH][2];
        for (int i = read_section(job->corrections, section, numbers, pairs); i-- > 0;)
            memcpy(job->conditions->of_point[numbers[i]], pairs[i], sizeof pairs[i]);
    }
}

static cfm_status read_each_point(cfm_work *work, const cfm_corrections *corrections,
                                  cfm_conditions *conditions)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_sections *sections = &atlas->sections;
    size_t count = cfm_sections_count_points(sections);
    cfm_status status = cfm_work_claim(work, (double)(count * sizeof *conditions->of_point));
    if (status)
        return status;
    conditions->of_point = cfm_allocate_zeros(count, sizeof *conditions->of_point);
    if (!conditions->of_point)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, sections->sites.count, CFM_BATCH, read_sections,
                 &(reading){corrections, conditions});
    for (size_t i = 0; i < count && !status; i++)
        if (!cfm_conditions_are_finite(conditions->of_point[i]))
            status = cfm_atlas_check_point(work, atlas, i);
    return status;
}

cfm_status cfm_conditions_read(cfm_work *work, const cfm_corrections *corrections,
                               cfm_conditions *conditions)
{
    const cfm_atlas *atlas = corrections->atlas;
    *conditions = (cfm_conditions){
        .of_surface = cfm_allocate(atlas->zones.count, sizeof *conditions->of_surface)};
    if (!conditions->of_surface)
        return cfm_fail_memory(work->error);
    for (size_t surface = 0; surface < atlas->zones.count; surface++)
        conditions->of_surface[surface][0] = conditions->of_surface[surface][1] =
            (cfm_condition){{NAN, NAN}, {NAN, NAN}};
    const cfm_sections *sections = &atlas->sections;
    for (size_t s = 0; s < sections->sites.count; s++) {
        int surface = sections->sites.items[s].surface;
        if (cfm_conditions_are_finite(conditions->of_surface[surface]))
            continue;
        size_t numbers[CFM_BATCH];
        cfm_condition pairs[CFM_BATCH][2];
        if (read_section(corrections, s, numbers, pairs))
            memcpy(conditions->of_surface[surface], pairs[0], sizeof pairs[0]);
    }
    return any_varies(atlas->problem) ? read_each_point(work, corrections, conditions) : CFM_OK;
}

void cfm_conditions_release(cfm_conditions *conditions)
{
    free(conditions->of_surface);
    free(conditions->of_point);
}
