#include "core/fields/formula/tiles.h"

#include "core/fields/formula/bounds.h"
#include "core/fields/scan.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* A short program is not worth pruning, and all the pruned ones may hold this many operations. */
enum { SHORT_PROGRAM = 48, MOST_OPERATIONS = 8 << 20 };

/* In the largest spacing: a pruned program is exact near any zero this close to its tile. */
#define PRUNING_MARGIN 2.5

/* Relative to the sizes involved: far more than the rounding of one operation. */
#define ROUNDING_ROOM 1e-12

/* The values of an operation that must stay exact. The others need only stay on their side. */
typedef struct {
    double floor, ceiling;
} window;

typedef struct {
    int low[3], end[3]; /* in tiles */
} range;

typedef struct {
    cfm_tiles *tiles;
    double factor;
    cfm_bounds *bounds;   /* scratch, for each operation of the whole */
    cfm_operation *items; /* likewise */
    int *alias;           /* likewise */
    window *windows;      /* likewise */
    size_t operations;
    bool failed;
} survey;

static double margin(const cfm_tiles *tiles, int axis)
{
    return tiles->programs ? PRUNING_MARGIN * cfm_grid_largest_spacing(&tiles->grid)
                           : tiles->grid.spacing[axis];
}

static cfm_extent extent_of(const cfm_tiles *tiles, const range *part)
{
    const cfm_grid *grid = &tiles->grid;
    cfm_extent box = {0};
    for (int k = 0; k < grid->dim; k++) {
        int last = cfm_clamp(part->end[k] * CFM_TILE - 1, 0, grid->shape[k] - 1);
        box.min[k] = grid->min[k] + part->low[k] * CFM_TILE * grid->spacing[k] - margin(tiles, k);
        box.max[k] = cfm_max(cfm_grid_coordinate(grid, k, last) + margin(tiles, k),
                             cfm_grid_coordinate(grid, k, last + 1));
    }
    return box;
}

/* The x for which scale * x + shift is in a window, with room for rounding. */
static window undo_line(window result, double scale, double shift)
{
    double slack = ROUNDING_ROOM * (fabs(shift) + fabs(result.floor) + fabs(result.ceiling));
    double ends[2] = {(result.floor - shift - slack) / scale,
                      (result.ceiling - shift + slack) / scale};
    return isnan(ends[0]) || isnan(ends[1]) ? (window){-INFINITY, INFINITY}
                                            : (window){ends[scale < 0], ends[scale > 0]};
}

static window operand_window(const survey *job, const cfm_program *program, int i, int k)
{
    const cfm_operation *item = &program->code[i];
    const cfm_operation *other =
        cfm_op_arity(item->op) == 2 ? &program->code[item->operand[!k]] : item;
    bool linear = other->op == CFM_OP_CONSTANT && other->constant != 0;
    window result = job->windows[i];
    cfm_bounds own = job->bounds[i];
    if (item->op == CFM_OP_MIN && !own.has_gaps)
        return (window){cfm_min(result.floor, own.high), cfm_min(result.ceiling, own.high)};
    if (item->op == CFM_OP_MAX && !own.has_gaps)
        return (window){cfm_max(result.floor, own.low), cfm_max(result.ceiling, own.low)};
    if (item->op == CFM_OP_IF && k > 0)
        return result;
    if (item->op == CFM_OP_NEGATE)
        return undo_line(result, -1, 0);
    if (linear && item->op == CFM_OP_ADD)
        return undo_line(result, 1, other->constant);
    if (linear && item->op == CFM_OP_SUBTRACT)
        return undo_line(result, k ? -1 : 1, k ? other->constant : -other->constant);
    if (linear && (item->op == CFM_OP_MULTIPLY || (item->op == CFM_OP_DIVIDE && k == 0)))
        return undo_line(result, item->op == CFM_OP_DIVIDE ? 1 / other->constant : other->constant,
                         0);
    return (window){-INFINITY, INFINITY};
}

/* Only the result's zeros matter, so a body that is nowhere near zero can go. */
static void find_windows(const survey *job, const cfm_program *program)
{
    for (int i = 0; i < program->count; i++)
        job->windows[i] = i == program->count - 1 ? (window){0, 0} : (window){INFINITY, -INFINITY};
    for (int i = program->count - 1; i >= 0; i--)
        for (int k = 0; k < cfm_op_arity(program->code[i].op); k++) {
            window needed = operand_window(job, program, i, k);
            window *all = &job->windows[program->code[i].operand[k]];
            *all =
                (window){cfm_min(needed.floor, all->floor), cfm_max(needed.ceiling, all->ceiling)};
        }
}

/* The operand that can stand for an operation, or -1. */
static int certain_operand(const survey *job, const cfm_program *program, int i)
{
    const cfm_operation *item = &program->code[i];
    if (item->op == CFM_OP_IF) {
        cfm_bounds test = job->bounds[item->operand[0]];
        bool holds = test.low > 0 || test.high < 0;
        return test.has_gaps ? -1 : holds ? 1 : test.low == 0 && test.high == 0 ? 2 : -1;
    }
    for (int k = 0; k < 2 && (item->op == CFM_OP_MIN || item->op == CFM_OP_MAX); k++) {
        window needed = operand_window(job, program, i, k);
        cfm_bounds operand = job->bounds[item->operand[k]];
        if (item->op == CFM_OP_MIN ? operand.low > needed.ceiling : operand.high < needed.floor)
            return !k;
    }
    return -1;
}

/* The program without the branches that job->bounds rule out. */
static const cfm_program *prune(survey *job, const cfm_program *program)
{
    bool changed = false;
    find_windows(job, program);
    for (int i = 0; i < program->count; i++) {
        cfm_operation *item = &job->items[i];
        *item = program->code[i];
        int certain = certain_operand(job, program, i);
        for (int k = 0; k < cfm_op_arity(item->op); k++)
            item->operand[k] = job->alias[item->operand[k]];
        job->alias[i] = certain < 0 ? i : item->operand[certain];
        changed = changed || certain >= 0;
    }
    if (!changed || job->operations > MOST_OPERATIONS)
        return program;
    cfm_program *shorter = cfm_program_compile(job->items, job->alias[program->count - 1]);
    cfm_program **owner = shorter ? cfm_list_extend(&job->tiles->owned, 1) : NULL;
    if (!owner) {
        free(shorter);
        job->failed = true;
        return program;
    }
    *owner = shorter;
    job->operations += (size_t)shorter->count;
    return shorter->slots <= CFM_MAX_SLOTS ? shorter : program;
}

static void assign(cfm_tiles *tiles, const range *part, uint8_t sign, const cfm_program *program)
{
    for (int i = part->low[0]; i < part->end[0]; i++)
        for (int j = part->low[1]; j < part->end[1]; j++) {
            uint8_t *row = cfm_signs_row(&tiles->signs, i, j);
            memset(row + part->low[2], sign, (size_t)(part->end[2] - part->low[2]));
            for (int k = part->low[2]; tiles->programs && k < part->end[2]; k++)
                tiles->programs[row - tiles->signs.of + k] = program;
        }
}

/* The depth is the logarithm of the count of tiles. */
static void examine(survey *job, range part, const cfm_program *program)
{
    cfm_extent box = extent_of(job->tiles, &part);
    cfm_bounds bounds = cfm_program_bound(program, &box, job->bounds);
    uint8_t sign = bounds.has_gaps ? CFM_SIGN_MIXED
                                   : cfm_sign_of(job->factor * bounds.low) |
                                         cfm_sign_of(job->factor * bounds.high);
    if (job->tiles->programs && sign == CFM_SIGN_MIXED)
        program = prune(job, program);
    int axis = 0;
    for (int k = 1; k < 3; k++)
        axis = part.end[k] - part.low[k] > part.end[axis] - part.low[axis] ? k : axis;
    if (sign != CFM_SIGN_MIXED || part.end[axis] - part.low[axis] == 1) {
        assign(job->tiles, &part, sign, program);
        return;
    }
    range second = part;
    part.end[axis] = second.low[axis] = (part.low[axis] + part.end[axis]) / 2;
    examine(job, part, program);
    examine(job, second, program);
}

static bool worth_pruning(const cfm_program *program)
{
    bool branches = false;
    for (int i = 0; i < program->count; i++)
        branches = branches || program->code[i].op >= CFM_OP_MIN;
    return branches && program->count > SHORT_PROGRAM;
}

bool cfm_tiles_build(cfm_tiles *tiles, const cfm_program *program, double factor,
                     const cfm_grid *grid)
{
    *tiles = (cfm_tiles){.grid = *grid, .whole = program, .owned = CFM_LIST(cfm_program *)};
    range all = {0};
    for (int k = 0; k < 3; k++)
        all.end[k] = tiles->signs.shape[k] = (grid->shape[k] + CFM_TILE - 1) / CFM_TILE;
    bool pruning = worth_pruning(program);
    tiles->signs.of = cfm_allocate(cfm_signs_count(&tiles->signs), 1);
    if (pruning)
        tiles->programs = cfm_allocate(cfm_signs_count(&tiles->signs), sizeof(cfm_program *));
    size_t count = (size_t)program->count;
    survey job = {tiles,
                  factor,
                  cfm_allocate(count, sizeof(cfm_bounds)),
                  cfm_allocate(count, sizeof(cfm_operation)),
                  cfm_allocate(count, sizeof(int)),
                  .windows = cfm_allocate(count, sizeof(window))};
    job.failed = !tiles->signs.of || (pruning && !tiles->programs) || !job.bounds || !job.items ||
                 !job.alias || !job.windows;
    if (!job.failed)
        examine(&job, all, program);
    free(job.bounds);
    free(job.items);
    free(job.alias);
    free(job.windows);
    return !job.failed;
}

/* A body of a union is kept in the tiles within its margin, and in every range above them. */
cfm_cost cfm_tiles_cost(const cfm_program *program, const cfm_grid *grid, double seconds)
{
    double tiles = (double)cfm_tile_count(grid->shape);
    if (!worth_pruning(program))
        return (cfm_cost){tiles, seconds};
    double copies = cfm_min(tiles, 1 << grid->dim);
    double kept = cfm_max(program->count * copies / tiles, SHORT_PROGRAM);
    double operations = cfm_min(program->count * (2 * copies + log2(tiles)), MOST_OPERATIONS);
    return (cfm_cost){tiles * (1 + sizeof(cfm_program *)) + operations * sizeof(cfm_operation),
                      seconds * kept / program->count};
}

void cfm_tiles_release(cfm_tiles *tiles)
{
    for (size_t i = 0; i < tiles->owned.count; i++)
        free(((cfm_program **)tiles->owned.items)[i]);
    free(tiles->owned.items);
    free(tiles->signs.of);
    free(tiles->programs);
}

bool cfm_tiles_find(const cfm_tiles *tiles, const cfm_extent *box, size_t *tile)
{
    const cfm_grid *grid = &tiles->grid;
    int index[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        if (!(box->min[k] >= grid->min[k] && box->max[k] <= grid->max[k]))
            return false;
        index[k] = cfm_nearest_node(grid, k, box->min[k]);
        if (box->max[k] > cfm_grid_coordinate(grid, k, (index[k] / CFM_TILE + 1) * CFM_TILE))
            return false;
    }
    *tile = cfm_tile_of(tiles, index);
    return true;
}

static const cfm_program *program_at(const cfm_tiles *tiles, const cfm_points *points, int slot)
{
    const cfm_grid *grid = &tiles->grid;
    int index[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        double cells = (points->x[k][slot] - grid->min[k]) / grid->spacing[k];
        if (!(cells > -1 && cells < grid->shape[k]))
            return tiles->whole;
        index[k] = cfm_clamp((int)(cells + 0.5), 0, grid->shape[k] - 1);
    }
    return tiles->programs[cfm_tile_of(tiles, index)];
}

void cfm_tiles_evaluate(const cfm_tiles *tiles, const cfm_points *points, int derivatives,
                        cfm_values *values)
{
    if (!tiles->programs) {
        cfm_program_evaluate(tiles->whole, points, derivatives, values);
        return;
    }
    const cfm_program *programs[CFM_BATCH];
    for (int i = 0; i < points->count; i++)
        programs[i] = program_at(tiles, points, i);
    for (int first = 0; first < points->count; first++) {
        const cfm_program *program = programs[first];
        cfm_points group;
        cfm_values found;
        int slots[CFM_BATCH];
        group.count = 0;
        for (int i = first; program && i < points->count; i++) {
            if (programs[i] != program)
                continue;
            programs[i] = NULL;
            for (int k = 0; k < 3; k++)
                group.x[k][group.count] = points->x[k][i];
            slots[group.count++] = i;
        }
        if (program)
            cfm_program_evaluate(program, &group, derivatives, &found);
        for (int part = 0; part < cfm_jet_size(derivatives); part++)
            for (int i = 0; i < group.count; i++)
                cfm_values_part(values, part)[slots[i]] = cfm_values_part(&found, part)[i];
    }
}
