/* Bodies are painted on the map from the largest down, so each finds its surroundings there. A
 * cover is painted over earlier interfaces, and they are not painted over it. */
#include "core/geometry/painting.h"

#include "core/geometry/bodies.h"
#include "core/geometry/projection.h"

#include <stdio.h>

/* In cells, with room for rounding. Bodies that were meant to touch may overlap by this much. */
#define MOST_OVERLAP 1.001

/* In cells: how far a level set may differ on the two sides of a seam. */
#define SEAM_TOLERANCE 0.01

enum { COVERED = -1 };

/* One body. */
typedef struct {
    const cfm_problem *problem;
    cfm_zones *zones;
    int interface;
    const cfm_run *runs;
    size_t run_count;
    int zone;
} painting;

/* The zone that a body must nest in at a node of zone `found`: for a cover, the nearest around it
 * that the cover cannot displace. COVERED if the body itself is displaced there. */
static int ground_under(const painting *job, int found)
{
    const cfm_zone *zones = job->zones->items;
    const cfm_interface *interfaces = job->problem->interfaces;
    for (int zone = found; zone; zone = zones[zone].parent)
        if (zones[zone].interface > job->interface && interfaces[zones[zone].interface].covers)
            return COVERED;
    while (found && interfaces[job->interface].covers && zones[found].interface < job->interface)
        found = zones[found].parent;
    return found;
}

/* The ground under most of a body, by Boyer and Moore's majority vote. */
static int find_ground(const painting *job)
{
    int leader = COVERED;
    size_t lead = 0;
    for (const cfm_run *run = job->runs; run < job->runs + job->run_count; run++) {
        const uint16_t *nodes = cfm_zones_line(job->zones, run->line);
        for (int j = run->begin, ground = 0; j < run->end; j++) {
            if (j == run->begin || nodes[j] != nodes[j - 1])
                ground = ground_under(job, nodes[j]);
            if (ground == COVERED)
                continue;
            leader = lead ? leader : ground;
            lead = ground == leader ? lead + 1 : lead - 1;
        }
    }
    return leader;
}

/* At a node of a body that lies over zone `found` where `parent` was expected, the two surfaces
 * overlap by the sum of the node's distances to them. */
static cfm_status check_overlap(cfm_work *work, cfm_level_set *const *level_sets,
                                const cfm_zones *zones, int interface, int found, int parent,
                                const int index[3])
{
    int other = zones->items[cfm_zones_cross(zones, &found, &parent)].interface;
    double point[3];
    cfm_grid_point(&zones->grid, index, point);
    double overlap = fabs(cfm_signed_distance(level_sets[interface], point)) +
                     fabs(cfm_signed_distance(level_sets[other], point));
    if (overlap <= MOST_OVERLAP * cfm_grid_largest_spacing(&zones->grid))
        return CFM_OK;
    int first = interface < other ? interface : other;
    int second = interface + other - first;
    char place[64];
    (void)snprintf(place, sizeof place, "/interfaces/%d/level_set", second);
    return cfm_fail(
        work->error, CFM_INVALID, place,
        "%s and %s cross by more than a cell near %s: move them apart, nest one in the "
        "other, merge them into one level set with min(), or set \"covers\" in the later",
        cfm_problem_name_interface(work->problem, first).text,
        cfm_problem_name_interface(work->problem, second).text,
        cfm_format_point(zones->grid.dim, point).text);
}

static void note_crossing(const painting *job, const int index[3], int found)
{
    cfm_zones *zones = job->zones;
    if (zones->crossing.interface >= 0)
        return;
    zones->crossing.interface = job->interface;
    for (; found; found = zones->items[found].parent) {
        int other = zones->items[found].interface;
        if (other > job->interface && job->problem->interfaces[other].covers)
            zones->crossing.interface = other;
    }
    cfm_grid_point(&zones->grid, index, zones->crossing.at);
}

/* The innermost zone around all that the body lies over, or COVERED if none of it shows. */
static cfm_status find_parent(cfm_work *work, cfm_level_set *const *level_sets, const painting *job,
                              int *parent)
{
    const cfm_zones *zones = job->zones;
    int ground = find_ground(job);
    cfm_status status = CFM_OK;
    *parent = COVERED;
    for (const cfm_run *run = job->runs; run < job->runs + job->run_count && !status; run++) {
        const uint16_t *nodes = cfm_zones_line(zones, run->line);
        for (int j = run->begin; j < run->end && !status; j++) {
            int found = nodes[j];
            if (found == *parent)
                continue;
            int index[3];
            int own = ground_under(job, found);
            cfm_grid_line_index(&zones->grid, run->line, j, index);
            if (own == COVERED || (own == ground && *parent != COVERED))
                note_crossing(job, index, found);
            if (own != COVERED && own != ground)
                status = check_overlap(work, level_sets, zones, job->interface, own, ground, index);
            if (own == COVERED || own != ground)
                continue;
            *parent = *parent == COVERED ? found : *parent;
            while (*parent != found)
                cfm_zones_cross(zones, parent, &found);
        }
    }
    return status;
}

static void paint_runs(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const painting *job = shared;
    uint16_t zone = (uint16_t)job->zone;
    bool may_be_covered = job->zones->crossing.interface >= 0;
    for (const cfm_run *run = job->runs + begin; run < job->runs + end; run++) {
        uint16_t *nodes = cfm_zones_line(job->zones, run->line);
        int last = run->end;
        for (int j = run->begin; j < last && !may_be_covered; j++)
            nodes[j] = zone;
        for (int j = run->begin; j < last && may_be_covered; j++)
            nodes[j] = ground_under(job, nodes[j]) == COVERED ? nodes[j] : zone;
    }
}

static cfm_status paint_body(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones,
                             const cfm_bodies *bodies, size_t number)
{
    const cfm_body *body = (const cfm_body *)bodies->items.items + number;
    painting job = {work->problem, zones, body->interface,
                    (const cfm_run *)bodies->runs.items + body->first_run,
                    .run_count = body->run_count};
    int parent = 0;
    cfm_status status = number ? find_parent(work, level_sets, &job, &parent) : CFM_OK;
    if (!status && parent != COVERED)
        status = cfm_zones_nest(work, zones, body->interface, parent, &job.zone);
    if (status || parent == COVERED)
        return status;
    cfm_pool_run(work->pool, body->run_count, 1024, paint_runs, &job);
    int length = cfm_grid_line_length(&zones->grid);
    for (const cfm_run *run = job.runs; run < job.runs + job.run_count; run++) {
        bool whole = run->end - run->begin == length && zones->crossing.interface < 0;
        zones->of_line[run->line] = whole ? job.zone : CFM_MIXED_LINE;
    }
    return CFM_OK;
}

/* Rounding may put a node of the seam on one side at min and on the other at max. */
static cfm_status check_seam_node(cfm_work *work, cfm_level_set *const *level_sets,
                                  const cfm_zones *zones, int axis, const int first[3],
                                  const int last[3])
{
    int a = cfm_zone_at(zones, first);
    int b = cfm_zone_at(zones, last);
    int interface = zones->items[cfm_zones_cross(zones, &a, &b)].interface;
    double here[3];
    double there[3];
    cfm_grid_point(&zones->grid, first, here);
    cfm_grid_point(&zones->grid, last, there);
    double step = cfm_signed_distance(level_sets[interface], here) -
                  cfm_signed_distance(level_sets[interface], there);
    if (fabs(step) <= SEAM_TOLERANCE * zones->grid.spacing[axis])
        return CFM_OK;
    char place[64];
    (void)snprintf(place, sizeof place, "/interfaces/%d/level_set", interface);
    return cfm_fail(work->error, CFM_INVALID, place,
                    "%s is not periodic in %c: %s and %s are the same point, but on different "
                    "sides. Add the body's periodic image with min(), and let samples end with a "
                    "copy of their first node",
                    cfm_problem_name_interface(work->problem, interface).text, cfm_axis_name(axis),
                    cfm_format_point(zones->grid.dim, here).text,
                    cfm_format_point(zones->grid.dim, there).text);
}

/* Makes the last nodes of a periodic axis repeat the first. */
static cfm_status close_seam(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones,
                             int axis)
{
    const cfm_grid *grid = &zones->grid;
    int p = (axis + 1) % 3;
    int q = (axis + 2) % 3;
    int first[3] = {0};
    for (first[p] = 0; first[p] < grid->shape[p]; first[p]++)
        for (first[q] = 0; first[q] < grid->shape[q]; first[q]++) {
            int last[3] = {first[0], first[1], first[2]};
            last[axis] = grid->shape[axis] - 1;
            if (cfm_zone_at(zones, first) == cfm_zone_at(zones, last))
                continue;
            cfm_status status = check_seam_node(work, level_sets, zones, axis, first, last);
            if (status)
                return status;
            zones->of_node[cfm_grid_node(grid, last)] = (uint16_t)cfm_zone_at(zones, first);
            zones->of_line[cfm_grid_line_of(grid, last)] = CFM_MIXED_LINE;
        }
    return CFM_OK;
}

cfm_status cfm_zones_paint(cfm_work *work, cfm_level_set *const *level_sets, cfm_zones *zones)
{
    cfm_bodies bodies;
    cfm_status status = cfm_bodies_find(work, level_sets, &bodies);
    for (size_t i = 0; i < bodies.items.count && !status; i++)
        status = paint_body(work, level_sets, zones, &bodies, i);
    cfm_bodies_release(&bodies);
    for (int k = 0; k < zones->grid.dim && !status; k++)
        if (zones->grid.periodic[k])
            status = close_seam(work, level_sets, zones, k);
    return status;
}
