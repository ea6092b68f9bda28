#include "core/schemes/cfm/fits/sampling.h"

#include "core/fields/line_reader.h"
#include "core/geometry/projection.h"
#include "core/geometry/ties.h"
#include "core/problem/coefficients.h"
#include "core/schemes/cfm/fits/terms.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    const cfm_corrections *corrections;
    const cfm_atlas *atlas;
    cfm_term term;
    const double *roots;
    double *values;
    const cfm_field **parts; /* for each zone, its own part of a shared field, or NULL */
    cfm_first_fault missing; /* the first node of a run */
    atomic_bool starved;
} sampling;

/* A zone's part of some samples is read with this degree, and is too sparse if that falls below the
 * second. */
enum { PART_DEGREE = 3, LEAST_PART_DEGREE = 2 };

/* A body that holds none of the samples reads them all. */
static void read_run(cfm_line_reader *reader, const cfm_field *whole, const cfm_field *part,
                     const int first[3], int count, double *values)
{
    int axis = reader->grid->dim - 1;
    cfm_line_read(reader, part ? part : whole, first, count, values);
    int index[3] = {first[0], first[1], first[2]};
    for (int i = 0; part && i < count; i++, index[axis]++)
        if (isnan(values[i]))
            cfm_line_read(reader, whole, index, 1, &values[i]);
}

static void sample_run(sampling *job, cfm_line_reader *reader, const int first[3], int count)
{
    const cfm_atlas *atlas = job->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    int zone = cfm_zone_at(&atlas->zones, first);
    const cfm_field *field = cfm_term_field(job->corrections, job->term, zone);
    size_t node = cfm_grid_node(grid, first);
    double *values = job->values + node;
    if (!field) {
        for (int i = 0; i < count; i++)
            values[i] = job->term == CFM_ROOT_TERM;
        return;
    }
    read_run(reader, field, job->parts[zone], first, count, values);
    cfm_ties_settle(atlas->geometry, job->corrections->problem, field, first, grid->dim - 1, count,
                    -1, values);
    if (!cfm_term_convert(&atlas->zones.items[zone], job->term,
                          job->roots ? job->roots + node : NULL, count, values))
        cfm_first_fault_note(&job->missing, node);
}

static void sample_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    sampling *job = shared;
    const cfm_zones *zones = &job->atlas->zones;
    cfm_line_reader reader = {&zones->grid, .degree = cfm_problem_degree(job->atlas->problem)};
    for (size_t line = begin; line < end; line++)
        for (int j = 0; j < cfm_grid_line_length(&zones->grid);) {
            int first[3];
            int count = cfm_zones_run_end(zones, line, j) - j;
            cfm_grid_line_index(&zones->grid, line, j, first);
            sample_run(job, &reader, first, count);
            j += count;
        }
    job->starved |= reader.failed;
    cfm_line_reader_release(&reader);
}

/* Whether a zone's field is samples between the nodes, which a zone beside it reads too. */
static bool needs_part(const sampling *job, size_t zone)
{
    const cfm_zones *zones = &job->atlas->zones;
    const cfm_field *field = cfm_term_field(job->corrections, job->term, (int)zone);
    if (!field || !cfm_field_get_traits(field)->sampled || cfm_field_on_nodes(field, &zones->grid))
        return false;
    for (int surface = 1; surface < (int)zones->count; surface++)
        if (cfm_field_same(cfm_term_field(job->corrections, job->term, surface), field) &&
            cfm_field_same(
                cfm_term_field(job->corrections, job->term, zones->items[surface].parent), field))
            return true;
    return false;
}

/* Zones that meet differ in depth by one, so two parts of a field serve all its zones. */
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
static cfm_status split_fields(cfm_work *work, sampling *job, cfm_field **owned)
{
    const cfm_zones *zones = &job->atlas->zones;
    cfm_status status = CFM_OK;
    for (size_t z = 0; z < zones->count && !status; z++) {
        const cfm_field *field = cfm_term_field(job->corrections, job->term, (int)z);
        layer own = {job->atlas, zones->items[z].depth % 2};
        if (!needs_part(job, z))
            continue;
        for (size_t earlier = 0; earlier < z; earlier++)
            if (owned[earlier] && zones->items[earlier].depth % 2 == own.parity &&
                cfm_field_same(cfm_term_field(job->corrections, job->term, (int)earlier), field))
                job->parts[z] = owned[earlier];
        if (job->parts[z])
            continue;
        cfm_field *wrapped = NULL;
        status = cfm_work_claim(work, 8.0 * (double)cfm_grid_nodes(&cfm_field_frame(field)->local));
        if (!status)
            status = cfm_field_create_wrapped(field, &zones->grid, &wrapped, work->error);
        if (!status)
            status =
                cfm_field_create_part(wrapped, in_layer, &own, work->pool, &owned[z], work->error);
        cfm_field_destroy(wrapped);
        job->parts[z] = owned[z];
    }
    return status;
}

/* Beside a wall or a narrow gap, a zone may hold too few of the samples to tell its own field. */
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
        cfm_field_evaluate(part, &points, PART_DEGREE, 0, &values);
        if (values.degree[0] >= LEAST_PART_DEGREE)
            continue;
        int surface = cfm_band_crossings(&atlas->zones, node, UINT32_MAX).surfaces[0];
        cfm_warn(
            work->warnings, "under_resolved", CFM_SEVERITY_MAJOR,
            atlas->zones.items[surface].interface, point,
            "Near %s a region holds too few samples of %s, which it shares, and the order drops. "
            "Give them at the nodes, or give each region its own.",
            cfm_format_point(atlas->zones.grid.dim, point).text, cfm_field_place(part));
        return;
    }
}

static cfm_status sample_all(cfm_work *work, sampling *job)
{
    const cfm_zones *zones = &job->atlas->zones;
    cfm_field **owned = cfm_allocate_zeros(zones->count, sizeof(cfm_field *));
    job->parts = cfm_allocate_zeros(zones->count, sizeof(cfm_field *));
    cfm_status status = job->values && owned && job->parts ? split_fields(work, job, owned)
                                                           : cfm_fail_memory(work->error);
    if (!status)
        cfm_pool_run(work->pool, cfm_grid_lines(&zones->grid), cfm_line_reader_grain(&zones->grid),
                     sample_lines, job);
    if (!status && job->starved)
        status = cfm_fail_memory(work->error);
    if (!status)
        check_parts(work, job);
    for (size_t z = 0; owned && z < zones->count; z++)
        cfm_field_destroy(owned[z]);
    free(owned);
    free(job->parts);
    return status;
}

/* Names the first node at fault in the run that starts at `node`. */
static cfm_status refuse(cfm_work *work, const sampling *job, size_t node)
{
    const cfm_zones *zones = &job->atlas->zones;
    const double *values = job->values;
    while (isfinite(values[node]) && (job->term == CFM_SOURCE_TERM || values[node] > 0 ||
                                      (job->term == CFM_REACTION_TERM && values[node] == 0)))
        node++;
    int index[3];
    double point[3];
    int zone = zones->of_node[node];
    cfm_grid_index(&zones->grid, node, index);
    cfm_grid_point(&zones->grid, index, point);
    cfm_status status =
        cfm_material_check_at(work->problem, &zones->items[zone].material, point, work->error);
    return status ? status
                  : cfm_problem_fail_missing(work->problem,
                                             cfm_term_field(job->corrections, job->term, zone),
                                             point, "a node of its own region", work->error);
}

cfm_status cfm_term_at_nodes(cfm_work *work, const cfm_corrections *corrections, cfm_term term,
                             const double *roots, double **values)
{
    const cfm_atlas *atlas = corrections->atlas;
    size_t nodes = cfm_grid_nodes(&atlas->zones.grid);
    bool any = term == CFM_ROOT_TERM;
    for (int zone = 0; zone < (int)atlas->zones.count; zone++)
        any = any || cfm_term_field(corrections, term, zone);
    cfm_status status = any ? cfm_work_claim(work, sizeof(double) * (double)nodes) : CFM_OK;
    if (!any || status)
        return status;
    *values = cfm_allocate(nodes, sizeof(double));
    sampling job = {corrections, atlas, term, roots, *values, NULL, CFM_NO_FAULT, false};
    status = sample_all(work, &job);
    return status || job.missing == CFM_NO_FAULT ? status : refuse(work, &job, job.missing);
}
