/* Each neighbour covers a cap of a grown sphere. The arcs are what the other caps leave of each
 * cap's rim. Taking the largest caps first settles most rims, and most buried spheres, at once. */
#include "core/fields/shapes/accessible.h"

#include "core/fields/shapes/arc.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* An atom of a protein has about 100 neighbours with water as the probe, and this many with a probe
 * six times as large. */
enum { MOST_NEIGHBOURS = 4096 };

/* Between two batches a solve may be cancelled. */
enum { SPHERES_IN_A_TASK = 32, SPHERES_IN_A_BATCH = 4096 };

/* In radians: where four spheres meet in one point, rounding must not close the arcs to it. */
#define SHORTEST_COVER 1e-9

typedef struct {
    cfm_cap cap;
    double sine;
    uint32_t neighbour;
} rim;

typedef struct {
    double from, to;
} interval;

/* What is kept of a sphere: each of its caps, and then the arcs of that cap's rim. */
typedef struct {
    uint32_t sphere;
    bool is_arc, is_crowded;
    cfm_cap cap;
    interval angles;
} finding;

typedef struct {
    const cfm_shape *shape;
    const cfm_tree *tree;
    size_t first; /* of the batch */
} survey;

typedef struct {
    const survey *job;
    const cfm_sphere *own;
    bool buried, crowded;
    int count;
    rim rims[MOST_NEIGHBOURS];
    int open_count; /* the exposed parts of one rim */
    interval open[MOST_NEIGHBOURS + 2];
} neighbourhood;

static bool meet_neighbour(void *user, const void *item)
{
    neighbourhood *near = user;
    const cfm_sphere *other = item;
    double radius = near->own->radius + near->job->shape->probe;
    double reach = other->radius + near->job->shape->probe;
    double axis[3];
    cfm_subtract(other->centre, near->own->centre, axis);
    double squared = cfm_dot(axis, axis);
    if (other == near->own || squared >= (radius + reach) * (radius + reach))
        return true;
    double apart = sqrt(squared);
    if (apart <= fabs(radius - reach)) {
        near->buried = reach > radius || (reach == radius && other < near->own);
        return !near->buried;
    }
    near->crowded = near->count == MOST_NEIGHBOURS;
    if (near->crowded)
        return false;
    double cosine = (squared + (radius - reach) * (radius + reach)) / (2 * apart * radius);
    cosine = cfm_min(cfm_max(cosine, -1), 1);
    near->rims[near->count++] =
        (rim){{{axis[0] / apart, axis[1] / apart, axis[2] / apart}, cosine},
              sqrt(1 - cosine * cosine),
              (uint32_t)(other - (const cfm_sphere *)near->job->tree->items.items)};
    return true;
}

static int largest_first(const void *left, const void *right)
{
    const rim *a = left;
    const rim *b = right;
    if (a->cap.cosine != b->cap.cosine)
        return a->cap.cosine < b->cap.cosine ? -1 : 1;
    return a->neighbour < b->neighbour ? -1 : 1;
}

/* Keeps the caps that lie within no other. */
static void drop_inner_caps(neighbourhood *near)
{
    qsort(near->rims, (size_t)near->count, sizeof(rim), largest_first);
    int kept = 0;
    for (int i = 0; i < near->count; i++) {
        const rim *a = &near->rims[i];
        const rim *b = near->rims;
        while (b < near->rims + kept && cfm_dot(a->cap.axis, b->cap.axis) <
                                            a->cap.cosine * b->cap.cosine + a->sine * b->sine)
            b++;
        if (b == near->rims + kept)
            near->rims[kept++] = *a;
    }
    near->count = kept;
}

static void cover(neighbourhood *near, double from, double to)
{
    for (int i = near->open_count - 1; i >= 0; i--) {
        interval *part = &near->open[i];
        if (from >= part->to || to <= part->from)
            continue;
        if (from > part->from && to < part->to)
            near->open[near->open_count++] = (interval){to, part->to};
        if (from > part->from)
            part->to = from;
        else if (to < part->to)
            part->from = to;
        else
            *part = near->open[--near->open_count];
    }
}

/* At angle t of the rim, another cap covers it where x cos t + y sin t > z. In 2-D the rim is the
 * two points at 0 and pi. */
static void expose_rim(neighbourhood *near, const rim *own)
{
    int dim = near->job->shape->dim;
    double across[2][3];
    cfm_tangents(dim, own->cap.axis, across);
    near->open[0] = (interval){0, dim == 2 ? 0 : 2 * M_PI};
    near->open[1] = (interval){M_PI, M_PI};
    near->open_count = dim == 2 ? 2 : 1;
    for (const rim *other = near->rims; other < near->rims + near->count && near->open_count;
         other++) {
        double x = own->sine * cfm_dot(across[0], other->cap.axis);
        double y = own->sine * cfm_dot(across[1], other->cap.axis);
        double z = other->cap.cosine - own->cap.cosine * cfm_dot(own->cap.axis, other->cap.axis);
        double swing = sqrt(x * x + y * y);
        if (other == own || z >= swing - SHORTEST_COVER)
            continue;
        if (z <= -swing) {
            near->open_count = 0;
            return;
        }
        double middle = atan2(y, x);
        double half = acos(z / swing) - SHORTEST_COVER;
        cover(near, middle - half, middle + half);
        cover(near, middle + 2 * M_PI - half, middle + 2 * M_PI + half);
    }
}

static void survey_sphere(neighbourhood *near, uint32_t sphere, cfm_list *out)
{
    near->own = (const cfm_sphere *)near->job->tree->items.items + sphere;
    near->count = 0;
    near->buried = near->crowded = false;
    cfm_extent box;
    for (int k = 0; k < 3; k++) {
        box.min[k] = near->own->centre[k] - near->own->radius - 2 * near->job->shape->probe;
        box.max[k] = near->own->centre[k] + near->own->radius + 2 * near->job->shape->probe;
    }
    cfm_tree_visit(near->job->tree, &box, meet_neighbour, near);
    size_t start = out->count;
    bool exposed = false;
    if (!near->buried && !near->crowded) {
        drop_inner_caps(near);
        exposed = near->count == 0;
        for (const rim *own = near->rims; own < near->rims + near->count; own++) {
            expose_rim(near, own);
            exposed = exposed || near->open_count;
            cfm_list_append(out, &(finding){sphere, .cap = own->cap});
            for (int i = 0; i < near->open_count && own->neighbour > sphere; i++)
                cfm_list_append(out, &(finding){sphere, true, false, own->cap, near->open[i]});
        }
    }
    if (!exposed) {
        out->count = start;
        cfm_list_append(out,
                        &(finding){sphere, .is_crowded = near->crowded, .cap.cosine = -INFINITY});
    }
}

static void survey_spheres(void *shared, size_t begin, size_t end, cfm_list *out)
{
    neighbourhood *near = malloc(sizeof *near);
    out->failed = out->failed || !near;
    if (near)
        near->job = shared;
    for (size_t i = begin; near && i < end; i++)
        survey_sphere(near, (uint32_t)(near->job->first + i), out);
    free(near);
}

static void append_arcs(const survey *job, const finding *found, cfm_list *arcs)
{
    const cfm_sphere *sphere = (const cfm_sphere *)job->tree->items.items + found->sphere;
    double radius = sphere->radius + job->shape->probe;
    cfm_circle circle = {.radius = radius * sqrt(1 - found->cap.cosine * found->cap.cosine)};
    for (int k = 0; k < 3; k++) {
        circle.axis[k] = found->cap.axis[k];
        circle.centre[k] = sphere->centre[k] + radius * found->cap.cosine * circle.axis[k];
    }
    cfm_tangents(job->shape->dim, circle.axis, circle.across);
    cfm_arcs_append(arcs, &circle, found->angles.from, found->angles.to);
}

static cfm_status keep_findings(cfm_work *work, const survey *job, const cfm_list *findings,
                                cfm_accessible_surface *surface, cfm_list *arcs)
{
    size_t before[2] = {surface->caps.count, arcs->count};
    const finding *found = findings->items;
    for (size_t i = 0; i < findings->count; i++, found++) {
        if (found->is_crowded)
            return cfm_fail(
                work->error, CFM_TOO_LARGE, job->shape->field.place,
                "a probe of radius %g reaches more than %d spheres from one of them: give "
                "a smaller probe, in the units of the spheres",
                job->shape->probe, MOST_NEIGHBOURS);
        if (found->is_arc) {
            append_arcs(job, found, arcs);
        } else {
            cfm_list_append(&surface->caps, &found->cap);
            surface->first_cap[found->sphere]++;
        }
    }
    if (surface->caps.failed || surface->caps.count > UINT32_MAX)
        return cfm_fail_memory(work->error);
    /* The arcs are copied once, into their tree. */
    return cfm_work_claim(work, (double)((surface->caps.count - before[0]) * sizeof(cfm_cap) +
                                         (arcs->count - before[1]) * 2 * sizeof(cfm_arc)));
}

cfm_status cfm_accessible_build(cfm_work *work, const cfm_shape *shape, const cfm_tree *spheres,
                                cfm_accessible_surface *surface)
{
    size_t count = spheres->items.count;
    cfm_list arcs = CFM_LIST(cfm_arc);
    surface->caps = CFM_LIST(cfm_cap);
    surface->first_cap = cfm_allocate_zeros(count + 1, sizeof(uint32_t));
    if (!surface->first_cap)
        return cfm_fail_memory(work->error);
    cfm_status status = CFM_OK;
    for (survey job = {shape, spheres, 0}; job.first < count && !status;
         job.first += SPHERES_IN_A_BATCH) {
        cfm_list findings = CFM_LIST(finding);
        size_t batch =
            count - job.first < SPHERES_IN_A_BATCH ? count - job.first : SPHERES_IN_A_BATCH;
        status = cfm_collect(work->pool, batch, SPHERES_IN_A_TASK, survey_spheres, &job, &findings)
                     ? keep_findings(work, &job, &findings, surface, &arcs)
                     : cfm_fail_memory(work->error);
        free(findings.items);
        if (!status)
            status = cfm_work_report(work, "geometry", 0);
    }
    cfm_counts_to_starts(surface->first_cap, count);
    if (!status && !cfm_tree_build(&surface->arcs, &cfm_arc_type, &arcs))
        status = cfm_fail_memory(work->error);
    free(arcs.items);
    return status;
}

void cfm_accessible_release(cfm_accessible_surface *surface)
{
    free(surface->caps.items);
    free(surface->first_cap);
    cfm_tree_release(&surface->arcs);
}

bool cfm_accessible_is_exposed(const cfm_accessible_surface *surface, size_t sphere,
                               const double direction[3], double length)
{
    const cfm_cap *caps = surface->caps.items;
    for (uint32_t i = surface->first_cap[sphere]; i < surface->first_cap[sphere + 1]; i++)
        if (!(cfm_dot(direction, caps[i].axis) < caps[i].cosine * length))
            return false;
    return true;
}

double cfm_accessible_distance_to_arcs(const cfm_accessible_surface *surface, const double x[3],
                                       double limit, cfm_distance *details)
{
    const cfm_arc *arc = cfm_tree_nearest(&surface->arcs, x, &limit);
    if (arc && details)
        cfm_arc_describe(arc, x, details);
    return limit;
}
