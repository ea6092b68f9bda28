/* Runs are joined into components of one zone, and those, from the highest beta down, by the links
 * between them. */
#include "core/schemes/cfm/system/clusters.h"

#include "core/geometry/components.h"
#include "core/support/list.h"
#include "core/support/memory.h"
#include "core/support/sets.h"

#include <stdlib.h>

enum { LINE_GRAIN = 1024 };

/* In cells: the radius of the least body that the fits can follow. */
#define LEAST_RADIUS 5.0

/* A run, its label and what is found of it. */
enum { RUN_BYTES = 72 };

typedef struct {
    double beta; /* 0 in a body */
    int zone;
    size_t nodes;
    bool anchored;    /* for a set's root: whether anything in the set is */
    uint32_t pocket;  /* for a root */
    uint32_t cluster; /* the smallest that holds it */
    uint32_t newest;  /* for a root: the last cluster made of its set */
} component;

/* Two components that touch through a beta of at least this, or one component with its own. With a
 * conductor it is 0. */
typedef struct {
    double beta;
    size_t a, b;
} contact;

typedef struct {
    const cfm_stencils *stencils;
    const cfm_atlas *atlas;
    const cfm_media *media;
    const cfm_laplacian *laplacian;
    cfm_clusters *clusters;
    size_t *label; /* of each run */
    component *components;
    size_t count;
    size_t *parent;       /* the sets of components */
    size_t *member;       /* one component of each cluster */
    size_t *first_beside; /* one component beside each conductor, or SIZE_MAX */
    cfm_list contacts;
    double least_beta;
} search;

int cfm_weakest_zone(const cfm_stencils *stencils, int a, int b)
{
    const cfm_zone_medium *media = stencils->media->zones;
    int weakest = b;
    for (bool done = false; !done;) {
        done = a == b;
        int zone = done ? a : cfm_zones_cross(&stencils->atlas->zones, &a, &b);
        if (media[zone].beta < media[weakest].beta)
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
    if (!cfm_collect(pool, cfm_grid_lines(&zones->grid), LINE_GRAIN, list_runs, (void *)zones,
                     &runs))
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
    own->zone = cfm_zone_at(&job->atlas->zones, first);
    own->beta = job->media->zones[own->zone].beta;
    own->nodes += (size_t)(run->end - run->begin);
    for (int k = 0; k < grid->dim && own->beta > 0; k++) {
        own->anchored = own->anchored || (first[k] == 0 && fixes_level(job->laplacian, k, 0)) ||
                        (last[k] == grid->shape[k] - 1 && fixes_level(job->laplacian, k, 1));
        if (grid->periodic[k] && first[k] == 0) {
            int repeat[3] = {first[0], first[1], first[2]};
            repeat[k] = grid->shape[k] - 1;
            add_contact(job, own->beta, job->label[number], component_at(job, repeat));
        }
    }
}

/* A conductor joins all that touch it, and a Dirichlet or Robin body anchors them. */
static void touch_body(search *job, size_t solved, int body)
{
    const cfm_interface *interface = &job->atlas->problem->interfaces[body];
    size_t *first = &job->first_beside[body];
    if (interface->conductor) {
        *first = *first == SIZE_MAX ? solved : *first;
        add_contact(job, 0, *first, solved);
    } else if (interface->condition.kind == CFM_WALL_DIRICHLET || interface->condition.alpha != 0) {
        job->components[solved].anchored = true;
    }
}

static void find_contacts(search *job)
{
    const cfm_zones *zones = &job->atlas->zones;
    const cfm_band *band = &job->atlas->band;
    uint32_t forward = cfm_stencil_neighbours(job->laplacian->order) >> CFM_SELF << CFM_SELF;
    for (const cfm_band_node *node = band->nodes; node < band->nodes + band->count; node++) {
        size_t a = node->others & forward ? component_at(job, node->index) : 0;
        for (uint32_t bits = node->others & forward; bits; bits &= bits - 1) {
            int other[3];
            cfm_grid_neighbour(&zones->grid, node->index, __builtin_ctz(bits), other);
            size_t b = component_at(job, other);
            const component *ends[2] = {&job->components[a], &job->components[b]};
            int weakest = cfm_weakest_zone(job->stencils, ends[0]->zone, ends[1]->zone);
            if (job->media->zones[weakest].beta > 0)
                add_contact(job, job->media->zones[weakest].beta, a < b ? a : b, a < b ? b : a);
            else if (ends[0]->beta > 0 || ends[1]->beta > 0)
                touch_body(job, ends[0]->beta > 0 ? a : b, zones->items[weakest].material.body);
        }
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
    if (!job->media->balanced) { /* a reaction holds the level too */
        double radius = LEAST_RADIUS * job->atlas->sites.tiling.unit;
        double hold =
            job->least_beta / own->beta + cfm_zone_shift(job->media, own->zone) * radius * radius;
        clusters->amplification = fmax(clusters->amplification, 1 / hold);
        return;
    }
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
    size_t first_new = 0;
    for (size_t i = 0; i < count; i++) {
        bool strong = contacts[i].beta >= CFM_FLOATING_CONTRAST * job->least_beta;
        if (contacts[i].a != contacts[i].b)
            join(job, contacts[i].a, contacts[i].b);
        else if (strong)
            enrol(job, contacts[i].a);
        if (strong && i + 1 < count && contacts[i + 1].beta != contacts[i].beta) {
            enclose(job, first_new);
            first_new = job->clusters->count;
        }
    }
}

static bool reacts(const search *job, const component *own)
{
    return job->media->zones[own->zone].decay[1] > 0;
}

/* Returns the largest component that is solved. */
static size_t gather_contacts(search *job)
{
    for (size_t c = 0; c < job->count; c++) {
        job->components[c] =
            (component){.pocket = CFM_NONE, .cluster = CFM_NONE, .newest = CFM_NONE};
        job->parent[c] = c;
    }
    for (size_t k = 0; k < job->atlas->problem->interface_count; k++)
        job->first_beside[k] = SIZE_MAX;
    for (size_t r = 0; r < job->clusters->run_count; r++)
        survey_run(job, r);
    find_contacts(job);
    size_t largest = 0;
    for (size_t c = 0; c < job->count; c++) {
        const component *own = &job->components[c];
        if (own->beta == 0)
            continue;
        add_contact(job, own->beta, c, c);
        job->clusters->anchored = job->clusters->anchored || own->anchored || reacts(job, own);
        if (own->nodes > job->components[largest].nodes || job->components[largest].beta == 0)
            largest = c;
    }
    const contact *contacts = job->contacts.items;
    for (size_t i = 0; i < job->contacts.count; i++)
        job->least_beta =
            contacts[i].beta > 0 ? fmin(job->least_beta, contacts[i].beta) : job->least_beta;
    if (job->contacts.count)
        qsort(job->contacts.items, job->contacts.count, sizeof(contact), strongest_first);
    return largest;
}

static uint32_t pocket_of(const search *job, size_t number)
{
    return job->components[cfm_set_find(job->parent, number)].pocket;
}

/* Once every contact is joined. `open` is a component of the open pocket, or SIZE_MAX. */
static void number_pockets(search *job, size_t open)
{
    cfm_clusters *clusters = job->clusters;
    bool bodies = false;
    for (size_t c = 0; c < job->count; c++) {
        bodies = bodies || job->components[c].beta == 0;
        job->components[cfm_set_find(job->parent, c)].anchored |= reacts(job, &job->components[c]);
    }
    for (size_t c = 0; bodies && c < job->count; c++) {
        component *own = &job->components[c];
        bool is_open = open != SIZE_MAX && cfm_set_find(job->parent, open) == c;
        if (own->beta > 0 && job->parent[c] == c && (is_open || !own->anchored))
            own->pocket = (uint32_t)clusters->pocket_count++;
        clusters->open_pocket = is_open ? own->pocket : clusters->open_pocket;
    }
    for (size_t r = 0; r < clusters->run_count; r++)
        clusters->pocket_of_run[r] = pocket_of(job, job->label[r]);
    for (size_t k = 0; k < job->atlas->problem->interface_count; k++)
        clusters->pocket_of_conductor[k] =
            job->first_beside[k] == SIZE_MAX ? CFM_NONE : pocket_of(job, job->first_beside[k]);
}

/* With nothing to fix any level, the others float against the largest. */
static void classify(search *job)
{
    cfm_clusters *clusters = job->clusters;
    size_t largest = gather_contacts(job);
    bool open = !clusters->anchored && cfm_laplacian_is_singular(job->laplacian);
    job->components[largest].anchored |= open;
    form_clusters(job);
    for (size_t r = 0; r < clusters->run_count; r++)
        clusters->of_run[r] = job->components[job->label[r]].cluster;
    number_pockets(job, open ? largest : SIZE_MAX);
}

static bool make_room(search *job)
{
    cfm_clusters *clusters = job->clusters;
    size_t interfaces = job->atlas->problem->interface_count;
    job->components = cfm_allocate(job->count, sizeof *job->components);
    job->parent = cfm_allocate(2 * job->count + interfaces, sizeof *job->parent);
    clusters->items = cfm_allocate(job->count, sizeof *clusters->items);
    clusters->of_run = cfm_allocate(2 * clusters->run_count + interfaces, sizeof *clusters->of_run);
    if (!job->components || !job->parent || !clusters->items || !clusters->of_run)
        return false;
    job->member = job->parent + job->count;
    job->first_beside = job->member + job->count;
    clusters->pocket_of_run = clusters->of_run + clusters->run_count;
    clusters->pocket_of_conductor = clusters->pocket_of_run + clusters->run_count;
    return true;
}

cfm_status cfm_clusters_find(cfm_work *work, const cfm_stencils *stencils, cfm_clusters *clusters)
{
    *clusters = (cfm_clusters){
        .amplification = stencils->media->balanced ? 1 : fmax(stencils->media->isolation, 1),
        .open_pocket = CFM_NONE};
    if (!cfm_atlas_is_coupled(stencils->atlas))
        return CFM_OK;
    search job = {stencils,
                  stencils->atlas,
                  stencils->media,
                  &stencils->laplacian,
                  clusters,
                  .contacts = CFM_LIST(contact),
                  .least_beta = INFINITY};
    bool done = label_runs(work->pool, &job) && make_room(&job);
    if (done)
        classify(&job);
    free(job.label);
    free(job.components);
    free(job.parent);
    free(job.contacts.items);
    return done && !job.contacts.failed
               ? cfm_work_claim(work, RUN_BYTES * (double)clusters->run_count)
               : cfm_fail_memory(work->error);
}

void cfm_clusters_release(cfm_clusters *clusters)
{
    free(clusters->items);
    free(clusters->runs);
    free(clusters->of_run);
    cfm_table_release(&clusters->table);
}
