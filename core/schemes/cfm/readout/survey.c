#include "core/schemes/cfm/readout/survey.h"

#include "core/geometry/projection.h"
#include "core/problem/coefficients.h"
#include "core/schemes/cfm/readout/traces.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Enough to find the greatest values to within a small factor. */
enum { MOST_SAMPLES = 2048, GRAIN = 64 };

/* A central difference of five nodes errs by the fifth difference over this. */
#define FIFTH_DIFFERENCES 30.0

typedef struct {
    const cfm_readout *readout;
    size_t stride; /* between the sections that are sampled */
} sampling;

typedef struct {
    int zone;
    cfm_zone_survey found;
} sample;

static double length(const double v[3])
{
    return sqrt(cfm_dot(v, v));
}

static double source_at(const cfm_readout *readout, int zone, const double x[3])
{
    const cfm_problem *problem = readout->solution->problem;
    cfm_points points;
    double values[CFM_BATCH];
    points.count = 1;
    cfm_points_set(&points, &problem->grid, 0, x);
    cfm_problem_read_field(problem,
                           cfm_zone_source(&cfm_readout_geometry(readout)->zones, problem, zone),
                           &points, values);
    return values[0];
}

static void sample_side(const cfm_surface_window *window, const cfm_surface_point *point,
                        const cfm_trace *trace, int side, cfm_list *out)
{
    const cfm_atlas *atlas = window->readout->corrections->atlas;
    sample own = {cfm_zone_beside(&atlas->zones, window->surface, side), .found = {0}};
    if (!cfm_readout_solves(window->readout, own.zone))
        return;
    double gradient[3];
    double change[3];
    cfm_window_read(&window->windows[side], point->x, gradient);
    cfm_block_read(&window->windows[side].of_value, point->x, change);
    for (int k = 0; k < 3; k++)
        change[k] -= gradient[k];
    own.found = (cfm_zone_survey){length(gradient),
                                  fabs(source_at(window->readout, own.zone, point->x)),
                                  cfm_window_roughness(&window->windows[side]),
                                  fabs(trace->flux[side]),
                                  .fair = trace->doubt / FIFTH_DIFFERENCES,
                                  length(change)};
    if (cfm_surface_is_coupled(atlas, window->surface))
        own.found.miss = fabs(trace->flux[side] - trace->read_flux[side]);
    memcpy(own.found.at, point->x, sizeof own.found.at);
    cfm_list_append(out, &own);
}

static bool is_in_box(const cfm_grid *grid, const double x[3])
{
    bool within = true;
    for (int k = 0; k < grid->dim; k++)
        within = within && x[k] >= grid->min[k] && x[k] <= grid->max[k];
    return within;
}

static void sample_sections(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const sampling *job = shared;
    const cfm_atlas *atlas = job->readout->corrections->atlas;
    for (size_t s = begin * job->stride; s < end * job->stride; s += job->stride) {
        const cfm_surface_point *point =
            &atlas->sections.points[s * (size_t)atlas->sections.points_each];
        if (point->area == 0 || !is_in_box(&atlas->zones.grid, point->x))
            continue;
        cfm_surface_window window;
        cfm_surface_window_open(&window, job->readout, atlas->sections.sites.items[s].surface,
                                point->x, CFM_BOTH_WINDOWS);
        cfm_trace trace = cfm_trace_at(&window, point->x, point->normal);
        for (int side = 0; side < 2; side++)
            sample_side(&window, point, &trace, side, out);
    }
}

static void keep_greatest(cfm_zone_survey *all, const cfm_zone_survey *one)
{
    if (one->miss > all->miss) {
        all->miss = one->miss;
        memcpy(all->at, one->at, sizeof all->at);
    }
    all->gradient = cfm_max(one->gradient, all->gradient);
    all->source = cfm_max(one->source, all->source);
    all->roughness = cfm_max(one->roughness, all->roughness);
    all->flux = cfm_max(one->flux, all->flux);
    all->fair = cfm_max(one->fair, all->fair);
    all->change = cfm_max(one->change, all->change);
}

cfm_zone_survey *cfm_survey_zones(cfm_pool *pool, const cfm_readout *readout)
{
    const cfm_atlas *atlas = readout->corrections->atlas;
    size_t sections = atlas->sections.sites.count;
    sampling job = {readout, 1 + sections / MOST_SAMPLES};
    cfm_list samples = CFM_LIST(sample);
    cfm_zone_survey *zones = NULL;
    if (cfm_collect(pool, cfm_pool_pieces(sections, job.stride), GRAIN, sample_sections, &job,
                    &samples))
        zones = cfm_allocate_zeros(atlas->zones.count, sizeof *zones);
    const sample *items = samples.items;
    for (size_t i = 0; zones && i < samples.count; i++)
        keep_greatest(&zones[items[i].zone], &items[i].found);
    free(samples.items);
    return zones;
}
