#include "core/fields/scan.h"

#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* A scan costs so little for each node that a task takes this many times the usual lines. */
enum { LONG_TASK = 4 };

/* ---- Runs ---- */

typedef struct {
    cfm_scan scan;
    const cfm_grid *grid;
} sweep;

static void add_runs(size_t line, int offset, const uint8_t *signs, int count, cfm_list *out)
{
    const uint8_t *stop = signs + count;
    for (const uint8_t *at = signs; (at = memchr(at, CFM_SIGN_INSIDE, (size_t)(stop - at)));) {
        const uint8_t *end = memchr(at, CFM_SIGN_OUTSIDE, (size_t)(stop - at));
        end = end ? end : stop;
        cfm_list_append(out,
                        &(cfm_run){line, offset + (int)(at - signs), offset + (int)(end - signs)});
        at = end;
    }
}

static void collect_runs(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const sweep *job = shared;
    int length = cfm_grid_line_length(job->grid);
    for (size_t line = job->scan.first_line + begin; line < job->scan.first_line + end; line++)
        for (int done = 0; done < length; done += CFM_STRETCH) {
            int first[3];
            uint8_t signs[CFM_STRETCH];
            int count = cfm_clamp(length - done, 0, CFM_STRETCH);
            cfm_grid_line_index(job->grid, line, done, first);
            if (job->scan.classify(job->scan.user, first, count, signs, out))
                add_runs(line, done, signs, count, out);
        }
}

/* Joins the runs that a stretch's end has cut, and moves the suspects to their own list. */
static void tidy_runs(const cfm_grid *grid, cfm_runs *runs, cfm_list *suspects)
{
    size_t kept = 0;
    for (size_t i = 0; i < runs->count; i++) {
        cfm_run run = runs->items[i];
        if (run.begin == run.end) {
            int index[3];
            double point[3];
            cfm_grid_line_index(grid, run.line, run.begin, index);
            cfm_grid_point(grid, index, point);
            cfm_list_append(suspects, point);
        } else if (kept && runs->items[kept - 1].line == run.line &&
                   runs->items[kept - 1].end == run.begin) {
            runs->items[kept - 1].end = run.end;
        } else {
            runs->items[kept++] = run;
        }
    }
    runs->count = kept;
}

static bool find_runs(cfm_pool *pool, sweep job, cfm_runs *runs, cfm_list *suspects)
{
    cfm_list found = CFM_LIST(cfm_run);
    bool done = cfm_collect(pool, job.scan.end_line - job.scan.first_line,
                            LONG_TASK * cfm_grid_line_grain(job.grid), collect_runs, &job, &found);
    *runs = (cfm_runs){found.items, found.count, found.capacity};
    tidy_runs(job.grid, runs, suspects);
    return done && !suspects->failed;
}

cfm_status cfm_scan_inside(cfm_work *work, cfm_scan scan, cfm_level_set *level_set)
{
    free(level_set->inside.items);
    if (!find_runs(work->pool, (sweep){scan, &level_set->grid}, &level_set->inside,
                   &level_set->suspects))
        return cfm_fail_memory(work->error);
    return cfm_work_claim(work, (double)(level_set->inside.capacity * sizeof(cfm_run) +
                                         level_set->suspects.capacity * sizeof(double[3])));
}

typedef struct {
    const cfm_grid *grid;
    const uint8_t *signs;
} node_signs;

static bool copy_signs(void *user, const int first[3], int count, uint8_t *signs, cfm_list *out)
{
    (void)out;
    const node_signs *map = user;
    memcpy(signs, map->signs + cfm_grid_node(map->grid, first), (size_t)count);
    return true;
}

cfm_status cfm_scan_signs(cfm_work *work, const uint8_t *signs, cfm_level_set *level_set)
{
    node_signs map = {&level_set->grid, signs};
    return cfm_scan_inside(work, (cfm_scan){copy_signs, &map, 0, cfm_grid_lines(map.grid)},
                           level_set);
}

static cfm_sign sides_of_run(const cfm_runs *runs, cfm_run wanted)
{
    size_t low = 0; /* becomes the first run that ends after `wanted` begins */
    for (size_t high = runs->count; low < high;) {
        size_t middle = (low + high) / 2;
        const cfm_run *run = &runs->items[middle];
        if (run->line < wanted.line || (run->line == wanted.line && run->end <= wanted.begin))
            low = middle + 1;
        else
            high = middle;
    }
    if (low == runs->count || runs->items[low].line != wanted.line ||
        runs->items[low].begin >= wanted.end)
        return CFM_SIGN_OUTSIDE;
    bool covered = runs->items[low].begin <= wanted.begin && runs->items[low].end >= wanted.end;
    return covered ? CFM_SIGN_INSIDE : CFM_SIGN_MIXED;
}

cfm_sign cfm_scanned_sides(const cfm_level_set *level_set, const int low[3], const int high[3])
{
    const cfm_grid *grid = &level_set->grid;
    int axis = grid->dim - 1;
    cfm_sign sides = CFM_SIGN_UNKNOWN;
    for (int i = low[0]; i <= high[0] && sides != CFM_SIGN_MIXED; i++)
        for (int j = low[1]; j <= (grid->dim == 3 ? high[1] : low[1]); j++)
            sides |= sides_of_run(
                &level_set->inside,
                (cfm_run){cfm_grid_line_of(grid, (int[3]){i, j, 0}), low[axis], high[axis] + 1});
    return sides;
}

/* ---- Cells ---- */

static size_t tiles_along(int nodes)
{
    return (size_t)(nodes + CFM_TILE - 1) / CFM_TILE;
}

size_t cfm_tile_count(const int shape[3])
{
    return tiles_along(shape[0]) * tiles_along(shape[1]) * tiles_along(shape[2]);
}

void cfm_tile_start(const int shape[3], size_t tile, int first[3])
{
    for (int k = 2; k >= 0; k--) {
        first[k] = CFM_TILE * (int)(tile % tiles_along(shape[k]));
        tile /= tiles_along(shape[k]);
    }
}

typedef struct {
    const cfm_level_set *level_set;
    uint8_t *marks; /* by lowest node; a cell that is wanted has CFM_SIGN_INSIDE */
} descent;

/* Halves a cube of `size` cells along every axis for as long as it may hold both sides. */
static void mark_cells(const descent *job, const int low[3], int size)
{
    const cfm_grid *grid = &job->level_set->grid;
    cfm_extent box = {0};
    for (int k = 0; k < 3 && k < grid->dim; k++) {
        int last = grid->shape[k] - 1;
        if (low[k] >= last)
            return;
        box.min[k] = cfm_grid_coordinate(grid, k, low[k]);
        box.max[k] = cfm_grid_coordinate(grid, k, cfm_clamp(low[k] + size, 0, last));
    }
    if (job->level_set->kind->sides(job->level_set, &box) != CFM_SIGN_MIXED)
        return;
    if (size == 1) {
        job->marks[cfm_grid_node(grid, low)] = CFM_SIGN_INSIDE;
        return;
    }
    int half = size / 2;
    for (int c = 0; c < 1 << grid->dim; c++)
        mark_cells(job,
                   (int[3]){low[0] + (c & 1) * half, low[1] + (c >> 1 & 1) * half,
                            low[2] + (c >> 2) * half},
                   half);
}

static void mark_tiles(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const descent *job = shared;
    for (size_t tile = begin; tile < end; tile++) {
        int low[3];
        cfm_tile_start(job->level_set->grid.shape, tile, low);
        mark_cells(job, low, CFM_TILE);
    }
}

cfm_status cfm_level_set_find_cells(const cfm_level_set *level_set, cfm_pool *pool, cfm_runs *cells,
                                    cfm_error *error)
{
    const cfm_grid *grid = &level_set->grid;
    descent job = {level_set, .marks = cfm_allocate(cfm_grid_nodes(grid), 1)};
    *cells = (cfm_runs){0};
    if (!job.marks)
        return cfm_fail_memory(error);
    memset(job.marks, CFM_SIGN_OUTSIDE, cfm_grid_nodes(grid));
    cfm_pool_run(pool, cfm_tile_count(grid->shape), grid->dim == 3 ? 1 : CFM_TILE, mark_tiles,
                 &job);
    node_signs map = {grid, job.marks};
    cfm_list none = CFM_LIST(double[3]);
    bool done =
        find_runs(pool, (sweep){{copy_signs, &map, 0, cfm_grid_lines(grid)}, grid}, cells, &none);
    free(job.marks);
    return done ? CFM_OK : cfm_fail_memory(error);
}
