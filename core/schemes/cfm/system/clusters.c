/* Runs are joined into components of one zone, and those, from the highest beta down, by the links
 * between them. */
#include "core/schemes/cfm/system/clusters.h"

#include "core/geometry/components.h"
#include "core/support/list.h"
#include "core/support/memory.h"
#include "core/support/sets.h"

#include <stdlib.h>

/* Below this contrast a cluster's level is held well enough without its balance. */
#define FLOATING_CONTRAST 3.0

typedef struct {
    double beta;
    size_t nodes;
    bool anchored;    /* for a set's root: whether anything in the set is */
    uint32_t cluster; /* the smallest that holds it */
    uint32_t newest;  /* for a root: the last cluster made of its set */
} component;

/* Two components that touch through a beta of at least this, or one component with its own. */
typedef struct {
    double beta;
    size_t a, b;
} contact;

typedef struct {
    const cfm_atlas *atlas;
    const cfm_laplacian *laplacian;
    cfm_clusters *clusters;
    size_t *label; /* of each run */
    component *components;
    size_t count;
    size_t *parent; /* the sets of components */
    size_t *member; /* one component of each cluster */
    cfm_list contacts;
} search;

int cfm_weakest_zone(const cfm_zones *zones, int a, int b)
{
    int weakest = b;
    for (bool done = false; !done;) {
        done = a == b;
        int zone = done ? a : cfm_zones_cross(zones, &a, &b);
        if (zones->items[zone].material.beta < zones->items[weakest].material.beta)
            weakest = zone;
    }
    return weakest;
}

static void list_runs(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_zones *zones = shared;
    for (size_t line = begin; line < end; line++)
        for (cfm_run run = {line, 0, 0}; run.end < cfm_grid_line_length(&zones->grid);) {
            run.begin = run.end;
            run.end = cfm_zones_run_end(zones, line, run.begin);
            cfm_list_append(out, &run);
        }
}

static bool label_runs(cfm_pool *pool, search *job)
{
    const cfm_zones *zones = &job->atlas->zones;
    cfm_clusters *clusters = job->clusters;
    cfm_list runs = CFM_LIST(cfm_run);
    if (!cfm_collect(pool, cfm_grid_lines(&zones->grid), 1024, list_runs, (void *)zones, &runs))
        return false;
    clusters->runs = runs.items;
    clusters->run_count = runs.count;
    int(*last)[3] = cfm_allocate(runs.count, sizeof *last);
    int *zone = cfm_allocate(runs.count, sizeof *zone);
    job->label = cfm_allocate(runs.count, sizeof *job->label);
    bool done = last && zone && job->label;
    for (size_t r = 0; done && r < runs.count; r++) {
        cfm_grid_line_index(&zones->grid, clusters->runs[r].line, clusters->runs[r].end - 1,
                            last[r]);
        zone[r] = cfm_zone_at(zones, last[r]);
    }
    done = done && cfm_table_build(&clusters->table, &zones->grid, last, runs.count, sizeof *last);
    if (done)
        job->count = cfm_label_runs(&zones->grid, clusters->runs, zone, runs.count,
                                    job->laplacian->order == 6 ? 3 : 2, job->label);
    free(last);
    free(zone);
    return done;
}

static size_t component_at(const search *job, const int index[3])
{
    return job->label[cfm_run_at(job->clusters, &job->laplacian->grid, index)];
}

static bool fixes_level(const cfm_laplacian *laplacian, int axis, int side)
{
    return laplacian->wall[axis][side] == CFM_WALL_DIRICHLET || laplacian->alpha[axis][side] > 0;
}

static void add_contact(search *job, double beta, size_t a, size_t b)
{
    const contact *all = job->contacts.items;
    const contact *last = job->contacts.count ? &all[job->contacts.count - 1] : NULL;
    if (!last || last->a != a || last->b != b || last->beta != beta)
        cfm_list_append(&job->contacts, &(contact){beta, a, b});
}

/* Notes the walls that a run touches, and joins it to its repeat across a periodic seam. */
static void survey_run(search *job, size_t number)
{
    const cfm_grid *grid = &job->laplacian->grid;
    const cfm_run *run = &job->clusters->runs[number];
    component *own = &job->components[job->label[number]];
    int first[3];
    int last[3];
    cfm_grid_line_index(grid, run->line, run->begin, first);
    cfm_grid_line_index(grid, run->line, run->end - 1, last);
    own->beta = job->atlas->zones.items[cfm_zone_at(&job->atlas->zones, first)].material.beta;
    own->nodes += (size_t)(run->end - run->begin);
    for (int k = 0; k < grid->dim; k++) {
        own->anchored = own->anchored || (first[k] == 0 && fixes_level(job->laplacian, k, 0)) ||
                        (last[k] == grid->shape[k] - 1 && fixes_level(job->laplacian, k, 1));
        if (grid->periodic[k] && first[k] == 0) {
            int repeat[3] = {first[0], first[1], first[2]};
            repeat[k] = grid->shape[k] - 1;
            add_contact(job, own->beta, job->label[number], component_at(job, repeat));
        }
    }
}

static void find_contacts(search *job)
{
    const cfm_zones *zones = &job->atlas->zones;
    const cfm_band *band = &job->atlas->band;
    uint32_t forward = cfm_stencil_neighbours(job->laplacian->order) >> CFM_SELF << CFM_SELF;
    for (const cfm_band_node *node = band->nodes; node < band->nodes + band->count; node++)
        for (uint32_t bits = node->others & forward; bits; bits &= bits - 1) {
            int other[3];
            cfm_grid_neighbour(&zones->grid, node->index, __builtin_ctz(bits), other);
            int weakest =
                cfm_weakest_zone(zones, cfm_zone_at(zones, node->index), cfm_zone_at(zones, other));
            size_t a = component_at(job, node->index);
            size_t b = component_at(job, other);
            add_contact(job, zones->items[weakest].material.beta, a < b ? a : b, a < b ? b : a);
        }
}

/* At one beta, the contacts come before the components that they may join. */
static int strongest_first(const void *left, const void *right)
{
    const contact *a = left;
    const contact *b = right;
    if (a->beta != b->beta)
        return a->beta > b->beta ? -1 : 1;
    if ((a->a == a->b) != (b->a == b->b))
        return a->a == a->b ? 1 : -1;
    return (a->a > b->a) - (a->a < b->a);
}

static void join(search *job, size_t a, size_t b)
{
    bool anchored = job->components[cfm_set_find(job->parent, a)].anchored ||
                    job->components[cfm_set_find(job->parent, b)].anchored;
    cfm_set_join(job->parent, a, b);
    job->components[cfm_set_find(job->parent, a)].anchored = anchored;
}

/* Puts a component in the cluster that its set forms at its own beta. */
static void enrol(search *job, size_t number)
{
    cfm_clusters *clusters = job->clusters;
    component *own = &job->components[number];
    component *root = &job->components[cfm_set_find(job->parent, number)];
    if (root->anchored)
        return;
    if (root->newest == CFM_NONE || clusters->items[root->newest].beta != own->beta) {
        root->newest = (uint32_t)clusters->count++;
        clusters->items[root->newest] = (cfm_cluster){own->beta, CFM_NONE};
        job->member[root->newest] = number;
    }
    own->cluster = root->newest;
}

/* Lets the clusters from `first_new` on enclose the earlier ones of their sets. */
static void enclose(search *job, size_t first_new)
{
    for (size_t c = 0; c < first_new && first_new < job->clusters->count; c++) {
        uint32_t newest = job->components[cfm_set_find(job->parent, job->member[c])].newest;
        if (job->clusters->items[c].enclosing == CFM_NONE && newest >= first_new)
            job->clusters->items[c].enclosing = newest;
    }
}

static void form_clusters(search *job)
{
    contact *contacts = job->contacts.items;
    size_t count = job->contacts.count;
    assert(contacts); /* each component is in contact with itself */
    qsort(contacts, count, sizeof *contacts, strongest_first);
    size_t first_new = 0;
    for (size_t i = 0; contacts[i].beta >= FLOATING_CONTRAST * contacts[count - 1].beta; i++) {
        if (contacts[i].a == contacts[i].b)
            enrol(job, contacts[i].a);
        else
            join(job, contacts[i].a, contacts[i].b);
        if (contacts[i + 1].beta != contacts[i].beta) {
            enclose(job, first_new);
            first_new = job->clusters->count;
        }
    }
}

static bool gather_contacts(search *job)
{
    for (size_t c = 0; c < job->count; c++) {
        job->components[c] = (component){.cluster = CFM_NONE, .newest = CFM_NONE};
        job->parent[c] = c;
    }
    for (size_t r = 0; r < job->clusters->run_count; r++)
        survey_run(job, r);
    find_contacts(job);
    size_t largest = 0;
    for (size_t c = 0; c < job->count; c++) {
        add_contact(job, job->components[c].beta, c, c);
        largest = job->components[c].nodes > job->components[largest].nodes ? c : largest;
    }
    /* With no wall to fix any level, the others float against the largest. */
    job->components[largest].anchored |= cfm_laplacian_is_singular(job->laplacian);
    return !job->contacts.failed;
}

cfm_status cfm_clusters_find(cfm_work *work, const cfm_atlas *atlas, const cfm_laplacian *laplacian,
                             cfm_clusters *clusters)
{
    *clusters = (cfm_clusters){0};
    search job = {atlas, laplacian, clusters, .contacts = CFM_LIST(contact)};
    bool done = label_runs(work->pool, &job);
    job.components = cfm_allocate(job.count, sizeof *job.components);
    job.parent = cfm_allocate(job.count, sizeof *job.parent);
    job.member = cfm_allocate(job.count, sizeof *job.member);
    clusters->items = cfm_allocate(job.count, sizeof *clusters->items);
    clusters->of_run = cfm_allocate(clusters->run_count, sizeof *clusters->of_run);
    done = done && job.components && job.parent && job.member && clusters->items &&
           clusters->of_run && gather_contacts(&job);
    if (done)
        form_clusters(&job);
    for (size_t r = 0; done && r < clusters->run_count; r++)
        clusters->of_run[r] = job.components[job.label[r]].cluster;
    free(job.label);
    free(job.components);
    free(job.parent);
    free(job.member);
    free(job.contacts.items);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

void cfm_clusters_release(cfm_clusters *clusters)
{
    free(clusters->items);
    free(clusters->runs);
    free(clusters->of_run);
    cfm_table_release(&clusters->table);
}
