#include "core/fields/tiles.h"

#include "core/fields/bounds.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

/* A short program is not worth pruning, and all the pruned ones may hold this many operations. */
enum { SHORT_PROGRAM = 48, MOST_OPERATIONS = 4 << 20 };

/* In cells. A tile's program holds this far beyond its nodes. */
#define MARGIN 1.0

typedef struct {
    int low[3], end[3]; /* in tiles */
} range;

typedef struct {
    cfm_tiles *tiles;
    double factor;
    cfm_bounds *bounds;   /* scratch, for each operation of the whole */
    cfm_operation *items; /* likewise */
    int *alias;           /* likewise */
    size_t operations;
    bool failed;
} survey;

static cfm_extent extent_of(const cfm_grid *grid, const range *part)
{
    cfm_extent box = {0};
    for (int k = 0; k < grid->dim; k++) {
        int last = cfm_clamp(part->end[k] * CFM_TILE - 1, 0, grid->shape[k] - 1);
        box.min[k] = grid->min[k] + (part->low[k] * CFM_TILE - MARGIN) * grid->spacing[k];
        box.max[k] = grid->min[k] + (last + MARGIN) * grid->spacing[k];
    }
    return box;
}

/* The operand that an operation always yields within the bounds, or -1. */
static int certain_operand(const cfm_operation *item, const cfm_bounds *each)
{
    if (item->op != CFM_OP_MIN && item->op != CFM_OP_MAX && item->op != CFM_OP_IF)
        return -1;
    cfm_bounds a = each[item->operand[0]];
    cfm_bounds b = each[item->operand[1]];
    if (a.has_gaps)
        return -1;
    if (item->op == CFM_OP_IF)
        return a.low > 0 || a.high < 0 ? 1 : a.low == 0 && a.high == 0 ? 2 : -1;
    if (b.has_gaps || (a.high >= b.low && b.high >= a.low))
        return -1;
    return (a.high < b.low) == (item->op == CFM_OP_MAX);
}

/* The program without the branches that job->bounds rule out. */
static const cfm_program *prune(survey *job, const cfm_program *program)
{
    bool changed = false;
    for (int i = 0; i < program->count; i++) {
        cfm_operation *item = &job->items[i];
        *item = program->code[i];
        int certain = certain_operand(item, job->bounds);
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
    cfm_extent box = extent_of(&job->tiles->grid, &part);
    cfm_bounds bounds = cfm_program_bound(program, &box, job->bounds);
    uint8_t sign = bounds.has_gaps ? CFM_SIGN_MIXED
                                   : cfm_sign_of(job->factor * bounds.low) |
                                         cfm_sign_of(job->factor * bounds.high);
    if (job->tiles->programs && program->count > SHORT_PROGRAM)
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
    survey job = {tiles, factor, cfm_allocate(count, sizeof(cfm_bounds)),
                  cfm_allocate(count, sizeof(cfm_operation)),
                  .alias = cfm_allocate(count, sizeof(int))};
    job.failed = !tiles->signs.of || (pruning && !tiles->programs) || !job.bounds || !job.items ||
                 !job.alias;
    if (!job.failed)
        examine(&job, all, program);
    free(job.bounds);
    free(job.items);
    free(job.alias);
    return !job.failed;
}

void cfm_tiles_release(cfm_tiles *tiles)
{
    for (size_t i = 0; i < tiles->owned.count; i++)
        free(((cfm_program **)tiles->owned.items)[i]);
    free(tiles->owned.items);
    free(tiles->signs.of);
    free(tiles->programs);
}

static const cfm_program *program_at(const cfm_tiles *tiles, const cfm_points *points, int slot)
{
    const cfm_grid *grid = &tiles->grid;
    int index[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        double cells = (points->x[k][slot] - grid->min[k]) / grid->spacing[k];
        if (!(cells > -MARGIN && cells < grid->shape[k] - 1 + MARGIN))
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
