#include "core/solve/charges/fast_sum.h"

#include "core/solve/charges/source_tree.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>

/* Across a gap as wide as the box, p points leave an error of at most (3 + sqrt 8)^-p. */
static const int POINTS[2][3] = {{8, 12, 16}, {5, 8, 11}}; /* by dimension, then by order */

/* A cutoff is as smooth as a polynomial over this many widths. */
#define SMOOTH_WIDTHS 1.5

/* Making a cell costs as much as reading its parent at each of its points. */
#define READINGS_FOR_A_POINT 1.5

enum { CELLS_BETWEEN_REPORTS = 64 };

typedef struct {
    cfm_extent box;
    uint32_t parent;
    uint32_t children[8]; /* 0 where it serves in a child's place */
    unsigned halved;      /* the axes, as bits */
    size_t readings[2];   /* the range of the plan's that lie in it */
    size_t shares[9];     /* where each child's begin */
    double *far;          /* at its Chebyshev points; NULL if nothing is far */
    cfm_list clusters;    /* uint32_t: those that are near, until its children have them */
    cfm_sources near;     /* unless it has every child */
    bool failed;
} cell;

struct cfm_fast_sum {
    cfm_kernel kernel;
    cfm_chebyshev rule;
    cfm_list cells; /* from the root on, by levels */
};

typedef struct {
    cfm_fast_sum *sum;
    cfm_source_tree clusters;
    cfm_charge *readings;
    size_t first; /* the cell that task 0 fills */
} building;

static cell *cell_at(const cfm_fast_sum *sum, size_t number)
{
    return (cell *)sum->cells.items + number;
}

static const cfm_source_cluster *cluster_at(const building *job, const cfm_list *list, size_t item)
{
    return (const cfm_source_cluster *)job->clusters.tree.items +
           ((const uint32_t *)list->items)[item];
}

static double gap_between(const cfm_extent *a, const cfm_extent *b)
{
    double gap[3];
    for (int k = 0; k < 3; k++)
        gap[k] = cfm_max(cfm_max(a->min[k] - b->max[k], b->min[k] - a->max[k]), 0);
    return sqrt(cfm_dot(gap, gap));
}

/* Sorts the parent's near clusters into far ones and near ones, opening those that are large. */
static void sort_clusters(const building *job, cell *own, cfm_list *far)
{
    const cfm_kernel *kernel = &job->sum->kernel;
    const cfm_list *inherited = &cell_at(job->sum, own->parent)->clusters;
    double size = cfm_extent_size(&own->box);
    double smooth = kernel->width > 0 ? SMOOTH_WIDTHS * kernel->width : INFINITY;
    cfm_list pending = CFM_LIST(uint32_t);
    for (size_t i = 0; i < inherited->count; i++)
        cfm_list_append(&pending, (const uint32_t *)inherited->items + i);
    while (pending.count) {
        const cfm_source_cluster *cluster = cluster_at(job, &pending, --pending.count);
        uint32_t number = ((uint32_t *)pending.items)[pending.count];
        double gap = gap_between(&own->box, &cluster->box);
        double across = cfm_extent_size(&cluster->box);
        if (gap > cfm_kernel_reach(kernel))
            continue;
        if (cfm_min(gap, smooth) >= cfm_max(size, cluster->proxies ? across : 0)) {
            cfm_list_append(far, &number);
        } else if (cluster->child && across > size / 2) {
            cfm_list_append(&pending, &cluster->child);
            cfm_list_append(&pending, &(uint32_t){cluster->child + 1});
        } else {
            cfm_list_append(&own->clusters, &number);
        }
    }
    own->failed = pending.failed || far->failed || own->clusters.failed;
    free(pending.items);
}

static size_t count_sources(const building *job, const cfm_list *list, bool by_proxy)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        const cfm_source_cluster *cluster = cluster_at(job, list, i);
        count += by_proxy && cluster->proxies ? job->sum->rule.size : cluster->count;
    }
    return count;
}

/* Copies clusters side by side, for the vector unit. The caller frees sources->x[0]. */
static bool gather(const building *job, const cfm_list *list, bool by_proxy, cfm_sources *sources)
{
    size_t count = count_sources(job, list, by_proxy);
    double *room = cfm_allocate(count, 4 * sizeof *room);
    if (!room)
        return false;
    *sources = (cfm_sources){0, {room, room + count, room + 2 * count}, room + 3 * count};
    for (size_t i = 0; i < list->count; i++) {
        const cfm_source_cluster *cluster = cluster_at(job, list, i);
        bool proxies = by_proxy && cluster->proxies;
        for (size_t j = 0; j < (proxies ? job->sum->rule.size : cluster->count); j++) {
            cfm_charge source = job->clusters.sources[cluster->first + j];
            if (proxies) {
                cfm_chebyshev_point(&job->sum->rule, &cluster->box, j, source.at);
                source.charge = cluster->proxies[j];
            }
            for (int k = 0; k < 3; k++)
                sources->x[k][sources->count] = source.at[k];
            sources->strength[sources->count++] = source.charge;
        }
    }
    return true;
}

static bool add_far_field(const building *job, cell *own, const cfm_list *far)
{
    const cfm_chebyshev *rule = &job->sum->rule;
    const cell *parent = cell_at(job->sum, own->parent);
    cfm_sources sources = {0};
    if (!parent->far && far->count == 0)
        return true;
    own->far = cfm_allocate(rule->size, sizeof(double));
    if (!own->far || !gather(job, far, true, &sources))
        return false;
    for (size_t p = 0; p < rule->size; p++) {
        double point[3];
        double found[4] = {0};
        cfm_chebyshev_point(rule, &own->box, p, point);
        if (parent->far)
            cfm_chebyshev_add(rule, &parent->box, parent->far, point, found);
        cfm_kernel_add(&job->sum->kernel, &sources, point, found);
        own->far[p] = found[0];
    }
    free(sources.x[0]);
    return true;
}

static unsigned count_children(const cell *own)
{
    return own->halved ? 1U << __builtin_popcount(own->halved) : 0;
}

/* Sorts its readings by child. Bit b of a child's number is its half along the b-th halved axis. */
static void share_readings(const building *job, cell *own)
{
    size_t count = count_children(own);
    size_t *shares = own->shares;
    shares[0] = own->readings[0];
    shares[count] = own->readings[1];
    for (size_t k = 3, span = count; k-- > 0;) {
        if (!(own->halved >> k & 1))
            continue;
        for (size_t c = 0; c < count; c += span)
            shares[c + span / 2] =
                shares[c] + cfm_charges_halve(job->readings + shares[c],
                                              shares[c + span] - shares[c], &own->box, (int)k);
        span /= 2;
    }
}

static bool pays(const building *job, const cell *own, unsigned child)
{
    double readings = 0;
    for (size_t i = own->shares[child]; i < own->shares[child + 1]; i++)
        readings += job->readings[i].charge;
    return readings > READINGS_FOR_A_POINT * (double)job->sum->rule.size &&
           own->shares[child + 1] - own->shares[child] > 1;
}

/* Decides how a cell is divided, and keeps its near sources if it has to serve itself. */
static bool settle(const building *job, cell *own)
{
    const cfm_chebyshev *rule = &job->sum->rule;
    double size = cfm_extent_size(&own->box);
    if (count_sources(job, &own->clusters, false) > rule->size && size > job->sum->kernel.core)
        for (int k = 0; k < rule->dim; k++)
            own->halved |= (unsigned)(own->box.max[k] - own->box.min[k] > M_SQRT1_2 * size) << k;
    share_readings(job, own);
    bool serves = !own->halved;
    for (unsigned c = 0; c < count_children(own); c++)
        serves = serves || !pays(job, own, c);
    return !serves || gather(job, &own->clusters, false, &own->near);
}

static void fill_cells(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const building *job = shared;
    for (size_t c = job->first + begin; c < job->first + end; c++) {
        cell *own = cell_at(job->sum, c);
        cfm_list far = CFM_LIST(uint32_t);
        sort_clusters(job, own, &far);
        own->failed = own->failed || !add_far_field(job, own, &far) || !settle(job, own);
        free(far.items);
    }
}

static void divide(const building *job, uint32_t number)
{
    cfm_fast_sum *sum = job->sum;
    cell parent = *cell_at(sum, number);
    for (unsigned c = 0; c < count_children(&parent); c++) {
        if (!pays(job, &parent, c))
            continue;
        cell child = {parent.box, number, .readings = {parent.shares[c], parent.shares[c + 1]},
                      .clusters = CFM_LIST(uint32_t)};
        cell_at(sum, number)->children[c] = (uint32_t)sum->cells.count;
        for (unsigned k = 0, bit = 0; k < 3; k++)
            if (parent.halved >> k & 1)
                (c >> bit++ & 1 ? child.box.min : child.box.max)[k] =
                    (parent.box.min[k] + parent.box.max[k]) / 2;
        cfm_list_append(&sum->cells, &child);
    }
}

/* Divides the filled cells from `first` on, and fills their children. */
static cfm_status build_level(cfm_work *work, building *job, size_t first)
{
    cfm_fast_sum *sum = job->sum;
    size_t last = sum->cells.count;
    for (size_t c = first; c < last; c++)
        divide(job, (uint32_t)c);
    cfm_status status = sum->cells.failed ? cfm_fail_memory(work->error) : CFM_OK;
    for (job->first = last; job->first < sum->cells.count && !status;
         job->first += CELLS_BETWEEN_REPORTS) {
        size_t left = sum->cells.count - job->first;
        size_t count = left < CELLS_BETWEEN_REPORTS ? left : CELLS_BETWEEN_REPORTS;
        cfm_pool_run(work->pool, count, 1, fill_cells, job);
        for (size_t c = job->first; c < job->first + count && !status; c++) {
            const cell *own = cell_at(sum, c);
            status =
                own->failed
                    ? cfm_fail_memory(work->error)
                    : cfm_work_claim(work, 8.0 * (double)(sum->rule.size + 4 * own->near.count));
        }
        if (!status)
            status = cfm_work_report(work, "charges", 0);
    }
    for (size_t c = first; c < last; c++) {
        free(cell_at(sum, c)->clusters.items);
        cell_at(sum, c)->clusters.items = NULL;
    }
    return status;
}

cfm_status cfm_fast_sum_create(cfm_work *work, const cfm_sum_plan *plan, cfm_charge *sources,
                               size_t count, cfm_fast_sum **sum)
{
    *sum = malloc(sizeof **sum);
    if (!*sum)
        return cfm_fail_memory(work->error);
    **sum = (cfm_fast_sum){
        plan->kernel, cfm_chebyshev_make(plan->dim, POINTS[plan->dim - 2][plan->order / 2 - 1]),
        CFM_LIST(cell)};
    building job = {.sum = *sum, .readings = plan->readings};
    bool built = cfm_source_tree_build(work->pool, &(*sum)->rule, sources, count, &job.clusters);
    cell *root = cfm_list_extend(&(*sum)->cells, 1);
    if (root) {
        *root =
            (cell){plan->box, .readings = {0, plan->reading_count}, .clusters = CFM_LIST(uint32_t)};
        cfm_list_append(&root->clusters, &(uint32_t){0});
    }
    cfm_status status = built && root && !root->clusters.failed && settle(&job, root)
                            ? CFM_OK
                            : cfm_fail_memory(work->error);
    for (size_t first = 0; first < (*sum)->cells.count && !status;) {
        size_t next = (*sum)->cells.count;
        status = build_level(work, &job, first);
        first = next;
    }
    cfm_source_tree_release(&job.clusters);
    return status;
}

void cfm_fast_sum_destroy(cfm_fast_sum *sum)
{
    if (!sum)
        return;
    for (size_t c = 0; c < sum->cells.count; c++) {
        free(cell_at(sum, c)->far);
        free(cell_at(sum, c)->clusters.items);
        free(cell_at(sum, c)->near.x[0]);
    }
    free(sum->cells.items);
    free(sum);
}

void cfm_fast_sum_read(const cfm_fast_sum *sum, const double point[3], double found[4])
{
    const cell *own = cell_at(sum, 0);
    for (;;) {
        uint32_t child = 0;
        for (unsigned k = 0, bit = 0; k < 3; k++)
            if (own->halved >> k & 1)
                child |= (uint32_t)(2 * point[k] >= own->box.min[k] + own->box.max[k]) << bit++;
        if (!own->children[child])
            break;
        own = cell_at(sum, own->children[child]);
    }
    found[0] = found[1] = found[2] = found[3] = 0;
    if (own->far)
        cfm_chebyshev_add(&sum->rule, &own->box, own->far, point, found);
    cfm_kernel_add(&sum->kernel, &own->near, point, found);
}
