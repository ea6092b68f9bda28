#include "core/schemes/cfm/hermite/own_sites.h"

#include "core/fields/gals.h"
#include "core/schemes/cfm/atlas/sections.h"
#include "core/schemes/cfm/hermite/local_map.h"
#include "core/support/list.h"

#include <stdlib.h>
#include <string.h>

/* Of a much finer grid, only this many cells across each site are looked at. */
enum { MOST_ACROSS = 6 };

typedef struct {
    const cfm_zones *zones;
    const cfm_sites *sites;
    cfm_level_set *const *level_sets;
    cfm_site *found; /* until they are projected, `bin` is the cell of the own grid */
} survey;

double cfm_own_cell_diagonal(const cfm_level_set *level_set)
{
    double sides[3];
    memcpy(sides, cfm_gals_frame(level_set)->local.spacing, sizeof sides);
    return cfm_normalise(sides);
}

static const cfm_level_set *level_set_of(const survey *job, const cfm_site *site)
{
    return job->level_sets[job->zones->items[site->surface].interface];
}

static void list_cells_near(const survey *job, const cfm_site *site, cfm_list *out)
{
    const cfm_frame *frame = cfm_gals_frame(level_set_of(job, site));
    const cfm_grid *own = &frame->local;
    double offset[3];
    int low[3] = {0};
    int high[3] = {0};
    int step[3] = {1, 1, 1};
    for (int k = 0; k < 3; k++)
        offset[k] =
            cfm_grid_wrap_coordinate(&job->zones->grid, k, site->centre[k]) - frame->origin[k];
    for (int k = 0; k < own->dim; k++) {
        double middle = (cfm_dot(frame->directions[k], offset) - own->min[k]) / own->spacing[k];
        double reach = 0.77 * job->sites->tiling.unit / own->spacing[k];
        low[k] = cfm_gals_cell_at(level_set_of(job, site), k, middle - reach);
        high[k] = cfm_gals_cell_at(level_set_of(job, site), k, middle + reach);
        step[k] = 1 + (high[k] - low[k]) / MOST_ACROSS;
    }
    cfm_site cell = {.surface = site->surface, .patch = CFM_NONE};
    for (cell.bin[0] = low[0]; cell.bin[0] <= high[0]; cell.bin[0] += step[0])
        for (cell.bin[1] = low[1]; cell.bin[1] <= high[1]; cell.bin[1] += step[1])
            for (cell.bin[2] = low[2]; cell.bin[2] <= high[2]; cell.bin[2] += step[2])
                if (cfm_gals_cell_is_cut(level_set_of(job, site), cell.bin))
                    cfm_list_append(out, &cell);
}

static size_t sort_unique(cfm_site *items, size_t count)
{
    if (count)
        qsort(items, count, sizeof *items, cfm_site_compare);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (items[i].surface && (kept == 0 || cfm_site_compare(&items[kept - 1], &items[i]) != 0))
            items[kept++] = items[i];
    return kept;
}

static void list_cells(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const survey *job = shared;
    for (size_t i = begin; i < end; i++)
        list_cells_near(job, &job->sites->items[i], out);
    out->count = sort_unique(out->items, out->count);
}

/* One step of projection from the cell's centre. A site that cannot take it, or that lands beyond
 * the box, is left with no surface. */
static void project_cell(const survey *job, cfm_site *site)
{
    const cfm_level_set *level_set = level_set_of(job, site);
    const cfm_frame *frame = cfm_gals_frame(level_set);
    const cfm_grid *grid = &job->zones->grid;
    memcpy(site->centre, frame->origin, sizeof site->centre);
    for (int a = 0; a < grid->dim; a++)
        for (int k = 0; k < 3; k++)
            site->centre[k] +=
                frame->directions[a][k] *
                (frame->local.min[a] + (site->bin[a] + 0.5) * frame->local.spacing[a]);
    double level = cfm_hermite_level(level_set, grid, site->centre, site->normal);
    double distance = level / cfm_normalise(site->normal);
    bool usable = fabs(distance) < cfm_own_cell_diagonal(level_set);
    for (int k = 0; k < 3 && usable; k++)
        site->centre[k] =
            cfm_grid_wrap_coordinate(grid, k, site->centre[k] - distance * site->normal[k]);
    cfm_hermite_level(level_set, grid, site->centre, site->normal);
    if (!usable || isnan(cfm_normalise(site->normal)) || !cfm_point_is_near_box(grid, site->centre))
        *site = (cfm_site){0};
    cfm_tiling_bin(&job->sites->tiling, site->centre, site->bin);
}

static void project_cells(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const survey *job = shared;
    for (size_t i = begin; i < end; i++)
        project_cell(job, &job->found[i]);
}

cfm_status cfm_sites_of_own_grids(cfm_work *work, const cfm_zones *zones, const cfm_sites *sites,
                                  cfm_level_set *const *level_sets, cfm_sites *own)
{
    survey job = {zones, sites, level_sets, NULL};
    cfm_list found = CFM_LIST(cfm_site);
    cfm_status status = cfm_work_claim(work, 16.0 * sizeof(cfm_site) * (double)sites->count);
    if (status)
        return status;
    if (!cfm_collect(work->pool, sites->count, 1024, list_cells, &job, &found))
        return cfm_fail_memory(work->error);
    job.found = found.items;
    size_t count = sort_unique(job.found, found.count);
    cfm_pool_run(work->pool, count, 64, project_cells, &job);
    return cfm_sites_adopt(own, &sites->tiling, job.found, sort_unique(job.found, count))
               ? CFM_OK
               : cfm_fail_memory(work->error);
}
