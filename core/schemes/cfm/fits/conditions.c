#include "core/schemes/cfm/fits/conditions.h"

#include "core/problem/coefficients.h"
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

/* A negative resistance or alpha, or a beta that is not positive, gives NaN. */
static void read_points(const cfm_atlas *atlas, int surface, cfm_points *points,
                        cfm_condition (*pairs)[2])
{
    cfm_sides sides = cfm_surface_sides(atlas->geometry, surface);
    double beta[6][CFM_BATCH];
    cfm_sides_read_conditions(atlas->problem, &sides, points, pairs);
    int only = cfm_sides_only_solved(&sides);
    for (int side = 0; side < 2; side++) {
        if (!cfm_material_is_solved(sides.material[side]))
            continue;
        cfm_material_read_beta(atlas->problem, sides.material[side], points, beta);
        for (int i = 0; i < points->count; i++) {
            cfm_condition *pair = pairs[i];
            bool negative = only < 0 ? pair[0].flux[CFM_OUTSIDE] > 0 : pair[0].value[side] < 0;
            pair[0].flux[side] *= negative || beta[0][i] <= 0 ? NAN : beta[0][i];
            pair[1].flux[side] *= beta[0][i];
        }
    }
}

typedef struct {
    const cfm_atlas *atlas;
    cfm_conditions *conditions;
} reading;

static void read_group(void *shared, int surface, const size_t *sections, int count)
{
    const reading *job = shared;
    size_t numbers[CFM_BATCH];
    cfm_points points;
    cfm_condition pairs[CFM_BATCH][2];
    cfm_sections_batch(&job->atlas->sections, sections, count, &points, numbers);
    if (points.count)
        read_points(job->atlas, surface, &points, pairs);
    for (int i = 0; i < points.count; i++)
        memcpy(job->conditions->of_point[numbers[i]], pairs[i], sizeof pairs[i]);
}

static cfm_status read_each_point(cfm_work *work, const cfm_atlas *atlas,
                                  cfm_conditions *conditions)
{
    const cfm_sections *sections = &atlas->sections;
    size_t count = cfm_sections_count_points(sections);
    cfm_status status = cfm_work_claim(work, (double)(count * sizeof *conditions->of_point));
    if (status)
        return status;
    conditions->of_point = cfm_allocate_zeros(count, sizeof *conditions->of_point);
    if (!conditions->of_point)
        return cfm_fail_memory(work->error);
    cfm_sections_visit(work->pool, sections, read_group, &(reading){atlas, conditions});
    for (size_t i = 0; i < count && !status; i++)
        if (!cfm_conditions_are_finite(conditions->of_point[i]))
            status = cfm_atlas_check_point(work, atlas, i);
    return status;
}

cfm_status cfm_conditions_read(cfm_work *work, const cfm_atlas *atlas, cfm_conditions *conditions)
{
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
        cfm_points points;
        size_t numbers[CFM_BATCH];
        cfm_sections_batch(sections, &s, 1, &points, numbers);
        points.count = 1;
        read_points(atlas, surface, &points, conditions->of_surface + surface);
    }
    return any_varies(atlas->problem) ? read_each_point(work, atlas, conditions) : CFM_OK;
}

void cfm_conditions_release(cfm_conditions *conditions)
{
    free(conditions->of_surface);
    free(conditions->of_point);
}
