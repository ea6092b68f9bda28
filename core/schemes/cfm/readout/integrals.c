/* The integrals of scheme.h, by the quadrature of domain.h and facet.h. Threads keep their sums by
 * piece of the work, and those are added in order, so the result does not depend on their number.
 */
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/readout/boundary.h"
#include "core/schemes/cfm/readout/electrodes.h"
#include "core/schemes/cfm/readout/gradient.h"
#include "core/schemes/cfm/readout/integrands.h"
#include "core/schemes/cfm/readout/report.h"
#include "core/schemes/electrodes.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* With five nodes a difference errs ten times more than u does, and in one direction. But where
 * each node has a patch of its own, u is rough on the scale of a cell, and seven would amplify
 * that. */
enum { WIDE = 7, NARROW = 5 };

enum { EDGE_GRAIN = 128, NODE_GRAIN = 4 * CFM_BATCH };

typedef struct {
    const cfm_readout *readout;
    bool volumes, gradients; /* whether these are wanted within the zones */
    cfm_stage stage;
    double *line_weights; /* along the last axis */
    cfm_zone_sums *sums;
} integration;

typedef struct {
    int zone;
    cfm_zone_sums sums;
} tally;

/* Valid until the next call. When memory runs out the list fails, and `spare` takes the sums. */
static cfm_zone_sums *sums_of(cfm_list *tallies, int zone, cfm_zone_sums *spare)
{
    for (size_t i = tallies->count; i-- > 0;)
        if (((tally *)tallies->items)[i].zone == zone)
            return &((tally *)tallies->items)[i].sums;
    cfm_list_append(tallies, &(tally){.zone = zone});
    *spare = (cfm_zone_sums){0};
    return tallies->failed ? spare : &((tally *)tallies->items)[tallies->count - 1].sums;
}

static void add_sums(cfm_zone_sums *total, const cfm_zone_sums *part)
{
    enum { COUNT = sizeof *total / sizeof(double) };
    double numbers[2][COUNT];
    memcpy(numbers[0], total, sizeof *total);
    memcpy(numbers[1], part, sizeof *part);
    for (int i = 0; i < COUNT; i++)
        numbers[0][i] += numbers[1][i];
    memcpy(total, numbers[0], sizeof *total);
}

static bool sum_up(cfm_pool *pool, integration *job, size_t count, size_t grain,
                   cfm_collector collector)
{
    cfm_list tallies = CFM_LIST(tally);
    bool done = cfm_collect(pool, count, grain, collector, job, &tallies);
    const tally *items = tallies.items;
    for (size_t i = 0; done && i < tallies.count; i++)
        add_sums(&job->sums[items[i].zone], &items[i].sums);
    free(tallies.items);
    return done;
}

static void add_samples(const integration *job, const cfm_readings *samples, cfm_list *out)
{
    cfm_zone_sums spare;
    cfm_zone_sums *sums = sums_of(out, samples->zone, &spare);
    if (job->stage.face < 0)
        cfm_sum_volume(job->readout, samples, sums);
    else
        cfm_sum_wall(job->readout, job->stage.face, samples, &sums->walls[job->stage.face]);
}

static void add_nodes(const integration *job, cfm_readings *samples, cfm_list *out)
{
    cfm_zone_read_beta(job->readout, samples->zone, &samples->points, samples->beta);
    add_samples(job, samples, out);
}

static void add_surface(const cfm_surface_window *window, const cfm_surface_facet *facet,
                        cfm_list *out)
{
    cfm_points points;
    cfm_trace traces[CFM_MAX_RAYS];
    points.count = facet->count;
    for (int p = 0; p < facet->count; p++)
        for (int k = 0; k < 3; k++) {
            points.x[k][p] = facet->rays[p].x[k];
            points.normal[k][p] = facet->rays[p].normal[k];
        }
    cfm_surface_window_read(window, &points, traces);
    cfm_zone_sums spare;
    cfm_zone_sums *sums = sums_of(out, window->surface, &spare);
    const cfm_problem *problem = window->readout->solution->problem;
    const cfm_zone *zones = cfm_readout_geometry(window->readout)->zones.items;
    const cfm_zone *zone = &zones[window->surface];
    sums->grazing += facet->grazes;
    for (int p = 0; p < facet->count; p++) {
        double area = facet->rays[p].area;
        sums->area += area;
        sums->surface_value += area * traces[p].value[CFM_OUTSIDE];
        sums->outer.flux += area * traces[p].flux[CFM_OUTSIDE];
        sums->outer.doubt += fabs(area) * traces[p].doubt;
        sums->inner_flux += area * traces[p].flux[CFM_INSIDE];
        if (problem->interfaces[zone->interface].conductor)
            sums->known_flux += area * cfm_zone_known_flux(problem, &zones[zone->parent],
                                                           facet->rays[p].x, facet->rays[p].normal);
    }
}

static void add_corrections(const integration *job, const cfm_surface_window *window,
                            const cfm_rule *rule, cfm_list *out)
{
    const cfm_zones *zones = &job->stage.domain.geometry->zones;
    for (int side = 0; side < 2; side++) {
        cfm_readings samples;
        samples.zone = cfm_zone_beside(zones, window->surface, side);
        samples.points.count = rule->count;
        const cfm_window *own =
            cfm_readout_solves(job->readout, samples.zone) ? &window->windows[side] : NULL;
        double roughness = own ? cfm_window_roughness(own) : 0;
        for (int p = 0; p < rule->count; p++) {
            cfm_readings_read(&samples, p, &zones->grid, own, rule->x[p]);
            samples.weight[p] = side == CFM_INSIDE ? rule->weight[p] : -rule->weight[p];
            samples.roughness[p] = roughness;
        }
        if (own)
            cfm_surface_window_beta(window, side, &samples.points, samples.beta);
        add_samples(job, &samples, out);
    }
}

static void sum_edges(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const integration *job = shared;
    bool corrected = job->stage.face >= 0 || job->volumes;
    for (size_t e = begin; e < end; e++) {
        cfm_surface_facet facet;
        cfm_rule rule;
        cfm_surface_window window;
        double centre[3] = {0};
        cfm_stage_lay(&job->stage, e, &facet, corrected ? &rule : NULL);
        for (int p = 0; p < facet.count; p++)
            for (int k = 0; k < 3; k++)
                centre[k] += facet.rays[p].x[k] / facet.count;
        cfm_surface_window_open(&window, job->readout, facet.edge.surface, centre,
                                corrected ? CFM_BOTH_WINDOWS : CFM_NO_WINDOWS);
        if (job->stage.face < 0)
            add_surface(&window, &facet, out);
        if (corrected)
            add_corrections(job, &window, &rule, out);
    }
}

static void sum_wall_nodes(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const integration *job = shared;
    const cfm_zones *zones = &job->stage.domain.geometry->zones;
    cfm_readings samples;
    samples.points.count = 0;
    for (size_t number = begin; number < end; number++) {
        int index[3];
        double weight = cfm_stage_node(&job->stage, number, index);
        int zone = cfm_zone_at(zones, index);
        if (!cfm_readout_solves(job->readout, zone))
            continue;
        if (samples.points.count && (zone != samples.zone || samples.points.count == CFM_BATCH)) {
            add_nodes(job, &samples, out);
            samples.points.count = 0;
        }
        double x[3];
        cfm_window window;
        int slot = samples.points.count++;
        cfm_grid_point(&zones->grid, index, x);
        cfm_window_open(&window, job->readout, zone, x, job->stage.face / 2);
        cfm_readings_read(&samples, slot, &zones->grid, &window, x);
        samples.zone = zone;
        samples.weight[slot] = weight;
        samples.roughness[slot] = cfm_window_roughness(&window);
    }
    if (samples.points.count)
        add_nodes(job, &samples, out);
}

/* `count` nodes of one zone from `first` on. */
static void sum_run(const integration *job, const int first[3], int count, cfm_list *out)
{
    const cfm_domain *box = &job->stage.domain;
    int last = box->grid->dim - 1;
    cfm_readings samples;
    double start[3];
    double across = 1;
    samples.zone = cfm_zone_at(&box->geometry->zones, first);
    samples.points.count = count;
    cfm_grid_position(box->grid, first, start);
    for (int k = 0; k < 3; k++) {
        across *= k == last ? 1 : cfm_domain_weight(box, k, first[k]);
        for (int i = 0; i < count; i++)
            samples.points.x[k][i] = start[k] + (k == last ? i * box->grid->spacing[k] : 0);
    }
    const double *u = job->readout->solution->u + cfm_grid_node(box->grid, first);
    for (int i = 0; i < count; i++) {
        samples.weight[i] = across * job->line_weights[first[last] + i];
        samples.value[i] = u[i];
    }
    if (job->gradients)
        cfm_gradient_of_run(job->readout, first, count,
                            job->readout->corrections->kind->own_patch ? NARROW : WIDE,
                            samples.gradient);
    else
        memset(samples.gradient, 0, sizeof samples.gradient);
    add_nodes(job, &samples, out);
}

static void sum_lines(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const integration *job = shared;
    const cfm_domain *box = &job->stage.domain;
    int last = box->grid->dim - 1;
    for (size_t line = begin; line < end; line++) {
        int first[3];
        cfm_grid_line_index(box->grid, line, 0, first);
        if (first[0] > box->high[0] || first[1] > box->high[1])
            continue;
        for (int stop = 0, count = 0; first[last] <= box->high[last]; first[last] += count) {
            if (first[last] == stop)
                stop = cfm_clamp(cfm_zones_run_end(&box->geometry->zones, line, stop), 0,
                                 box->high[last] + 1);
            count = cfm_clamp(stop - first[last], 1, CFM_BATCH);
            sum_run(job, first, count, out);
        }
    }
}

static bool sum_nodes(cfm_pool *pool, integration *job)
{
    const cfm_domain *box = &job->stage.domain;
    int length = cfm_grid_line_length(box->grid);
    job->line_weights = cfm_allocate((size_t)length, sizeof(double));
    for (int j = 0; job->line_weights && j < length; j++)
        job->line_weights[j] = cfm_domain_weight(box, box->grid->dim - 1, j);
    bool done = job->line_weights && sum_up(pool, job, cfm_grid_lines(box->grid),
                                            cfm_grid_line_grain(box->grid), sum_lines);
    free(job->line_weights);
    return done;
}

static bool is_insulated(const cfm_problem *problem, int face)
{
    const cfm_wall *wall = &problem->walls[face / 2][face % 2];
    return wall->kind == CFM_WALL_NEUMANN && cfm_field_is_zero(wall->value);
}

static bool sum_stage(cfm_pool *pool, integration *job, const cfm_domain *box, int face,
                      cfm_list *boundary)
{
    const cfm_solution *solution = job->readout->solution;
    cfm_stage *stage = &job->stage;
    *stage = (cfm_stage){face < 0 ? *box : cfm_domain_of_face(box, face / 2, face % 2), face,
                         solution->prepared->order, CFM_LIST(cfm_cut_edge)};
    bool wanted = face < 0 || !is_insulated(solution->problem, face);
    bool done =
        (!wanted && !boundary) || cfm_domain_list_edges(pool, &stage->domain, &stage->edges);
    if (done && wanted)
        done = sum_up(pool, job, stage->edges.count, EDGE_GRAIN, sum_edges) &&
               (face < 0
                    ? !job->volumes || sum_nodes(pool, job)
                    : sum_up(pool, job, cfm_stage_count_nodes(stage), NODE_GRAIN, sum_wall_nodes));
    done = done && (!boundary || cfm_stage_list_points(pool, stage, boundary));
    free(stage->edges.items);
    return done;
}

/* Whether f + c u may differ from 0 somewhere. */
static bool has_content(const cfm_readout *readout)
{
    const cfm_problem *problem = readout->solution->problem;
    bool found = false;
    for (size_t r = 0; r < problem->region_count; r++)
        found = found || !cfm_field_is_zero(problem->media[r].source) ||
                !cfm_field_is_zero(problem->media[r].material.reaction);
    return found;
}

cfm_status cfm_readout_integrate(cfm_work *work, const cfm_readout *readout,
                                 cfm_integrals *integrals)
{
    const cfm_problem *problem = readout->solution->problem;
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    if (cfm_wants_only_electrodes(problem, integrals)) {
        bool summed = false;
        cfm_status status = cfm_electrodes_sum_links(work, readout, integrals->interfaces, &summed);
        if (status || summed)
            return status;
    }
    double bytes = (double)geometry->band.count *
                   (2 * sizeof(cfm_cut_edge) +
                    (integrals->boundary ? 8 : 0) * (double)sizeof(cfm_boundary_point));
    cfm_status status = cfm_work_claim(work, bytes);
    if (status)
        return status;
    integration job = {readout, integrals->regions || has_content(readout), integrals->regions,
                       .sums = cfm_allocate_zeros(geometry->zones.count, sizeof(cfm_zone_sums))};
    /* Under a mean gradient u does not repeat, so its means need the box itself. */
    cfm_domain box = cfm_domain_of_box(
        geometry,
        problem->report_integrals && cfm_dot(problem->mean_gradient, problem->mean_gradient) > 0);
    bool done = job.sums;
    for (int face = -1; done && face < 2 * problem->grid.dim; face++)
        done = sum_stage(work->pool, &job, &box, face, integrals->boundary);
    done = done && (!readout->balances || cfm_balance_fluxes(problem, &geometry->zones, job.sums));
    if (done)
        cfm_report_sums(work, readout, job.sums, integrals);
    free(job.sums);
    cfm_work_unclaim(work, bytes);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
