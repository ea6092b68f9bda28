#include "core/linear/multigrid/level.h"

#include "core/support/memory.h"
#include "core/support/simd.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Aggregates end at a block's faces, so it should be this many planes of a grid thick. */
    PLANES_PER_BLOCK = 8,
    LEAST_BLOCK_SIZE = 4096, /* below which waking a thread costs more than it saves */
    BLOCK_MULTIPLE = 4,      /* two waves, on two threads or more */
    SAMPLED_ROWS = 31,
    REMEMBERED_LINKS = 8,
    ROWS_PER_RUN = 12, /* what the misjudged branch at the end of a run is worth */
    RECENT_BITS = 12,
    SHAPE_HEAD = sizeof(cfm_row_shape) / sizeof(uint32_t),
    WEIGHTS_HEAD = sizeof(cfm_row_weights) / sizeof(double),
    MOST_PADDING = 4
};

#define GOLDEN_RATIO 0x9E3779B97F4A7C15U

/* Records end to end, and by their hash the starts of some that were seen lately. */
typedef struct {
    void *items;
    size_t count, capacity;
    struct {
        uint32_t start, check; /* more bits of the hash */
    } recent[1 << RECENT_BITS];
} records;

struct cfm_row_sink {
    cfm_level *level;
    cfm_block *block; /* NULL while the reach of a row is only measured */
    size_t row, reach, links;
    cfm_link last[REMEMBERED_LINKS]; /* the row before, as it was given */
    size_t last_count;
    double last_ground;
    records shapes, weights;
    bool failed;
};

/* The record that was written after the last is kept only if no recent one equals it. It is read
 * in the words that it was written in, since wider reads would wait for those writes. */
CFM_INLINE uint32_t keep_once(records *pool, size_t length, size_t size, uint64_t hash)
{
    hash *= GOLDEN_RATIO;
    size_t slot = hash >> (64 - RECENT_BITS);
    uint32_t known = pool->recent[slot].start;
    uint32_t check = (uint32_t)(hash >> (32 - RECENT_BITS));
    if (pool->recent[slot].check == check && known + length <= pool->count) {
        const char *old = (const char *)pool->items + known * size;
        const char *fresh = (const char *)pool->items + pool->count * size;
        uint64_t differences = 0;
        for (size_t at = 0; at < length * size; at += size) {
            uint64_t words[2] = {0};
            memcpy(&words[0], old + at, size);
            memcpy(&words[1], fresh + at, size);
            differences |= words[0] ^ words[1];
        }
        if (!differences)
            return known;
    }
    pool->recent[slot].start = (uint32_t)pool->count;
    pool->recent[slot].check = check;
    pool->count += length;
    return pool->recent[slot].start;
}

CFM_INLINE bool make_room(records *pool, size_t length, size_t size)
{
    size_t needed = pool->count + length;
    return needed <= pool->capacity ||
           (needed < UINT32_MAX && cfm_reserve(&pool->items, &pool->capacity, needed, size));
}

static int place_in_sweep(size_t block)
{
    return (int)(block % 2 * CFM_MOST_BLOCKS + block);
}

CFM_INLINE bool comes_earlier(cfm_row_sink *sink, size_t other)
{
    cfm_block *block = sink->block;
    if (other - block->begin < block->end - block->begin)
        return other < sink->row;
    size_t number = (size_t)(cfm_level_block(sink->level, other) - sink->level->blocks);
    block->neighbours |= (uint64_t)1 << number;
    return place_in_sweep(number) < place_in_sweep((size_t)(block - sink->level->blocks));
}

CFM_INLINE uint32_t pad_group(cfm_row_shape *shape, cfm_row_weights *weights, uint32_t start,
                              uint32_t end)
{
    shape->steps[end] = shape->steps[end + 1] = 0;
    weights->far[end] = weights->far[end + 1] = 0;
    return end == start ? end + 2 : end + end % 2;
}

/* The later links wait at `spare`, beyond the row's end, until the earlier ones are counted. */
CFM_INLINE void sort_links(cfm_row_sink *sink, const cfm_link *links, size_t count,
                           cfm_row_shape *shape, cfm_row_weights *weights)
{
    const size_t row = sink->row;
    const size_t previous = row > sink->block->begin ? row - 1 : row;
    const size_t next = row + 1 < sink->block->end ? row + 1 : row;
    const uint32_t spare = (uint32_t)count + MOST_PADDING;
    uint32_t end = 0;
    uint32_t waiting = spare;
    double near[4] = {0}; /* the weights to the previous row, itself, the next, and the others */
    for (size_t k = 0; k < count; k++) {
        const cfm_link *link = &links[k];
        size_t to = link->weight != 0 ? link->to : row;
        bool far = to - previous > next - previous;
        bool earlier = comes_earlier(sink, to);
        uint32_t slot = earlier ? end : waiting;
        shape->steps[slot] = (int32_t)(to - row);
        weights->far[slot] = link->weight;
        end += far & earlier;
        waiting += far & !earlier;
        near[far ? 3 : to + 1 - row] += link->weight;
    }
    weights->previous = near[0];
    weights->next = near[2];
    double diagonal = weights->ground + near[0] + near[2] + near[3];
    shape->earlier = end = pad_group(shape, weights, 0, end);
    for (uint32_t slot = spare; slot < waiting; slot++, end++) {
        shape->steps[end] = shape->steps[slot];
        weights->far[end] = weights->far[slot];
    }
    shape->count = pad_group(shape, weights, shape->earlier, end);
    weights->inverse = diagonal > 0 ? 1 / diagonal : 0;
}

CFM_INLINE uint64_t mix(uint64_t hash, double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return (hash << 9 | hash >> 55) + (bits ^ bits >> 43);
}

static void measure_reach(cfm_row_sink *sink, const cfm_link *links, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        const cfm_link *link = &links[k];
        size_t reach = link->to > sink->row ? link->to - sink->row : sink->row - link->to;
        sink->reach = link->weight != 0 && reach > sink->reach ? reach : sink->reach;
    }
}

static void pack_row(cfm_row_sink *sink, double ground, const cfm_link *links, size_t count)
{
    size_t room = 2 * (count + MOST_PADDING);
    sink->failed = sink->failed || !make_room(&sink->shapes, SHAPE_HEAD + room, sizeof(uint32_t)) ||
                   !make_room(&sink->weights, WEIGHTS_HEAD + room, sizeof(double));
    if (sink->failed)
        return;
    cfm_row_shape *shape = (cfm_row_shape *)((uint32_t *)sink->shapes.items + sink->shapes.count);
    cfm_row_weights *weights =
        (cfm_row_weights *)((double *)sink->weights.items + sink->weights.count);
    *weights = (cfm_row_weights){.ground = ground};
    sort_links(sink, links, count, shape, weights);
    size_t slots = shape->count;
    uint64_t hash = mix(mix(mix(0, ground), weights->previous), weights->next);
    uint64_t steps = 0;
    for (size_t slot = 0; slot < slots; slot++) {
        hash = mix(hash, weights->far[slot]);
        steps = (steps << 13 | steps >> 51) + (uint32_t)shape->steps[slot];
    }
    shape->weights = keep_once(&sink->weights, WEIGHTS_HEAD + slots, sizeof(double), hash);
    sink->level->rows[sink->row] = keep_once(&sink->shapes, SHAPE_HEAD + slots, sizeof(uint32_t),
                                             steps + shape->weights * GOLDEN_RATIO);
}

/* Most rows of a grid are the row before, moved on by one. Its links must lie well within the
 * block, where that changes nothing about their order in the sweep. */
static bool repeats_last(cfm_row_sink *sink, double ground, const cfm_link *links, size_t count)
{
    const size_t low = sink->block->begin + 1;
    const size_t span = sink->block->end - low;
    bool same = count == sink->last_count && ground == sink->last_ground;
    sink->last_count = count <= REMEMBERED_LINKS ? count : SIZE_MAX;
    sink->last_ground = ground;
    for (size_t k = 0; k < count && count <= REMEMBERED_LINKS; k++) {
        same &= (links[k].to == sink->last[k].to + 1) & (links[k].weight == sink->last[k].weight) &
                (links[k].to - low < span);
        sink->last[k].to = links[k].to;
        sink->last[k].weight = links[k].weight;
    }
    return same;
}

void cfm_row_add(cfm_row_sink *sink, double ground, const cfm_link *links, size_t count)
{
    if (!sink->block) {
        measure_reach(sink, links, count);
        return;
    }
    uint32_t *rows = sink->level->rows;
    if (!sink->failed && repeats_last(sink, ground, links, count))
        rows[sink->row] = rows[sink->row - 1];
    else
        pack_row(sink, ground, links, count);
    if (!sink->failed)
        sink->links +=
            2 +
            ((const cfm_row_shape *)((uint32_t *)sink->shapes.items + rows[sink->row++]))->count;
}

static int compare_sizes(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

/* How many rows make a plane: the furthest link of a typical row. */
static size_t find_plane_size(const cfm_network *network)
{
    size_t reaches[SAMPLED_ROWS];
    cfm_row_sink sink = {0};
    for (size_t k = 0; k < SAMPLED_ROWS; k++) {
        sink.row = ((k + 1) * GOLDEN_RATIO >> 32) * network->size >> 32;
        sink.reach = 1;
        network->describe(network->source, sink.row, sink.row + 1, 0, &sink);
        reaches[k] = sink.reach;
    }
    qsort(reaches, SAMPLED_ROWS, sizeof *reaches, compare_sizes);
    return reaches[SAMPLED_ROWS / 2];
}

static void cut_blocks(const cfm_network *network, cfm_level *level)
{
    size_t count = network->size / LEAST_BLOCK_SIZE;
    if (count >= BLOCK_MULTIPLE) {
        size_t by_planes = network->size / (PLANES_PER_BLOCK * find_plane_size(network));
        by_planes += BLOCK_MULTIPLE / 2;
        count = by_planes < count ? by_planes : count;
    }
    count = count < CFM_MOST_BLOCKS ? count - count % BLOCK_MULTIPLE : CFM_MOST_BLOCKS;
    level->block_count = count ? (int)count : 1;
    level->block_size = cfm_pool_pieces(network->size, (size_t)level->block_count);
    for (int b = 0; b < level->block_count; b++) {
        level->blocks[b].begin = (size_t)b * level->block_size;
        level->blocks[b].end =
            b + 1 < level->block_count ? (size_t)(b + 1) * level->block_size : network->size;
    }
}

/* Each block waits for its neighbours that come before it in the sweep. Consecutive blocks count as
 * neighbours, since a sweep reads one value beyond its own. */
static void plan_waves(cfm_level *level)
{
    int waves[CFM_MOST_BLOCKS] = {0};
    for (int parity = 0; parity < 2; parity++)
        for (int b = parity; b < level->block_count; b += 2) {
            int last = 0;
            for (int other = 0; other < level->block_count; other++)
                if (abs(other - b) == 1 ||
                    (level->blocks[b].neighbours >> other | level->blocks[other].neighbours >> b) &
                        1)
                    last = waves[other] > last ? waves[other] : last;
            waves[b] = last + 1;
        }
    for (int placed = 0; placed < level->block_count;) {
        level->wave_count++;
        for (int b = 0; b < level->block_count; b++)
            if (waves[b] == level->wave_count)
                level->order[placed++] = (uint8_t)b;
        level->wave_starts[level->wave_count] = (uint8_t)placed;
    }
}

typedef struct {
    const cfm_network *network;
    cfm_level *level;
    double allowance;
    atomic_size_t bytes;
    atomic_bool failed;
} packing;

static void *trim(records *pool, size_t size, packing *job)
{
    void *trimmed = realloc(pool->items, (pool->count + 1) * size);
    job->bytes += pool->count * size;
    job->failed |= !trimmed;
    return trimmed ? trimmed : pool->items;
}

static bool has_long_runs(const uint32_t *rows, const cfm_block *block)
{
    size_t ends = 0;
    size_t repeats = 0;
    for (size_t i = block->begin + 2; i < block->end; i++) {
        ends += (rows[i - 2] == rows[i - 1]) & (rows[i - 1] != rows[i]);
        repeats += rows[i - 1] == rows[i];
    }
    return ends * ROWS_PER_RUN < repeats;
}

static void pack_block(void *shared, size_t number, size_t end, int thread)
{
    (void)end;
    packing *job = shared;
    cfm_block *block = &job->level->blocks[number];
    if (job->failed || (double)job->bytes > job->allowance)
        return;
    cfm_row_sink sink = {job->level, block, .row = block->begin, .last_count = SIZE_MAX};
    job->network->describe(job->network->source, block->begin, block->end, thread, &sink);
    job->failed |= sink.failed || sink.row != block->end;
    block->shapes = trim(&sink.shapes, sizeof(uint32_t), job);
    block->weights = trim(&sink.weights, sizeof(double), job);
    block->links = sink.links;
    for (size_t i = 0; i < sink.weights.count; i++)
        block->has_negative_links |= block->weights[i] < 0;
    block->has_long_runs = !job->failed && has_long_runs(job->level->rows, block);
    block->shape_count = block->shape_capacity = sink.shapes.count;
    block->weight_count = block->weight_capacity = sink.weights.count;
}

cfm_status cfm_level_pack(cfm_work *work, const cfm_network *network, cfm_level *level)
{
    cfm_status status = cfm_work_claim(work, sizeof *level->rows * (double)network->size);
    if (status)
        return status;
    level->size = network->size;
    level->rows = cfm_allocate(level->size, sizeof *level->rows);
    if (!level->rows)
        return cfm_fail_memory(work->error);
    cut_blocks(network, level);
    packing job = {network, level, .allowance = work->byte_limit - work->bytes};
    cfm_pool_run(work->pool, (size_t)level->block_count, 1, pack_block, &job);
    if (job.failed)
        return cfm_fail_memory(work->error);
    for (int b = 0; b < level->block_count; b++) {
        level->links += level->blocks[b].links;
        level->has_negative_links |= level->blocks[b].has_negative_links;
    }
    plan_waves(level);
    return cfm_work_claim(work, (double)job.bytes);
}

bool cfm_level_ground_row(cfm_level *level, size_t row)
{
    cfm_block *block = &level->blocks[row / level->block_size];
    size_t slots = cfm_shape_of(level, block, row)->count;
    size_t shapes = block->shape_count + SHAPE_HEAD + slots;
    size_t weights = block->weight_count + WEIGHTS_HEAD + slots;
    if (shapes > UINT32_MAX || weights > UINT32_MAX ||
        !cfm_reserve(&block->shapes, &block->shape_capacity, shapes, sizeof *block->shapes) ||
        !cfm_reserve(&block->weights, &block->weight_capacity, weights, sizeof *block->weights))
        return false;
    cfm_row_shape *shape =
        memcpy(block->shapes + block->shape_count, cfm_shape_of(level, block, row),
               (SHAPE_HEAD + slots) * sizeof *block->shapes);
    cfm_row_weights *own =
        memcpy(block->weights + block->weight_count, cfm_weights_of(block, shape),
               (WEIGHTS_HEAD + slots) * sizeof *block->weights);
    own->ground += 1 / own->inverse;
    own->inverse /= 2;
    shape->weights = (uint32_t)block->weight_count;
    level->rows[row] = (uint32_t)block->shape_count;
    block->shape_count = shapes;
    block->weight_count = weights;
    return true;
}

void cfm_level_release(cfm_level *level)
{
    for (int b = 0; b < level->block_count; b++) {
        free(level->blocks[b].shapes);
        free(level->blocks[b].weights);
    }
    free(level->rows);
}
