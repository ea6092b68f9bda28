#include "core/schemes/cfm/system/balance.h"

#include "core/schemes/cfm/system/crossing.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { NODE_GRAIN = 256, RUN_GRAIN = 1024 };

typedef struct {
    double response; /* the flux that a unit lambda adds */
    double contrast; /* the same sum, with each link's (high - low) / (high + low) */
} tally;

typedef struct {
    const cfm_stencils *stencils;
    cfm_balance *balance;
    uint32_t stencil; /* the neighbours that have links */
    tally *tallies;
    uint32_t *spread_for; /* for each ghost, the last cluster that it was listed for, plus 1 */
    uint32_t *slots;      /* for each band node and then each ghost, its last measure, plus 1 */
} auditing;

/* A link seen whole: its two nodes, and the zone on the way in which its flux is measured. */
typedef struct {
    uint32_t node[2]; /* in the band */
    int neighbour[2]; /* each as seen from the other's node */
    int zone[2], weakest;
    uint32_t cluster[2];
} passage;

CFM_INLINE passage follow(const cfm_stencils *stencils, const cfm_clusters *clusters, uint32_t node,
                          int neighbour)
{
    const cfm_atlas *atlas = stencils->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    int other[3];
    cfm_grid_neighbour(grid, atlas->band.nodes[node].index, neighbour, other);
    passage way = {{node, cfm_band_number(&atlas->band, grid, other)},
                   {neighbour, CFM_NEIGHBOURS - 1 - neighbour},
                   .weakest = 0};
    for (int end = 0; end < 2; end++) {
        const int *index = atlas->band.nodes[way.node[end]].index;
        way.zone[end] = cfm_zone_at(&atlas->zones, index);
        way.cluster[end] = clusters->of_run[cfm_run_at(clusters, grid, index)];
    }
    way.weakest = cfm_weakest_zone(stencils, way.zone[0], way.zone[1]);
    return way;
}

/* Whether a surface lies between one end of a passage and its weakest zone. */
static bool on_way(const cfm_zones *zones, const passage *way, int end, int surface)
{
    return cfm_zone_within(zones, way->zone[end], surface) !=
           cfm_zone_within(zones, way->weakest, surface);
}

/* The size of a node's cell: the weight under which the stencil is symmetric. */
static double cell_size(const cfm_grid *grid, const int index[3])
{
    cfm_assert_dim(grid);
    double size = 1;
    for (int k = 0; k < grid->dim; k++)
        size *= cfm_grid_wrap(grid, k, index[k]) != index[k] ? 0
                : cfm_wall_side(grid, k, index) >= 0         ? grid->spacing[k] / 2
                                                             : grid->spacing[k];
    return size;
}

static void spread_to(auditing *job, uint32_t ghost, uint32_t cluster)
{
    double depth = job->stencils->atlas->patches.ghosts[ghost].depth;
    if (job->spread_for[ghost] != cluster + 1)
        cfm_list_append(&job->balance->feedback.spreads, &(cfm_entry){ghost, cluster, -depth});
    job->spread_for[ghost] = cluster + 1;
}

/* Many links share a node or a ghost. `key` is its place among the slots. */
static void add_measure(auditing *job, size_t key, cfm_entry entry)
{
    cfm_list *list = &job->balance->feedback.measures;
    cfm_entry *last = job->slots[key] ? (cfm_entry *)list->items + job->slots[key] - 1 : NULL;
    if (last && last->row == entry.row && last->column == entry.column) {
        last->value += entry.value;
        return;
    }
    cfm_list_append(list, &entry);
    job->slots[key] = (uint32_t)list->count;
}

/* The flux along a link that leaves a cluster: `weight` times the rise of the weakest zone's u. */
CFM_INLINE void measure(auditing *job, const passage *way, uint32_t cluster, double weight)
{
    const cfm_atlas *atlas = job->stencils->atlas;
    const cfm_patches *patches = &atlas->patches;
    size_t nodes = cfm_grid_nodes(&atlas->zones.grid);
    double low = atlas->zones.items[way->weakest].material.beta;
    double high = job->balance->clusters.items[cluster].beta;
    for (int k = 0; k < 3; k++)
        job->balance->drifts[cluster][k] +=
            weight * low * cfm_neighbour_step(way->neighbour[0], k) * atlas->zones.grid.spacing[k];
    for (int end = 0; end < 2; end++) {
        double value = (end ? weight : -weight) * low;
        size_t node = cfm_grid_node(&atlas->zones.grid, atlas->band.nodes[way->node[end]].index);
        add_measure(job, way->node[end], (cfm_entry){cluster, node, value});
        uint32_t from = way->node[1 - end];
        int towards = way->neighbour[1 - end];
        uint32_t earlier = atlas->band.nodes[from].others & job->stencil & ((1U << towards) - 1);
        for (uint32_t l = patches->first_link[from] + (uint32_t)__builtin_popcount(earlier);
             l < patches->first_link[from + 1] && patches->links[l].neighbour <= towards; l++) {
            const cfm_link *link = &patches->links[l];
            if (link->neighbour != towards)
                continue;
            if (on_way(&atlas->zones, way, end, link->surface))
                add_measure(job, atlas->band.count + link->ghost,
                            (cfm_entry){cluster, nodes + link->ghost, value});
            if (!on_way(&atlas->zones, way, 0, link->surface))
                continue;
            double response = weight * low * patches->ghosts[link->ghost].depth;
            job->tallies[cluster].response += response;
            job->tallies[cluster].contrast += response * (high - low) / (high + low);
            spread_to(job, link->ghost, cluster);
        }
    }
}

CFM_KERNEL static void measure_boundaries(auditing *job)
{
    const cfm_atlas *atlas = job->stencils->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (uint32_t b = 0; b < atlas->band.count; b++) {
        const int *index = atlas->band.nodes[b].index;
        if (job->balance->clusters
                .of_run[cfm_run_at(&job->balance->clusters, &atlas->zones.grid, index)] == CFM_NONE)
            continue;
        double size = cell_size(&atlas->zones.grid, index);
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            int neighbour = patches->links[l].neighbour;
            if (l > patches->first_link[b] && patches->links[l - 1].neighbour == neighbour)
                continue;
            passage way = follow(job->stencils, &job->balance->clusters, b, neighbour);
            for (uint32_t c = way.cluster[0];
                 c != CFM_NONE && !cfm_cluster_holds(&job->balance->clusters, c, way.cluster[1]);
                 c = job->balance->clusters.items[c].enclosing)
                measure(job, &way, c, size * job->stencils->link_weights[l]);
        }
    }
}

/* A part of the source, for a cluster and all that enclose it. */
typedef struct {
    uint32_t cluster;
    double amount;
} deposit;

typedef struct {
    const cfm_balance *balance;
    const cfm_corrections *corrections;
    const cfm_right_side *right_side;
} summing;

static void deposit_crossings(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const summing *job = shared;
    const cfm_atlas *atlas = job->corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (uint32_t b = (uint32_t)begin; b < end; b++)
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            const cfm_link *link = &patches->links[l];
            const cfm_ghost *ghost = &patches->ghosts[link->ghost];
            int axis = cfm_neighbour_axis(link->neighbour);
            if (axis < 0 || ghost->inside ||
                !cfm_surface_carries_source(job->corrections, link->surface))
                continue;
            passage way =
                follow(job->right_side->stencils, &job->balance->clusters, b, link->neighbour);
            uint32_t cluster = way.cluster[on_way(&atlas->zones, &way, 0, link->surface) ? 0 : 1];
            if (cluster == CFM_NONE)
                continue;
            cfm_crossing crossing = {.axis = axis,
                                     cfm_neighbour_step(link->neighbour, axis),
                                     link->surface,
                                     ghost->patch};
            memcpy(crossing.inside, atlas->band.nodes[b].index, sizeof crossing.inside);
            cfm_list_append(
                out, &(deposit){cluster, cfm_crossing_source(job->corrections,
                                                             &job->right_side->walls, &crossing)});
        }
}

static double sum_run(const cfm_zones *zones, const cfm_run *run, const double *line)
{
    int index[3];
    cfm_grid_line_index(&zones->grid, run->line, 1, index);
    double inner = cell_size(&zones->grid, index);
    double sum = 0;
    for (int j = run->begin; j < run->end; j++) {
        index[zones->grid.dim - 1] = j;
        bool at_end = j == 0 || j == cfm_grid_line_length(&zones->grid) - 1;
        sum += line[j] * (at_end ? cell_size(&zones->grid, index) : inner);
    }
    return sum * zones->items[cfm_zone_at(zones, index)].material.beta;
}

static void deposit_runs(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const summing *job = shared;
    const cfm_zones *zones = &job->corrections->atlas->zones;
    double *line = cfm_allocate((size_t)cfm_grid_line_length(&zones->grid), sizeof *line);
    out->failed = !line;
    size_t loaded = SIZE_MAX;
    for (size_t r = begin; line && r < end; r++) {
        const cfm_run *run = &job->balance->clusters.runs[r];
        if (job->balance->clusters.of_run[r] == CFM_NONE)
            continue;
        if (run->line != loaded)
            cfm_right_side_line(job->right_side, (cfm_parts){.data = true}, run->line, line);
        loaded = run->line;
        cfm_list_append(out,
                        &(deposit){job->balance->clusters.of_run[r], sum_run(zones, run, line)});
    }
    free(line);
}

cfm_status cfm_balance_offsets(cfm_work *work, const cfm_balance *balance,
                               const cfm_corrections *corrections, const cfm_right_side *right_side,
                               double *offsets)
{
    summing job = {balance, corrections, right_side};
    const cfm_clusters *clusters = &balance->clusters;
    cfm_list deposits = CFM_LIST(deposit);
    bool done =
        clusters->count == 0 ||
        (cfm_collect(work->pool, corrections->atlas->band.count, NODE_GRAIN, deposit_crossings,
                     &job, &deposits) &&
         cfm_collect(work->pool, clusters->run_count, RUN_GRAIN, deposit_runs, &job, &deposits));
    const deposit *items = deposits.items;
    memset(offsets, 0, clusters->count * sizeof *offsets);
    for (size_t i = 0; done && i < deposits.count; i++)
        offsets[items[i].cluster] += items[i].amount;
    for (size_t c = 0; c < clusters->count; c++) {
        if (clusters->items[c].enclosing != CFM_NONE)
            offsets[clusters->items[c].enclosing] += offsets[c];
        offsets[c] =
            balance->gains[c] *
            (offsets[c] - cfm_dot(balance->drifts[c], corrections->problem->mean_gradient));
    }
    free(deposits.items);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

/* lambda = gain * (source - flux), with gain = mean contrast / response. */
static double gain(const tally *sums)
{
    return sums->response > 0 ? sums->contrast / sums->response / sums->response : 0;
}

static bool audit(auditing *job)
{
    cfm_balance *balance = job->balance;
    size_t count = balance->feedback.count = balance->clusters.count;
    balance->gains = cfm_allocate(count, sizeof(double));
    balance->drifts = cfm_allocate_zeros(count, sizeof *balance->drifts);
    job->tallies = cfm_allocate_zeros(count, sizeof(tally));
    job->spread_for =
        cfm_allocate_zeros(job->stencils->atlas->patches.ghost_count, sizeof(uint32_t));
    job->slots = cfm_allocate_zeros(job->stencils->atlas->band.count +
                                        job->stencils->atlas->patches.ghost_count,
                                    sizeof(uint32_t));
    if (!balance->gains || !balance->drifts || !job->tallies || !job->spread_for || !job->slots)
        return false;
    measure_boundaries(job);
    for (size_t c = 0; c < count; c++)
        balance->gains[c] = gain(&job->tallies[c]);
    cfm_entry *measures = balance->feedback.measures.items;
    for (size_t i = 0; i < balance->feedback.measures.count; i++)
        measures[i].value *= -balance->gains[measures[i].row];
    return true;
}

cfm_status cfm_balance_build(cfm_work *work, const cfm_stencils *stencils, cfm_balance *balance)
{
    *balance = (cfm_balance){.feedback = CFM_NO_FEEDBACK};
    auditing job = {stencils, balance,
                    .stencil = cfm_stencil_neighbours(stencils->laplacian.order)};
    cfm_status status = cfm_clusters_find(work, stencils, &balance->clusters);
    if (!status && balance->clusters.count && !audit(&job))
        status = cfm_fail_memory(work->error);
    free(job.tallies);
    free(job.spread_for);
    free(job.slots);
    return status;
}

void cfm_balance_release(cfm_balance *balance)
{
    cfm_clusters_release(&balance->clusters);
    free(balance->gains);
    free(balance->drifts);
    cfm_feedback_release(&balance->feedback);
}
