/* A level set lists the points where it comes near to a hidden change of sign. That finds specks,
 * but not a part that stretches, so the bounds of a formula or a shape are searched too, wherever
 * no part of its surface is known. Each suspect is then projected, to see whether a surface is
 * there. */
#include "core/schemes/cfm/atlas/specks.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/first_fault.h"

#include <string.h>

enum {
    SUSPECT_GRAIN = 512,
    BLOCK = 32,      /* cells along the side of one thread's task */
    MOST_TRIES = 512 /* in a block, lest a formula with loose bounds take for ever */
};

/* In a bin's diagonals: every point of a known surface is this near to a site. */
#define KNOWN_REACH 1.3

/* In cells: how closely a suspect is projected, and how far a part must be from a wall, as one that
 * only grazes it hides nothing. */
#define TOLERANCE 1e-6
#define GRAZING 0.1

typedef struct {
    const cfm_atlas *atlas;
    int interface;
    const double (*suspects)[3];
    int blocks[3];
    cfm_first_fault found; /* a suspect, or the lowest node of a cell */
} inquiry;

static bool is_known(const inquiry *job, const double point[3])
{
    const cfm_sites *sites = &job->atlas->sites;
    cfm_nearby nearby;
    cfm_sites_near(sites, CFM_ANY_SURFACE, point, KNOWN_REACH * sites->tiling.diagonal, &nearby);
    for (int n = 0; n < nearby.count; n++)
        if (job->atlas->zones.items[sites->items[nearby.items[n].number].surface].interface ==
            job->interface)
            return true;
    return false;
}

static bool is_speck(const inquiry *job, const double suspect[3])
{
    const cfm_tiling *tiling = &job->atlas->sites.tiling;
    if (!cfm_point_is_near_box(&tiling->grid, suspect) || is_known(job, suspect))
        return false;
    const cfm_level_set *level_set = job->atlas->level_sets[job->interface];
    cfm_projection projection = {.direction = {1, 1, 1}};
    memcpy(projection.x, suspect, sizeof projection.x);
    cfm_project(
        &(cfm_search){&tiling->grid, level_set, true, TOLERANCE * tiling->unit, tiling->diagonal},
        &projection, 1);
    for (int k = 0; k < tiling->grid.dim; k++)
        if (!tiling->grid.periodic[k] &&
            fmin(projection.x[k] - tiling->grid.min[k], tiling->grid.max[k] - projection.x[k]) <
                GRAZING * tiling->grid.spacing[k])
            return false;
    return projection.found && !is_known(job, projection.x);
}

static void examine_suspects(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    inquiry *job = shared;
    for (size_t i = begin; i < end && i < job->found; i++)
        if (is_speck(job, job->suspects[i]))
            cfm_first_fault_note(&job->found, i);
}

static bool line_meets_interface(const inquiry *job, size_t line, int first, int last)
{
    const cfm_atlas *atlas = job->atlas;
    const cfm_table *table = &atlas->band.table;
    for (uint32_t b = cfm_table_seek(table, line, first); cfm_table_holds(table, line, b, last);
         b++) {
        cfm_crossings near = cfm_band_crossings(&atlas->zones, &atlas->band.nodes[b], UINT32_MAX);
        for (int c = 0; c < near.count && c < CFM_MAX_CROSSINGS; c++)
            if (atlas->zones.items[near.surfaces[c]].interface == job->interface)
                return true;
    }
    return false;
}

/* Whether some node from `low` to `high` lies beside the interface. */
static bool meets_interface(const inquiry *job, const int low[3], const int high[3])
{
    const cfm_grid *grid = &job->atlas->zones.grid;
    int last = grid->dim - 1;
    for (int i = low[0]; i <= high[0]; i++)
        for (int j = low[1]; j <= (grid->dim == 3 ? high[1] : low[1]); j++)
            if (line_meets_interface(job, cfm_grid_line_of(grid, (int[3]){i, j, 0}), low[last],
                                     high[last]))
                return true;
    return false;
}

/* Off the middle, where the level set of a symmetric part would have no slope. */
static void point_in_cell(const cfm_grid *grid, const int cell[3], double point[3])
{
    static const double shares[3] = {0.47, 0.54, 0.44};
    cfm_grid_position(grid, cell, point);
    for (int k = 0; k < 3; k++)
        point[k] += shares[k] * grid->spacing[k];
}

/* Halves a cube for as long as it may hold both sides, and returns whether a speck was found. A
 * small one that a known surface passes is left to the suspects, or the search would cost more than
 * the fits. */
static bool search_cube(inquiry *job, const int low[3], int size, int *tries)
{
    const cfm_grid *grid = &job->atlas->zones.grid;
    int high[3] = {0};
    cfm_extent box = {0};
    for (int k = 0; k < grid->dim && k < 3; k++) {
        high[k] = cfm_clamp(low[k] + size, 0, grid->shape[k] - 1);
        box.min[k] = cfm_grid_coordinate(grid, k, low[k]);
        box.max[k] = cfm_grid_coordinate(grid, k, high[k]);
        if (low[k] >= high[k])
            return false;
    }
    if (*tries >= MOST_TRIES || (size <= 1 << (grid->dim - 1) && meets_interface(job, low, high)) ||
        cfm_level_set_sides(job->atlas->level_sets[job->interface], &box) != CFM_SIGN_MIXED)
        return false;
    if (size == 1) {
        double point[3];
        point_in_cell(grid, low, point);
        ++*tries;
        bool found = is_speck(job, point);
        if (found)
            cfm_first_fault_note(&job->found, cfm_grid_node(grid, low));
        return found;
    }
    for (int c = 0, half = size / 2; c < 1 << grid->dim; c++)
        if (search_cube(job,
                        (int[3]){low[0] + (c & 1) * half, low[1] + (c >> 1 & 1) * half,
                                 low[2] + (c >> 2) * half},
                        half, tries))
            return true;
    return false;
}

static void search_blocks(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    inquiry *job = shared;
    for (size_t block = begin; block < end; block++) {
        int low[3];
        size_t rest = block;
        for (int k = 2; k >= 0; rest /= (size_t)job->blocks[k--])
            low[k] = BLOCK * (int)(rest % (size_t)job->blocks[k]);
        search_cube(job, low, BLOCK, &(int){0});
    }
}

static bool search_bounds(cfm_pool *pool, inquiry *job, double at[3])
{
    const cfm_grid *grid = &job->atlas->zones.grid;
    size_t count = 1;
    for (int k = 0; k < 3; k++) {
        job->blocks[k] = k < grid->dim ? (grid->shape[k] - 2) / BLOCK + 1 : 1;
        count *= (size_t)job->blocks[k];
    }
    cfm_pool_run(pool, count, grid->dim == 3 ? 4 : BLOCK, search_blocks, job);
    int cell[3];
    cfm_grid_index(grid, job->found == CFM_NO_FAULT ? 0 : job->found, cell);
    point_in_cell(grid, cell, at);
    return job->found != CFM_NO_FAULT;
}

cfm_spot cfm_find_speck(cfm_pool *pool, const cfm_atlas *atlas)
{
    for (cfm_spot spot = {0}; spot.interface < (int)atlas->problem->interface_count;
         spot.interface++) {
        const cfm_list *suspects = cfm_level_set_suspects(atlas->level_sets[spot.interface]);
        const cfm_field *field = atlas->problem->interfaces[spot.interface].level_set;
        inquiry job = {atlas, spot.interface, suspects->items, .found = CFM_NO_FAULT};
        cfm_pool_run(pool, suspects->count, SUSPECT_GRAIN, examine_suspects, &job);
        if (job.found != CFM_NO_FAULT)
            memcpy(spot.at, job.suspects[job.found], sizeof spot.at);
        if (job.found != CFM_NO_FAULT ||
            (!cfm_field_get_traits(field)->sampled && search_bounds(pool, &job, spot.at)))
            return spot;
    }
    return (cfm_spot){.interface = -1};
}
