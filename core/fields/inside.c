/* Finding the nodes inside a level set, reading it only where cheaper knowledge fails. */
#include "core/fields/level_set_parts.h"

#include "core/support/failure.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { STRETCH = 512 };

typedef struct search search;

/* Gives the signs of `count` nodes, at most STRETCH, of a line; false if all are outside. May
 * add suspects to `out`, as runs of no length. */
typedef bool (*classifier)(search *job, const int first[3], int count, uint8_t *signs,
                           cfm_list *out);

struct search {
    cfm_level_set *level_set;
    classifier classify;
    cfm_signs around; /* the signs around each cell of the samples */
    size_t first_line;
    atomic_bool has_gaps;
};

CFM_KERNEL static bool take_signs(const double *values, double factor, int count,
                                  uint8_t *restrict signs)
{
    uint8_t gaps = 0;
#pragma omp simd reduction(| : gaps)
    for (int i = 0; i < count; i++) {
        signs[i] = cfm_sign_of(factor * values[i]);
        gaps |= signs[i] == CFM_SIGN_UNKNOWN;
    }
    return gaps;
}

/* Whether |phi| dips so sharply at a node that it may reach 0 close by. */
CFM_INLINE bool dips(const double *at)
{
    double side = at[0] > 0 ? 1 : -1;
    return (side * at[-1] > side * at[0]) & (side * at[1] >= side * at[0]) &
           (side * (at[-1] + at[1]) > 2.5 * side * at[0]);
}

CFM_KERNEL static void note_dips(const double *values, int count, cfm_run first, cfm_list *out)
{
    int64_t any = 0;
#pragma omp simd reduction(| : any)
    for (int i = 1; i < count - 1; i++)
        any |= dips(values + i);
    for (int i = 1; any && i < count - 1; i++)
        if (dips(values + i))
            cfm_list_append(out, &(cfm_run){first.line, first.begin + i, first.begin + i});
}

static bool classify_formula(search *job, const int first[3], int count, uint8_t *signs,
                             cfm_list *out)
{
    const cfm_tiles *tiles = &job->level_set->tiles;
    int axis = tiles->grid.dim - 1;
    size_t tile = cfm_tile_of(tiles, first);
    bool any = false;
    for (int begin = 0, end = 0; begin < count; begin = end) {
        uint8_t sign = tiles->signs.of[tile];
        const cfm_program *program = cfm_tile_program(tiles, tile);
        for (; end < count && tiles->signs.of[tile] == sign &&
               cfm_tile_program(tiles, tile) == program;
             tile++)
            end = cfm_clamp(end + CFM_TILE, 0, count);
        any = any || sign != CFM_SIGN_OUTSIDE;
        if (sign != CFM_SIGN_MIXED) {
            memset(signs + begin, sign, (size_t)(end - begin));
            continue;
        }
        double values[STRETCH];
        int start[3] = {first[0], first[1], first[2]};
        start[axis] += begin;
        cfm_program_evaluate_line(program, &tiles->grid, start, axis, end - begin, values);
        if (take_signs(values, job->level_set->sign, end - begin, signs + begin))
            job->has_gaps = true;
        if (out)
            note_dips(values, end - begin,
                      (cfm_run){cfm_grid_line_of(&tiles->grid, first), start[axis], 0}, out);
    }
    return any;
}

/* The nodes' own signs are in level_set->signs, in the grid's order. */
static bool classify_mapped(search *job, const int first[3], int count, uint8_t *signs,
                            cfm_list *out)
{
    (void)out;
    memcpy(signs, job->level_set->signs.of + cfm_grid_node(&job->level_set->grid, first),
           (size_t)count);
    return true;
}

/* The lattice positions start + i * step of a line's nodes. */
static void trace_line(const cfm_level_set *level_set, const int first[3], double start[3],
                       double step[3])
{
    const cfm_grid *grid = &level_set->grid;
    double point[3];
    cfm_grid_point(grid, first, point);
    cfm_lattice_position(&level_set->field.lattice, point, start);
    for (int a = 0; a < 3; a++)
        step[a] =
            level_set->field.lattice.to_index[a][grid->dim - 1] * grid->spacing[grid->dim - 1];
}

/* Every node is a sample. */
static bool classify_samples(search *job, const int first[3], int count, uint8_t *signs,
                             cfm_list *out)
{
    (void)out;
    const cfm_signs *own = &job->level_set->signs;
    double start[3];
    double step[3];
    trace_line(job->level_set, first, start, step);
    const uint8_t *from =
        cfm_signs_row(own, (int)lrint(start[0]), (int)lrint(start[1])) + lrint(start[2]);
    ptrdiff_t stride =
        (lrint(step[0]) * own->shape[1] + lrint(step[1])) * own->shape[2] + lrint(step[2]);
    if (stride == 1)
        memcpy(signs, from, (size_t)count);
    for (int i = 0; stride != 1 && i < count; i++)
        signs[i] = from[i * stride];
    return true;
}

/* The nodes [range[0], range[1]) that lie within the level set's own grid. */
static void clip_line(const cfm_level_set *level_set, const double start[3], const double step[3],
                      int count, int range[2])
{
    double from = 0;
    double to = count - 1;
    for (int a = 0; a < 3; a++) {
        double ends[2] = {level_set->low[a] - start[a], level_set->high[a] - start[a]};
        if (step[a] != 0) {
            from = fmax(from, ends[step[a] < 0] / step[a]);
            to = fmin(to, ends[step[a] > 0] / step[a]);
        } else if (ends[0] > 0 || ends[1] < 0) {
            to = -1;
        }
    }
    range[0] = from <= to ? (int)ceil(from) : 0;
    range[1] = from <= to ? (int)floor(to) + 1 : 0;
}

static void interpolate_signs(const cfm_level_set *level_set, const int first[3], int begin,
                              int end, uint8_t *signs)
{
    int axis = level_set->grid.dim - 1;
    int index[3] = {first[0], first[1], first[2]};
    double values[STRETCH];
    index[axis] += begin;
    cfm_field_evaluate_line(&level_set->field, &level_set->grid, index, axis, end - begin,
                            level_set->degree, values);
    take_signs(values, level_set->sign, end - begin, signs + begin);
    for (int i = begin; i < end; i++, index[axis]++) {
        if (signs[i] != CFM_SIGN_UNKNOWN)
            continue;
        double point[3];
        cfm_grid_point(&level_set->grid, index, point);
        signs[i] =
            cfm_level_set_gap_is_inside(level_set, point) ? CFM_SIGN_INSIDE : CFM_SIGN_OUTSIDE;
    }
}

/* Beyond the last samples, their signs say nothing. */
static uint8_t signs_around(const cfm_signs *around, const double start[3], const double step[3],
                            int i)
{
    int cell[3];
    for (int a = 0; a < 3; a++) {
        double t = start[a] + i * step[a];
        if (t < -0.01 || t > around->shape[a] - 0.99)
            return CFM_SIGN_MIXED;
        cell[a] = (int)t;
    }
    return cfm_signs_row(around, cell[0], cell[1])[cell[2]];
}

static bool classify_between(search *job, const int first[3], int count, uint8_t *signs,
                             cfm_list *out)
{
    (void)out;
    double start[3];
    double step[3];
    int range[2];
    trace_line(job->level_set, first, start, step);
    clip_line(job->level_set, start, step, count, range);
    memset(signs, CFM_SIGN_OUTSIDE, (size_t)count);
    for (int i = range[0]; i < range[1]; i++)
        signs[i] = signs_around(&job->around, start, step, i);
    for (int begin = range[0], end = begin; begin < range[1]; begin = ++end) {
        while (end < range[1] && signs[end] == CFM_SIGN_MIXED)
            end++;
        if (end > begin)
            interpolate_signs(job->level_set, first, begin, end, signs);
    }
    return range[1] > range[0];
}

static void add_runs(size_t line, int offset, const uint8_t *signs, int count, cfm_list *out)
{
    const uint8_t *stop = signs + count;
    for (const uint8_t *at = signs; (at = memchr(at, CFM_SIGN_INSIDE, (size_t)(stop - at)));) {
        const uint8_t *end = memchr(at, CFM_SIGN_OUTSIDE, (size_t)(stop - at));
        end = end ? end : stop;
        cfm_run run = {line, offset + (int)(at - signs), offset + (int)(end - signs)};

        cfm_list_append(out, &run);
        at = end;
    }
}

static void collect_runs(void *shared, size_t begin, size_t end, cfm_list *out)
{
    search *job = shared;
    const cfm_grid *grid = &job->level_set->grid;
    int length = cfm_grid_line_length(grid);
    for (size_t line = job->first_line + begin; line < job->first_line + end; line++)
        for (int done = 0; done < length; done += STRETCH) {
            int first[3];
            uint8_t signs[STRETCH];
            int count = cfm_clamp(length - done, 0, STRETCH);
            cfm_grid_line_index(grid, line, done, first);
            if (job->classify(job, first, count, signs, out))
                add_runs(line, done, signs, count, out);
        }
}

/* Joins the runs that a stretch's end has cut, and moves the suspects to their own list. */
static void tidy_runs(cfm_level_set *level_set, cfm_runs *runs)
{
    size_t kept = 0;
    for (size_t i = 0; i < runs->count; i++) {
        cfm_run run = runs->items[i];
        if (run.begin == run.end) {
            int index[3];
            double point[3];
            cfm_grid_line_index(&level_set->grid, run.line, run.begin, index);
            cfm_grid_point(&level_set->grid, index, point);
            cfm_list_append(&level_set->suspects, point);
        } else if (kept && runs->items[kept - 1].line == run.line &&
                   runs->items[kept - 1].end == run.begin) {
            runs->items[kept - 1].end = run.end;
        } else {
            runs->items[kept++] = run;
        }
    }
    runs->count = kept;
}

static bool find_runs(search *job, size_t end_line, cfm_pool *pool, cfm_runs *runs)
{
    cfm_list found = CFM_LIST(cfm_run);
    bool done =
        cfm_collect(pool, end_line - job->first_line,
                    4 * cfm_grid_line_grain(&job->level_set->grid), collect_runs, job, &found);
    free(runs->items);
    *runs = (cfm_runs){found.items, found.count, found.capacity};
    tidy_runs(job->level_set, runs);
    return done && !job->level_set->suspects.failed;
}

static void map_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    search *job = shared;
    const cfm_grid *grid = &job->level_set->grid;
    int length = cfm_grid_line_length(grid);
    for (size_t line = begin; line < end; line++)
        for (int done = 0; done < length; done += STRETCH) {
            int first[3];
            cfm_grid_line_index(grid, line, done, first);
            classify_formula(job, first, cfm_clamp(length - done, 0, STRETCH),
                             job->level_set->signs.of + cfm_grid_node(grid, first), NULL);
        }
}

/* A formula with no value at some nodes needs the signs of all, to fill those gaps. */
static bool search_around_gaps(search *job, cfm_pool *pool, cfm_runs *runs)
{
    const cfm_grid *grid = &job->level_set->grid;
    cfm_signs *signs = &job->level_set->signs;
    for (int a = 0; a < 3; a++)
        signs->shape[a] = grid->shape[(a + grid->dim) % 3];
    signs->of = cfm_allocate(cfm_signs_count(signs), 1);
    if (!signs->of)
        return false;
    cfm_pool_run(pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), map_lines, job);
    cfm_signs_fill(signs);
    job->classify = classify_mapped;
    job->first_line = 0;
    return find_runs(job, cfm_grid_lines(grid), pool, runs);
}

static bool search_formula(search *job, cfm_pool *pool, cfm_runs *runs)
{
    const cfm_grid *grid = &job->level_set->grid;
    const cfm_signs *tiles = &job->level_set->tiles.signs;
    size_t first = 0;
    size_t end = cfm_signs_count(tiles);
    size_t slab = end / (size_t)tiles->shape[0];
    while (first < end && tiles->of[first] == CFM_SIGN_OUTSIDE)
        first++;
    while (end > first && tiles->of[end - 1] == CFM_SIGN_OUTSIDE)
        end--;
    if (first == end)
        return true;
    size_t lines = cfm_grid_lines(grid) / (size_t)grid->shape[0];
    int end_plane = cfm_clamp((int)((end - 1) / slab + 1) * CFM_TILE, 0, grid->shape[0]);
    job->classify = classify_formula;
    job->first_line = first / slab * CFM_TILE * lines;
    return find_runs(job, (size_t)end_plane * lines, pool, runs) &&
           (!job->has_gaps || search_around_gaps(job, pool, runs));
}

/* Samples between the nodes may change sign where no nodes do. */
static void list_sign_changes(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const cfm_level_set *level_set = shared;
    const int *shape = level_set->signs.shape;
    for (size_t row = begin; row < end; row++) {
        int i = (int)(row / (size_t)shape[1]);
        int j = (int)(row % (size_t)shape[1]);
        const uint8_t *signs = cfm_signs_row(&level_set->signs, i, j);
        for (const uint8_t *at = signs;
             (at = memchr(at, *at ^ CFM_SIGN_MIXED, (size_t)(signs + shape[2] - at)));) {
            double point[3];
            cfm_lattice_point(&level_set->field.lattice,
                              (double[3]){i, j, (double)(at - signs) - 0.5}, point);
            cfm_list_append(out, point);
        }
    }
}

static bool study_cells(search *job, cfm_pool *pool)
{
    cfm_level_set *level_set = job->level_set;
    const int *shape = level_set->signs.shape;
    return cfm_signs_spread(&level_set->signs, &job->around, pool) &&
           cfm_collect(pool, (size_t)shape[0] * (size_t)shape[1], 1024, list_sign_changes,
                       level_set, &level_set->suspects);
}

static bool search_samples(search *job, cfm_pool *pool, cfm_runs *runs)
{
    cfm_level_set *level_set = job->level_set;
    if (!cfm_signs_read(&level_set->signs, &level_set->field.lattice, level_set->sign, pool))
        return false;
    if (level_set->shape == CFM_SHAPE_BANDED)
        cfm_signs_fill(&level_set->signs);
    bool on_nodes = cfm_field_on_nodes(&level_set->field, &level_set->grid) &&
                    cfm_signs_count(&level_set->signs) == cfm_grid_nodes(&level_set->grid);
    job->classify = on_nodes ? classify_samples : classify_between;
    bool done = (on_nodes || study_cells(job, pool)) &&
                find_runs(job, cfm_grid_lines(&level_set->grid), pool, runs);
    free(job->around.of);
    if (level_set->shape != CFM_SHAPE_BANDED) {
        free(level_set->signs.of);
        level_set->signs.of = NULL;
    }
    return done;
}

cfm_status cfm_level_set_find_inside(cfm_level_set *level_set, cfm_pool *pool, cfm_runs *runs,
                                     cfm_error *error)
{
    search job = {.level_set = level_set};
    bool done = level_set->field.traits.sampled ? search_samples(&job, pool, runs)
                                                : search_formula(&job, pool, runs);
    if (done && level_set->signs.of && job.has_gaps && level_set->signs.of[0] == CFM_SIGN_UNKNOWN)
        return cfm_fail(error, CFM_INVALID, level_set->field.place,
                        "this formula has no value at any node: change it so that it is a number "
                        "near the interface");
    return done ? CFM_OK : cfm_fail_memory(error);
}
