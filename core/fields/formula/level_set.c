/* A formula as a level set. It is read only in the tiles whose sign its bounds leave open, so the
 * cost follows the interface's area. */
#include "core/fields/formula/formula.h"

#include "core/fields/formula/bounds.h"
#include "core/fields/formula/tiles.h"
#include "core/fields/scan.h"
#include "core/support/memory.h"
#include "core/support/simd.h"
#include "core/support/space.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Neighbours whose sum is this many times a node's value bend enough to reach 0 off their line. */
#define SHARP_DIP 2.5

/* A read with derivatives or bounds costs about this many plain values. */
#define DERIVATIVES_COST 4.0

/* Stands for an infinite value, and can still be multiplied by another. */
#define LARGEST_VALUE 1e150

typedef struct {
    cfm_level_set base;
    cfm_tiles tiles;
    atomic_bool has_gaps; /* at some node */
    cfm_gap_kind gaps;
    double gap_at[3];
} formula_level_set;

/* ---- The nodes inside ---- */

/* Whether |phi| dips so sharply at a node that it may reach 0 close by. */
CFM_INLINE bool dips(const double *at)
{
    double side = at[0] > 0 ? 1 : -1;
    return (side * at[-1] > side * at[0]) & (side * at[1] >= side * at[0]) &
           (side * (at[-1] + at[1]) > SHARP_DIP * side * at[0]);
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

static bool classify(void *user, const int first[3], int count, uint8_t *signs, cfm_list *out)
{
    formula_level_set *own = user;
    const cfm_tiles *tiles = &own->tiles;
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
        double values[CFM_STRETCH];
        int start[3] = {first[0], first[1], first[2]};
        start[axis] += begin;
        cfm_program_evaluate_line(program, &tiles->grid, start, axis, end - begin, values);
        if (cfm_signs_take(values, 1, own->base.sign, end - begin, signs + begin))
            own->has_gaps = true;
        if (out)
            note_dips(values, end - begin,
                      (cfm_run){cfm_grid_line_of(&tiles->grid, first), start[axis], 0}, out);
    }
    return any;
}

typedef struct {
    formula_level_set *own;
    cfm_signs signs;
} node_map;

static void map_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const node_map *job = shared;
    const cfm_grid *grid = &job->own->base.grid;
    int length = cfm_grid_line_length(grid);
    for (size_t line = begin; line < end; line++)
        for (int done = 0; done < length; done += CFM_STRETCH) {
            int first[3];
            cfm_grid_line_index(grid, line, done, first);
            classify(job->own, first, cfm_clamp(length - done, 0, CFM_STRETCH),
                     job->signs.of + cfm_grid_node(grid, first), NULL);
        }
}

static cfm_status fill_gaps(cfm_work *work, node_map *job)
{
    formula_level_set *own = job->own;
    const cfm_grid *grid = &own->base.grid;
    cfm_gaps gaps;
    cfm_pool_run(work->pool, cfm_grid_lines(grid), cfm_grid_line_grain(grid), map_lines, job);
    if (!cfm_signs_fill(&job->signs, &gaps))
        return cfm_fail_memory(work->error);
    if (job->signs.of[0] == CFM_SIGN_UNKNOWN)
        return cfm_fail(work->error, CFM_INVALID, own->base.field->place,
                        "this formula has no value at any node: change it so that it is a number "
                        "near the interface");
    own->gaps = gaps.kind;
    for (int k = 0; k < grid->dim; k++)
        own->gap_at[k] = cfm_grid_coordinate(grid, k, gaps.cell[k + 3 - grid->dim]);
    return cfm_scan_signs(work, job->signs.of, &own->base);
}

/* A formula with no value at some nodes needs the signs of all, to fill those gaps. */
static cfm_status scan_around_gaps(cfm_work *work, formula_level_set *own)
{
    const cfm_grid *grid = &own->base.grid;
    node_map job = {.own = own};
    for (int a = 0; a < 3; a++)
        job.signs.shape[a] = grid->shape[(a + grid->dim) % 3];
    job.signs.of = cfm_allocate(cfm_grid_nodes(grid), 1);
    cfm_status status = job.signs.of ? fill_gaps(work, &job) : cfm_fail_memory(work->error);
    free(job.signs.of);
    return status;
}

static cfm_status find_inside(cfm_work *work, formula_level_set *own)
{
    const cfm_grid *grid = &own->base.grid;
    const cfm_signs *tiles = &own->tiles.signs;
    size_t first = 0;
    size_t end = cfm_signs_count(tiles);
    size_t slab = end / (size_t)tiles->shape[0];
    while (first < end && tiles->of[first] == CFM_SIGN_OUTSIDE)
        first++;
    while (end > first && tiles->of[end - 1] == CFM_SIGN_OUTSIDE)
        end--;
    if (first == end)
        return CFM_OK;
    size_t lines = cfm_grid_lines(grid) / (size_t)grid->shape[0];
    int end_plane = cfm_clamp((int)((end - 1) / slab + 1) * CFM_TILE, 0, grid->shape[0]);
    cfm_scan scan = {classify, own, first / slab * CFM_TILE * lines, (size_t)end_plane * lines};
    cfm_status status = cfm_scan_inside(work, scan, &own->base);
    return status || !own->has_gaps ? status : scan_around_gaps(work, own);
}

/* ---- The table ---- */

static void evaluate(const cfm_level_set *level_set, const cfm_points *points, int derivatives,
                     cfm_values *values)
{
    cfm_tiles_evaluate(&((const formula_level_set *)level_set)->tiles, points, derivatives, values);
}

/* Where the formula has no value, a point is on the side of its nearest node. */
static cfm_sign sides_of_gaps(const cfm_level_set *level_set, const cfm_extent *box)
{
    const cfm_grid *grid = &level_set->grid;
    int ends[2][3] = {0};
    for (int k = 0; k < grid->dim; k++)
        for (int end = 0; end < 2; end++) {
            double x =
                cfm_min(cfm_max(end ? box->max[k] : box->min[k], grid->min[k]), grid->max[k]);
            ends[end][k] = cfm_nearest_node(grid, k, x);
        }
    return cfm_scanned_sides(level_set, ends[0], ends[1]);
}

static void settle(const cfm_level_set *level_set, const cfm_points *points, double *phi)
{
    for (int i = 0; i < points->count; i++) {
        if (isnan(phi[i])) {
            cfm_extent point;
            for (int k = 0; k < 3; k++)
                point.min[k] = point.max[k] = points->x[k][i];
            phi[i] = cfm_grid_largest_spacing(&level_set->grid) *
                     (sides_of_gaps(level_set, &point) == CFM_SIGN_INSIDE ? -1 : 1);
        }
        phi[i] = cfm_min(cfm_max(phi[i], -LARGEST_VALUE), LARGEST_VALUE);
    }
}

static cfm_sign sides(const cfm_level_set *level_set, const cfm_extent *box)
{
    const cfm_tiles *tiles = &((const formula_level_set *)level_set)->tiles;
    size_t tile = 0;
    bool in_tile = cfm_tiles_find(tiles, box, &tile);
    if (in_tile && tiles->signs.of[tile] != CFM_SIGN_MIXED)
        return tiles->signs.of[tile];
    cfm_bounds bounds =
        cfm_program_bound(in_tile ? cfm_tile_program(tiles, tile) : tiles->whole, box, NULL);
    cfm_sign found = bounds.has_gaps ? sides_of_gaps(level_set, box) : CFM_SIGN_UNKNOWN;
    if (bounds.low <= bounds.high)
        found |=
            cfm_sign_of(level_set->sign * bounds.low) | cfm_sign_of(level_set->sign * bounds.high);
    return found;
}

static void warn(const cfm_level_set *level_set, const cfm_warning_subject *subject)
{
    static const char cure[] = "Change the formula so that it is a number there: a root or a "
                               "fractional power of what may be negative needs abs(...).";
    const formula_level_set *own = (const formula_level_set *)level_set;
    if (own->gaps == CFM_GAPS_CROSSED)
        cfm_level_set_warn_of_guess(level_set, subject, own->gap_at, cure);
    else if (own->gaps == CFM_GAPS_OPEN)
        cfm_warn(subject->warnings, "no_value", CFM_SEVERITY_MINOR, subject->interface, own->gap_at,
                 "The level set of %s has no value (NaN) around %s. That part was put on the same "
                 "side as its surroundings. %s",
                 subject->name, cfm_format_point(level_set->grid.dim, own->gap_at).text, cure);
}

static void release(cfm_level_set *level_set)
{
    cfm_tiles_release(&((formula_level_set *)level_set)->tiles);
}

/* A formula such as "x^2 + y^2 < 1" is a mask, and is read as its samples would be. */
static cfm_status create_from_steps(cfm_work *work, cfm_level_set common, cfm_level_set **level_set)
{
    cfm_field *samples = NULL;
    cfm_status status = cfm_field_create_table(work, common.field, &common.grid, &samples);
    common.field = common.own_field = samples;
    if (!status)
        status = samples->kind->create_level_set(work, &common, level_set);
    if (!*level_set)
        cfm_field_destroy(samples);
    return status;
}

cfm_status cfm_formula_create_level_set(cfm_work *work, const cfm_level_set *common,
                                        cfm_level_set **level_set)
{
    static const cfm_level_set_kind kind = {evaluate, settle, sides, warn, release};
    if (common->field->traits.stepwise)
        return create_from_steps(work, *common, level_set);
    formula_level_set *own = cfm_level_set_allocate(common, &kind, sizeof *own);
    *level_set = (cfm_level_set *)own;
    if (!own || !cfm_tiles_build(&own->tiles, cfm_formula_program(common->field), common->sign,
                                 &common->grid))
        return cfm_fail_memory(work->error);
    return find_inside(work, own);
}

/* abs and max make corners, while min mostly joins bodies that lie apart. */
cfm_interface_measure cfm_formula_measure(const cfm_field *field, const cfm_grid *grid,
                                          double seconds)
{
    const cfm_program *program = cfm_formula_program(field);
    cfm_interface_measure found = cfm_measure_lines(field, grid, seconds);
    for (int i = 0; i < program->count; i++)
        found.rough |= program->code[i].op == CFM_OP_ABS || program->code[i].op == CFM_OP_MAX;
    double nodes = (double)cfm_grid_nodes(grid);
    double each = cfm_field_cost(field).seconds;
    if (field->traits.stepwise) {
        found.cost = (cfm_cost){nodes * (1 + 3 * sizeof(double)), nodes * each};
        return found;
    }
    double reads = cfm_min(nodes, CFM_TILE * found.cut_cells) +
                   DERIVATIVES_COST * CFM_READS_FOR_A_CELL * found.cut_cells;
    found.cost = cfm_tiles_cost(program, grid, reads * each);
    return found;
}
