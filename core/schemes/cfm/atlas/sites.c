#include "core/schemes/cfm/atlas/sites.h"

#include "core/geometry/projection.h"
#include "core/support/list.h"

#include <stdlib.h>
#include <string.h>

/* Added to a ratio of spacings before it is rounded down, so that round ratios are not on the
 * limit. */
#define RATIO_SLACK 0.137

/* Sites whose normals make a cosine above this face the same way. It is below 0, or rounding would
 * decide for those at right angles. */
#define SAME_WAY_COSINE (-0.01)

/* In cells: the Newton step that ends a site's projection, and leaves about its square. */
#define LAST_STEP 1e-4

static cfm_tiling tiling_of(const cfm_grid *grid)
{
    cfm_tiling tiling = {.grid = *grid,
                         .bins = {.dim = grid->dim, .shape = {1, 1, 1}},
                         .cells = {1, 1, 1},
                         .unit = cfm_grid_largest_spacing(grid)};
    double sides[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        int cells = grid->shape[k] - 1;
        tiling.cells[k] = (int)cfm_min(tiling.unit / grid->spacing[k] + RATIO_SLACK, cells);
        tiling.bins.shape[k] = (cells + tiling.cells[k] - 1) / tiling.cells[k];
        sides[k] = tiling.cells[k] * grid->spacing[k];
    }
    tiling.diagonal = cfm_normalise(sides);
    return tiling;
}

void cfm_tiling_bin(const cfm_tiling *tiling, const double point[3], int bin[3])
{
    const cfm_grid *grid = &tiling->grid;
    bin[2] = 0;
    for (int k = 0; k < grid->dim; k++) {
        double cell =
            (cfm_grid_wrap_coordinate(grid, k, point[k]) - grid->min[k]) / grid->spacing[k];
        bin[k] = (int)cfm_min(cfm_max(cell, 0), grid->shape[k] - 2) / tiling->cells[k];
    }
}

typedef struct {
    const cfm_zones *zones;
    const cfm_band *band;
    cfm_level_set *const *level_sets;
    cfm_tiling tiling;
    cfm_site *items;
} survey;

/* Corner c of a cell is c's bit k steps along axis k from its first node. */
static void cell_corner(const cfm_grid *grid, const int cell[3], int corner, int index[3])
{
    for (int k = 0; k < 3; k++)
        index[k] = cell[k] + (k < grid->dim && (corner >> k & 1));
}

static cfm_site start_site(const survey *job, const int cell[3], int surface)
{
    const cfm_grid *grid = &job->zones->grid;
    cfm_site site = {.surface = surface, .patch = CFM_NONE};
    cfm_grid_position(grid, cell, site.centre);
    for (int k = 0; k < 3; k++) {
        site.bin[k] = cell[k] / job->tiling.cells[k];
        site.centre[k] += grid->spacing[k] / 2;
    }
    return site;
}

static void find_cut_cells(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const survey *job = shared;
    const cfm_grid *grid = &job->zones->grid;
    uint32_t corners = 0;
    for (int c = 0; c < 8; c++)
        corners |= 1U << (CFM_SELF + 9 * (c & 1) + 3 * (c >> 1 & 1) + (c >> 2));
    for (size_t i = begin; i < end; i++) {
        const cfm_band_node *node = &job->band->nodes[i];
        bool starts_cell = true;
        for (int k = 0; k < grid->dim; k++)
            starts_cell = starts_cell && node->index[k] < grid->shape[k] - 1;
        if (!starts_cell || !(node->others & corners))
            continue;
        cfm_crossings crossings = cfm_band_crossings(job->zones, node, corners);
        for (int c = 0; c < crossings.count && c < CFM_MAX_CROSSINGS; c++) {
            cfm_site site = start_site(job, node->index, crossings.surfaces[c]);
            cfm_list_append(out, &site);
        }
    }
}

/* For a site still at the centre of its cell: a corner on each side of the surface, and as the
 * normal, the direction from the corners inside to those outside. */
static void read_corners(const survey *job, cfm_site *site, double ends[2][3])
{
    cfm_assert_dim(&job->zones->grid);
    const cfm_grid *grid = &job->zones->grid;
    int cell[3] = {0};
    for (int k = 0; k < grid->dim; k++)
        cell[k] = (int)((site->centre[k] - grid->min[k]) / grid->spacing[k]);
    memset(site->normal, 0, sizeof site->normal);
    for (int c = 0; c < 1 << grid->dim; c++) {
        int index[3];
        cell_corner(grid, cell, c, index);
        bool outside = !cfm_zone_within(job->zones, cfm_zone_at(job->zones, index), site->surface);
        cfm_grid_position(grid, index, ends[outside]);
        for (int k = 0; k < grid->dim; k++)
            site->normal[k] += ((c >> k & 1) == outside ? 1 : -1) / grid->spacing[k];
    }
    if (isnan(cfm_normalise(site->normal))) {
        cfm_grid_separation(grid, ends[0], ends[1], site->normal);
        cfm_normalise(site->normal);
    }
}

int cfm_site_compare(const void *left, const void *right)
{
    const cfm_site *a = left;
    const cfm_site *b = right;
    for (int k = 0; k < 3; k++)
        if (a->bin[k] != b->bin[k])
            return a->bin[k] < b->bin[k] ? -1 : 1;
    if (a->surface != b->surface)
        return a->surface < b->surface ? -1 : 1;
    for (int k = 0; k < 3; k++)
        if (a->centre[k] != b->centre[k])
            return a->centre[k] < b->centre[k] ? -1 : 1;
    return 0;
}

static bool same_bin_and_surface(const cfm_site *a, const cfm_site *b)
{
    return memcmp(a->bin, b->bin, sizeof a->bin) == 0 && a->surface == b->surface;
}

/* Keeps, in each bin, the sites of a surface that face a way that no earlier one does. */
static size_t thin_bins(const survey *job, size_t count)
{
    cfm_site *items = job->items;
    qsort(items, count, sizeof *items, cfm_site_compare);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        double ends[2][3] = {{0}};
        read_corners(job, &items[i], ends);
        bool repeats = false;
        for (size_t j = kept; j-- > 0 && !repeats && same_bin_and_surface(&items[j], &items[i]);)
            repeats = cfm_dot(items[j].normal, items[i].normal) > SAME_WAY_COSINE;
        if (!repeats)
            items[kept++] = items[i];
    }
    return kept;
}

static void project_group(void *shared, int surface, const size_t *numbers, int count)
{
    const survey *job = shared;
    cfm_search search = {&job->zones->grid, job->level_sets[job->zones->items[surface].interface],
                         true, LAST_STEP * job->tiling.unit,
                         CFM_PROJECTION_REACH * job->tiling.diagonal};
    cfm_projection projections[CFM_BATCH];
    for (int i = 0; i < count; i++) {
        projections[i] = (cfm_projection){.direction = {1, 1, 1}};
        memcpy(projections[i].x, job->items[numbers[i]].centre, sizeof projections[i].x);
    }
    cfm_project(&search, projections, count);
    for (int i = 0; i < count; i++) {
        cfm_site *site = &job->items[numbers[i]];
        if (!projections[i].found) {
            double ends[2][3] = {{0}};
            read_corners(job, site, ends);
            cfm_bisect(&search, ends[0], ends[1], &projections[i]);
        }
        memcpy(site->centre, projections[i].x, sizeof site->centre);
        if (projections[i].found)
            memcpy(site->normal, projections[i].normal, sizeof site->normal);
        site->rough = !projections[i].found;
    }
}

static void project_sites(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const survey *job = shared;
    cfm_sites_by_surface(job->items, begin, end, CFM_BATCH, project_group, shared);
}

cfm_status cfm_sites_find(cfm_work *work, const cfm_zones *zones, const cfm_band *band,
                          cfm_level_set *const *level_sets, cfm_sites *sites)
{
    survey job = {zones, band, level_sets, tiling_of(&zones->grid), NULL};
    cfm_list found = CFM_LIST(cfm_site);
    if (!cfm_collect(work->pool, band->count, 2048, find_cut_cells, &job, &found))
        return cfm_fail_memory(work->error);
    job.items = found.items;
    if (job.tiling.cells[0] + job.tiling.cells[1] + job.tiling.cells[2] > 3)
        found.count = thin_bins(&job, found.count);
    cfm_pool_run(work->pool, found.count, CFM_BATCH, project_sites, &job);
    return cfm_sites_adopt(sites, &job.tiling, job.items, found.count)
               ? CFM_OK
               : cfm_fail_memory(work->error);
}

bool cfm_sites_adopt(cfm_sites *sites, const cfm_tiling *tiling, cfm_site *items, size_t count)
{
    *sites = (cfm_sites){.tiling = *tiling, .items = items, .count = count};
    return cfm_table_build(&sites->table, &tiling->bins, items, count, sizeof *items);
}

void cfm_sites_release(cfm_sites *sites)
{
    free(sites->items);
    cfm_table_release(&sites->table);
}

void cfm_sites_by_surface(const cfm_site *items, size_t begin, size_t end, int most,
                          cfm_site_visitor visit, void *shared)
{
    for (; begin < end; begin += (size_t)most) {
        size_t waiting[CFM_BATCH];
        int left = 0;
        for (; left < most && begin + (size_t)left < end; left++)
            waiting[left] = begin + (size_t)left;
        while (left > 0) {
            size_t group[CFM_BATCH];
            int surface = items[waiting[0]].surface;
            int count = 0;
            for (int i = 0; i < left; i++) {
                if (items[waiting[i]].surface == surface)
                    group[count++] = waiting[i];
                else
                    waiting[i - count] = waiting[i];
            }
            left -= count;
            visit(shared, surface, group, count);
        }
    }
}
