/* Pairwise aggregation with a bound on the quality, after Napov and Notay.
 *
 * The sweeps leave an error that is smooth in the norm of the diagonal D, and the coarse level can
 * remove only what is constant on each aggregate. For two groups with sums a and b of D, which
 * links of weight w join, the worst ratio of what is left to its energy is
 *
 *   mu = a b / ((a + b) w),
 *
 * if the links reach all their rows. Otherwise a share of each group's own mu is added, for the
 * detour within it. The largest mu bounds the condition number, and is 3 on a uniform 3-D grid.
 * So two good conductors never merge through a poor one, whatever the contrast. A coarse link is a
 * sum of fine ones, and nothing is ever subtracted. */
#include "core/linear/multigrid/aggregation.h"

#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

/* A row whose ground is this share of its diagonal has a mu of 4 with no coarse level at all. */
#define SETTLING_GROUND 0.25

/* A partner is passed over only for a clearly better one, which keeps the aggregates in rows. */
#define CLEARLY_BETTER 1.33

/* If more than this share of the rows would be left, the bound is doubled. */
#define SLOWEST_COARSENING 0.6

/* Rows: how far ahead memory is asked for, since the processor finds no pattern in so many. */
enum { AHEAD = 32 };

enum { ROUNDS = 3, MOST_RELAXATIONS = 8, SLOT_BITS = 10 };

#define NONE UINT32_MAX

typedef struct {
    uint32_t to, contacts; /* a group, and how many links lead there */
    double weight;
} link_sum;

/* The links of one group of rows, by the group that they lead to. A rare clash in `slots` only
 * splits a sum in two. */
typedef struct {
    link_sum *items;
    size_t count, capacity;
    uint32_t slots[1 << SLOT_BITS];
} link_sums;

typedef struct {
    const cfm_level *fine;
    cfm_aggregates *aggregates; /* while they grow, of_row holds each group's first row, or NONE */
    cfm_merging_rule rule;
    uint32_t *next_member;  /* a list from each group's first row, to NONE */
    uint32_t *first_member; /* by aggregate */
    atomic_bool failed;
} coarsening;

/* By row of one block, for the first of each group. */
typedef struct {
    double inverse; /* of its sum of D */
    float quality, size;
    uint32_t last_member;
    uint32_t merged; /* the last round in which it did */
} group;

CFM_INLINE void add_link(link_sum *items, uint32_t *slots, uint32_t *count, uint32_t to,
                         double weight)
{
    uint32_t *slot = &slots[to * 0x9E3779B1U >> (32 - SLOT_BITS)];
    if (*slot < *count && items[*slot].to == to) {
        items[*slot].contacts++;
        items[*slot].weight += weight;
    } else {
        *slot = *count;
        items[(*count)++] = (link_sum){to, 1, weight};
    }
}

/* Sums the links from the group of row `first` to other groups, through the rows from `low` up to
 * low + span. Returns the group's ground. */
CFM_INLINE double sum_links(coarsening *job, const cfm_block *block, uint32_t first, uint32_t low,
                            uint32_t span, link_sums *sums)
{
    const uint32_t *groups = job->aggregates->of_row;
    const uint32_t own = groups[first];
    double ground = 0;
    uint32_t count = 0;
    for (uint32_t row = first; row != NONE; row = job->next_member[row]) {
        const cfm_row_shape *shape = cfm_shape_of(job->fine, block, row);
        const cfm_row_weights *weights = cfm_weights_of(block, shape);
        const size_t slots = shape->count;
        __builtin_prefetch(job->fine->rows + row + AHEAD);
        __builtin_prefetch(job->next_member + row + AHEAD);
        __builtin_prefetch(shape + AHEAD);
        if (count + slots + 2 > sums->capacity &&
            !cfm_reserve(&sums->items, &sums->capacity, count + slots + 2, sizeof *sums->items)) {
            job->failed = true;
            break;
        }
        link_sum *items = sums->items;
        ground += weights->ground;
        uint32_t to = groups[row + (weights->next != 0)];
        if (to != own)
            add_link(items, sums->slots, &count, to, weights->next);
        to = groups[row - (weights->previous != 0)];
        if (to != own)
            add_link(items, sums->slots, &count, to, weights->previous);
        for (size_t slot = 0; slot < slots; slot++) {
            uint32_t other = row + (uint32_t)shape->steps[slot];
            __builtin_prefetch(groups + other + AHEAD);
            if (other - low < span && groups[other] != own)
                add_link(items, sums->slots, &count, groups[other], weights->far[slot]);
        }
    }
    sums->count = count;
    return ground;
}

CFM_INLINE double detour(const group *part, uint32_t contacts)
{
    return part->quality * cfm_max(1 - (float)contacts / part->size, 0);
}

CFM_INLINE double judge(const group *own, const group *other, const link_sum *link,
                        double detour_weight)
{
    double detours =
        own->inverse * detour(own, link->contacts) + other->inverse * detour(other, link->contacts);
    return (1 / link->weight + detour_weight * detours) / (own->inverse + other->inverse);
}

/* The links with the best mu of a pair: to a group that has not merged in this round, and to one
 * that has. NULL where that is beyond the bound. */
CFM_INLINE void find_partners(const link_sums *sums, const group *groups, uint32_t begin,
                              double inverse, uint32_t round, double bound, const link_sum *best[2])
{
    double to_beat[2] = {1 / bound, 1 / bound};
    for (const link_sum *link = sums->items, *end = link + sums->count; link < end; link++) {
        if (link->to == NONE)
            continue;
        const group *other = &groups[link->to - begin];
        __builtin_prefetch(other + AHEAD / 2);
        bool taken = other->merged == round;
        double strength = link->weight * (inverse + other->inverse);
        if (strength > to_beat[taken]) {
            best[taken] = link;
            to_beat[taken] = CLEARLY_BETTER * strength;
        }
    }
}

CFM_INLINE void merge(coarsening *job, group *groups, uint32_t begin, uint32_t a, uint32_t b,
                      double quality, uint32_t round)
{
    uint32_t first = a < b ? a : b;
    uint32_t second = a < b ? b : a;
    group *kept = &groups[first - begin];
    const group *gone = &groups[second - begin];
    for (uint32_t row = second; row != NONE; row = job->next_member[row])
        job->aggregates->of_row[row] = first;
    job->next_member[kept->last_member] = second;
    *kept = (group){kept->inverse * (gone->inverse / (kept->inverse + gone->inverse)),
                    (float)cfm_max(quality, cfm_max(kept->quality, gone->quality)),
                    kept->size + gone->size, gone->last_member, round};
}

/* With the best group that has not merged in this round; failing that, the best that has. */
CFM_INLINE bool try_to_merge(coarsening *job, const link_sums *sums, group *groups, uint32_t begin,
                             uint32_t own, uint32_t round)
{
    const link_sum *best[2] = {NULL};
    find_partners(sums, groups, begin, groups[own - begin].inverse, round, job->rule.bound, best);
    for (int taken = 0; taken < 2; taken++) {
        const link_sum *link = best[taken];
        if (!link)
            continue;
        double quality =
            judge(&groups[own - begin], &groups[link->to - begin], link, job->rule.detour_weight);
        if (quality < job->rule.bound) {
            merge(job, groups, begin, own, link->to, quality, round);
            return true;
        }
    }
    return false;
}

static size_t start_groups(coarsening *job, const cfm_block *block, group *groups)
{
    size_t count = 0;
    for (size_t row = block->begin; row < block->end; row++) {
        const cfm_row_weights *weights = cfm_weights_of(block, cfm_shape_of(job->fine, block, row));
        bool settled =
            weights->inverse == 0 || weights->ground * weights->inverse > SETTLING_GROUND;
        job->aggregates->of_row[row] = settled ? NONE : (uint32_t)row;
        job->next_member[row] = NONE;
        groups[row - block->begin] = (group){weights->inverse, 0, 1, (uint32_t)row, 0};
        count += !settled;
    }
    return count;
}

CFM_KERNEL static void group_block(void *shared, size_t number, size_t end, int thread)
{
    (void)end;
    (void)thread;
    coarsening *job = shared;
    const cfm_block *block = &job->fine->blocks[number];
    const uint32_t begin = (uint32_t)block->begin;
    const uint32_t size = (uint32_t)block->end - begin;
    group *groups = cfm_allocate(size, sizeof *groups);
    if (!groups) {
        job->failed = true;
        return;
    }
    link_sums sums = {0};
    size_t count = start_groups(job, block, groups);
    for (uint32_t round = 1; round <= ROUNDS; round++)
        for (uint32_t row = begin; row < begin + size; row++) {
            if (job->aggregates->of_row[row] != row || groups[row - begin].merged == round)
                continue;
            sum_links(job, block, row, begin, size, &sums);
            count -= try_to_merge(job, &sums, groups, begin, row, round);
        }
    job->aggregates->starts[number + 1] = count;
    free(sums.items);
    free(groups);
}

/* Returns how many groups there are. */
static size_t group_rows(cfm_pool *pool, coarsening *job)
{
    size_t *starts = job->aggregates->starts;
    size_t count = job->fine->size;
    for (int tries = 0; tries <= MOST_RELAXATIONS && !job->failed &&
                        (double)count > SLOWEST_COARSENING * (double)job->fine->size;
         tries++) {
        cfm_pool_run(pool, (size_t)job->fine->block_count, 1, group_block, job);
        for (int b = 0; b < job->fine->block_count; b++)
            starts[b + 1] += starts[b];
        count = starts[job->fine->block_count];
        job->rule.bound *= 2;
    }
    return count;
}

/* A group's first row comes before its others. */
static void number_block(void *shared, size_t number, size_t end, int thread)
{
    (void)end;
    (void)thread;
    const coarsening *job = shared;
    const cfm_block *block = &job->fine->blocks[number];
    uint32_t *of_row = job->aggregates->of_row;
    uint32_t next = (uint32_t)job->aggregates->starts[number];
    for (size_t row = block->begin; row < block->end; row++)
        if (of_row[row] == row) {
            job->first_member[next] = (uint32_t)row;
            of_row[row] = next++;
        } else {
            of_row[row] = of_row[row] == NONE
                              ? (uint32_t)job->aggregates->starts[job->fine->block_count]
                              : of_row[of_row[row]];
        }
}

/* A link to a settled row becomes ground. */
CFM_KERNEL static void describe_aggregates(void *source, size_t begin, size_t end, int thread,
                                           cfm_row_sink *sink)
{
    (void)thread;
    coarsening *job = source;
    const size_t settled = job->aggregates->starts[job->fine->block_count];
    link_sums sums = {0};
    cfm_link *links = NULL;
    size_t capacity = 0;
    for (size_t aggregate = begin; aggregate < end && !job->failed; aggregate++) {
        uint32_t first = job->first_member[aggregate];
        double ground = sum_links(job, cfm_level_block(job->fine, first), first, 0, NONE, &sums);
        if (sums.count > capacity && !cfm_reserve(&links, &capacity, sums.count, sizeof *links)) {
            job->failed = true;
            break;
        }
        size_t count = 0;
        for (size_t k = 0; k < sums.count; k++)
            if (sums.items[k].to == settled)
                ground += sums.items[k].weight;
            else
                links[count++] = (cfm_link){sums.items[k].to, sums.items[k].weight};
        cfm_row_add(sink, ground, links, count);
    }
    free(sums.items);
    free(links);
}

static cfm_status build_coarse(cfm_work *work, coarsening *job, cfm_level *coarse)
{
    cfm_network network = {group_rows(work->pool, job), describe_aggregates, job};
    job->first_member = job->failed ? NULL : cfm_allocate(network.size, sizeof(uint32_t));
    if (!job->first_member)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, (size_t)job->fine->block_count, 1, number_block, job);
    cfm_status status = cfm_level_pack(work, &network, coarse);
    return !status && job->failed ? cfm_fail_memory(work->error) : status;
}

cfm_status cfm_level_coarsen(cfm_work *work, const cfm_level *fine, cfm_merging_rule rule,
                             cfm_aggregates *aggregates, cfm_level *coarse)
{
    double size = (double)fine->size;
    double passing =
        2 * sizeof(uint32_t) * size +
        sizeof(group) * fmin(size, (double)fine->block_size * cfm_pool_threads(work->pool));
    cfm_status status = cfm_work_claim(work, sizeof(uint32_t) * size + passing);
    if (status)
        return status;
    coarsening job = {fine, aggregates, rule,
                      .next_member = cfm_allocate(fine->size, sizeof(uint32_t))};
    aggregates->of_row = cfm_allocate(fine->size, sizeof(uint32_t));
    status = job.next_member && aggregates->of_row ? build_coarse(work, &job, coarse)
                                                   : cfm_fail_memory(work->error);
    free(job.next_member);
    free(job.first_member);
    cfm_work_unclaim(work, passing);
    return status;
}
