#include "core/schemes/cfm/fits/sources.h"

#include "core/geometry/projection.h"
#include "core/geometry/ties.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const cfm_corrections *corrections;
    const cfm_atlas *atlas;
    double *values;
    const cfm_field **parts; /* for each zone, its own part of a shared source, or NULL */
    cfm_first_fault missing; /* a node */
} sampling;

CFM_KERNEL static bool divide(double *values, int count, double beta)
{
    double inverse = 1 / beta;
    double poison = 0; /* NaN once any value is not finite */
#pragma omp simd reduction(+ : poison)
    for (int i = 0; i < count; i++) {
        values[i] *= inverse;
        poison += values[i] * 0;
    }
    return poison == 0;
}

/* A body that holds none of the samples reads them all. */
static void read_run(const cfm_atlas *atlas, const cfm_field *whole, const cfm_field *part,
                     const int first[3], int count, double *values)
{
    const cfm_grid *grid = &atlas->zones.grid;
    int axis = grid->dim - 1;
    int degree = cfm_problem_degree(atlas->problem);
    cfm_field_evaluate_line(part ? part : whole, grid, first, axis, count, degree, values);
    int index[3] = {first[0], first[1], first[2]};
    for (int i = 0; part && i < count; i++, index[axis]++)
        if (isnan(values[i]))
            cfm_field_evaluate_line(whole, grid, index, axis, 1, degree, &values[i]);
}

static void sample_run(sampling *job, const int first[3], int count)
{
    const cfm_atlas *atlas = job->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    int zone = cfm_zone_at(&atlas->zones, first);
    const cfm_field *source = cfm_corrections_source(job->corrections, zone);
    size_t node = cfm_grid_node(grid, first);
    double *values = job->values + node;
    if (!source) {
        memset(values, 0, (size_t)count * sizeof *values);
        return;
    }
    read_run(atlas, source, job->parts[cfm_zone_at(&atlas->zones, first)], first, count, values);
    cfm_ties_settle(atlas->geometry, job->corrections->problem, source, first, grid->dim - 1, count,
                    -1, values);
    if (divide(values, count, atlas->zones.items[zone].material.beta))
        return;
    while (isfinite(job->values[node]))
        node++;
    cfm_first_fault_note(&job->missing, node);
}

static void sample_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    sampling *job = shared;
    const cfm_zones *zones = &job->atlas->zones;
    for (size_t line = begin; line < end; line++)
        for (int j = 0; j < cfm_grid_line_length(&zones->grid);) {
            int first[3];
            int count = cfm_zones_run_end(zones, line, j) - j;
            cfm_grid_line_index(&zones->grid, line, j, first);
            sample_run(job, first, count);
            j += count;
        }
}

/* Whether a zone's source is samples between the nodes, which a zone beside it reads too. */
static bool needs_part(const sampling *job, size_t zone)
{
    const cfm_zones *zones = &job->atlas->zones;
    const cfm_field *source = cfm_corrections_source(job->corrections, (int)zone);
    if (!source || !cfm_field_get_traits(source)->sampled ||
        cfm_field_on_nodes(source, &zones->grid))
        return false;
    for (int surface = 1; surface < (int)zones->count; surface++)
        if (cfm_field_same(cfm_source_beside(job->corrections, surface, CFM_INSIDE), source) &&
            cfm_field_same(cfm_source_beside(job->corrections, surface, CFM_OUTSIDE), source))
            return true;
    return false;
}

/* Zones that meet differ in depth by one, so two parts of a source serve all its zones. */
typedef struct {
    const cfm_atlas *atlas;
    int parity;
} layer;

static bool in_layer(const void *user, const double point[3])
{
    const layer *own = user;
    const cfm_zones *zones = &own->atlas->zones;
    double wrapped[3];
    for (int k = 0; k < 3; k++)
        wrapped[k] = cfm_grid_wrap_coordinate(&zones->grid, k, point[k]);
    return zones->items[cfm_geometry_zone_of(own->atlas->geometry, wrapped)].depth % 2 ==
           own->parity;
}

/* `owned` has a place for each zone. */
static cfm_status split_sources(cfm_work *work, sampling *job, cfm_field **owned)
{
    const cfm_zones *zones = &job->atlas->zones;
    cfm_status status = CFM_OK;
    for (size_t z = 0; z < zones->count && !status; z++) {
        const cfm_field *source = cfm_corrections_source(job->corrections, (int)z);
        layer own = {job->atlas, zones->items[z].depth % 2};
        if (!needs_part(job, z))
            continue;
        for (size_t earlier = 0; earlier < z; earlier++)
            if (owned[earlier] && zones->items[earlier].depth % 2 == own.parity &&
                cfm_field_same(cfm_corrections_source(job->corrections, (int)earlier), source))
                job->parts[z] = owned[earlier];
        if (job->parts[z])
            continue;
        cfm_field *wrapped = NULL;
        status =
            cfm_work_claim(work, 8.0 * (double)cfm_grid_nodes(&cfm_field_frame(source)->local));
        if (!status)
            status = cfm_field_create_wrapped(source, &zones->grid, &wrapped, work->error);
        if (!status)
            status =
                cfm_field_create_part(wrapped, in_layer, &own, work->pool, &owned[z], work->error);
        cfm_field_destroy(wrapped);
        job->parts[z] = owned[z];
    }
    return status;
}

/* Beside a wall or a narrow gap, a zone may hold too few of the samples to tell its own source. */
static void check_parts(cfm_work *work, const sampling *job)
{
    const cfm_atlas *atlas = job->atlas;
    for (const cfm_band_node *node = atlas->band.nodes;
         node < atlas->band.nodes + atlas->band.count; node++) {
        const cfm_field *part = job->parts[cfm_zone_at(&atlas->zones, node->index)];
        if (!part)
            continue;
        double point[3];
        cfm_points points;
        cfm_values values;
        points.count = 1;
        cfm_grid_point(&atlas->zones.grid, node->index, point);
        cfm_points_set(&points, &atlas->zones.grid, 0, point);
        cfm_field_evaluate(part, &points, 3, 0, &values);
        if (values.degree[0] >= 2)
            continue;
        int surface = cfm_band_crossings(&atlas->zones, node, UINT32_MAX).surfaces[0];
        cfm_warn(
            work->warnings, "under_resolved", CFM_SEVERITY_MAJOR,
            atlas->zones.items[surface].interface, point,
            "Near %s a region holds too few samples of the source that it shares, and the order "
            "drops. Give the source at the nodes, or give each region its own.",
            cfm_format_point(atlas->zones.grid.dim, point).text);
        return;
    }
}

static cfm_status sample_all(cfm_work *work, sampling *job)
{
    const cfm_zones *zones = &job->atlas->zones;
    cfm_field **owned = cfm_allocate_zeros(zones->count, sizeof(cfm_field *));
    job->parts = cfm_allocate_zeros(zones->count, sizeof(cfm_field *));
    cfm_status status = job->values && owned && job->parts ? split_sources(work, job, owned)
                                                           : cfm_fail_memory(work->error);
    if (!status)
        cfm_pool_run(work->pool, cfm_grid_lines(&zones->grid), cfm_grid_line_grain(&zones->grid),
                     sample_lines, job);
    if (!status)
        check_parts(work, job);
    for (size_t z = 0; owned && z < zones->count; z++)
        cfm_field_destroy(owned[z]);
    free(owned);
    free(job->parts);
    return status;
}

cfm_status cfm_sources_at_nodes(cfm_work *work, const cfm_corrections *corrections,
                                double **sources)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_zones *zones = &atlas->zones;
    const cfm_grid *grid = &zones->grid;
    bool any = false;
    for (size_t z = 0; z < zones->count; z++)
        any = any || !cfm_field_is_zero(cfm_corrections_source(corrections, (int)z));
    cfm_status status = any ? cfm_work_claim(work, 8.0 * (double)cfm_grid_nodes(grid)) : CFM_OK;
    if (!any || status)
        return status;
    *sources = cfm_allocate(cfm_grid_nodes(grid), sizeof(double));
    sampling job = {corrections, atlas, *sources, NULL, CFM_NO_FAULT};
    status = sample_all(work, &job);
    if (status || job.missing == CFM_NO_FAULT)
        return status;
    int index[3];
    double point[3];
    cfm_grid_index(grid, job.missing, index);
    cfm_grid_point(grid, index, point);
    return cfm_problem_fail_missing(
        work->problem, cfm_corrections_source(corrections, (int)cfm_zone_at(zones, index)), point,
        "a node of its own region", work->error);
}
