#include "core/geometry/bodies.h"

#include "core/geometry/components.h"
#include "core/geometry/projection.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* Appends the runs of one level set, grouped by their labels, as `count` bodies. */
static bool append_bodies(cfm_bodies *bodies, int interface, const cfm_runs *runs,
                          const size_t *labels, size_t count)
{
    size_t next_run = bodies->runs.count;
    cfm_body *added = cfm_list_extend(&bodies->items, count);
    if (!added || !cfm_list_extend(&bodies->runs, runs->count))
        return false;
    for (size_t i = 0; i < count; i++)
        added[i] = (cfm_body){.interface = interface};
    for (size_t i = 0; i < runs->count; i++)
        added[labels[i]].run_count++;
    for (size_t i = 0; i < count; i++) {
        added[i].first_run = next_run;
        next_run += added[i].run_count;
        added[i].run_count = 0;
    }
    cfm_run *grouped = bodies->runs.items;
    for (size_t i = 0; i < runs->count; i++) {
        cfm_body *body = &added[labels[i]];
        grouped[body->first_run + body->run_count++] = runs->items[i];
        body->nodes += (size_t)(runs->items[i].end - runs->items[i].begin);
    }
    return true;
}

/* A lone level set encloses nothing but itself, so all its runs may stand as one body. */
static cfm_status split_runs(cfm_work *work, int interface, const cfm_runs *runs,
                             cfm_bodies *bodies)
{
    cfm_status status = cfm_work_claim(work, 64.0 * (double)runs->count);
    if (status || runs->count == 0)
        return status;
    size_t *labels = cfm_allocate_zeros(runs->count, sizeof *labels);
    size_t count = 1;
    if (labels && work->problem->interface_count > 1)
        count = cfm_label_runs(&work->problem->grid, runs->items, NULL, runs->count, 1, labels);
    bool done = labels && append_bodies(bodies, interface, runs, labels, count);
    free(labels);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

static int outermost_first(const void *left, const void *right)
{
    const cfm_body *a = left;
    const cfm_body *b = right;
    if (a->nodes != b->nodes)
        return a->nodes > b->nodes ? -1 : 1;
    if (a->depth != b->depth)
        return a->depth > b->depth ? -1 : 1;
    return a->first_run < b->first_run ? -1 : 1;
}

static void sort_bodies(const cfm_grid *grid, cfm_level_set *const *level_sets, cfm_bodies *bodies)
{
    cfm_body *items = bodies->items.items;
    const cfm_run *runs = bodies->runs.items;
    if (bodies->items.count < 2)
        return;
    for (size_t i = 0; i < bodies->items.count; i++) {
        const cfm_run *run = &runs[items[i].first_run];
        int index[3];
        double point[3];
        cfm_grid_line_index(grid, run->line, run->begin, index);
        cfm_grid_point(grid, index, point);
        items[i].depth = cfm_max(-cfm_signed_distance(level_sets[items[i].interface], point), 0);
    }
    qsort(items, bodies->items.count, sizeof *items, outermost_first);
}

cfm_status cfm_bodies_find(cfm_work *work, cfm_level_set *const *level_sets, cfm_bodies *bodies)
{
    *bodies = (cfm_bodies){CFM_LIST(cfm_body), CFM_LIST(cfm_run)};
    cfm_status status = CFM_OK;
    for (int k = 0; k < (int)work->problem->interface_count && !status; k++)
        status = split_runs(work, k, cfm_level_set_inside(level_sets[k]), bodies);
    if (!status)
        sort_bodies(&work->problem->grid, level_sets, bodies);
    return status;
}

void cfm_bodies_release(cfm_bodies *bodies)
{
    free(bodies->items.items);
    free(bodies->runs.items);
}
