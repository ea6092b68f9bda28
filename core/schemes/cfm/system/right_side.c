#include "core/schemes/cfm/system/right_side.h"

#include "core/schemes/cfm/system/smoothing.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Pieces of a huge page or more, so that two threads seldom fault on the same one. */
enum { GRAINS_IN_A_HUGE_PAGE = 32 };

cfm_status cfm_right_side_build(cfm_work *work, const cfm_uneven *uneven,
                                const cfm_corrections *corrections, const double *sources,
                                cfm_right_side *right_side)
{
    const cfm_stencils *stencils = uneven->stencils;
    *right_side = (cfm_right_side){.stencils = stencils};
    cfm_status status = cfm_walls_build(work, stencils, &right_side->walls);
    if (status || !sources)
        return status;
    right_side->sources = cfm_allocate(cfm_grid_nodes(&stencils->laplacian.grid), sizeof(double));
    if (!right_side->sources)
        return cfm_fail_memory(work->error);
    cfm_smooth_sources(work->pool, stencils, corrections, sources, right_side->sources);
    cfm_uneven_scale_sources(uneven, sources, right_side->sources);
    return CFM_OK;
}

void cfm_right_side_release(cfm_right_side *right_side)
{
    free(right_side->sources);
    cfm_walls_release(&right_side->walls);
}

CFM_KERNEL static void subtract(const double *excess, double factor, size_t length,
                                double *restrict out)
{
    for (size_t j = 0; j < length; j++)
        out[j] -= factor * excess[j];
}

void cfm_right_side_line(const cfm_right_side *right_side, cfm_parts parts, size_t line,
                         double *out)
{
    const cfm_stencils *stencils = right_side->stencils;
    const cfm_grid *grid = &stencils->laplacian.grid;
    const cfm_table *band = &stencils->atlas->band.table;
    const cfm_patches *patches = &stencils->atlas->patches;
    size_t length = (size_t)cfm_grid_line_length(grid);
    if (parts.data && right_side->sources)
        memcpy(out, right_side->sources + line * length, length * sizeof *out);
    else
        memset(out, 0, length * sizeof *out);
    if (parts.excess)
        subtract(parts.excess + line * length, 1 / parts.excess_factor, length, out);
    if (parts.data)
        cfm_walls_apply(&right_side->walls, grid, line, out);
    for (uint32_t b = band->line_start[line]; parts.ghosts && b < band->line_start[line + 1]; b++) {
        double sum = 0;
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++)
            sum += stencils->link_weights[l] * parts.ghosts[patches->links[l].ghost];
        out[band->position[b]] -= sum;
    }
}

typedef struct {
    const cfm_right_side *right_side;
    cfm_parts parts;
    int family;
    double *out;
} filling;

static void clear_other_families(const filling *job, size_t line, double *out)
{
    const cfm_stencils *stencils = job->right_side->stencils;
    int length = cfm_grid_line_length(&stencils->laplacian.grid);
    for (int j = 0, end = 0; j < length; j = end) {
        end = cfm_zones_run_end(&stencils->atlas->zones, line, j);
        if (cfm_family_at(stencils, line * (size_t)length + (size_t)j) != job->family)
            memset(out + j, 0, (size_t)(end - j) * sizeof *out);
    }
}

static bool is_in_box(const cfm_grid *grid, size_t line, const cfm_node_box *box)
{
    int index[3];
    cfm_grid_line_index(grid, line, box->low[1], index);
    return index[0] >= box->low[0] && index[0] <= box->high[0] && index[1] >= box->low[1] &&
           index[1] <= box->high[1];
}

static void fill_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const filling *job = shared;
    size_t length = (size_t)cfm_grid_line_length(&job->right_side->stencils->laplacian.grid);
    for (size_t line = begin; line < end; line++) {
        if (job->parts.box &&
            !is_in_box(&job->right_side->stencils->laplacian.grid, line, job->parts.box))
            continue;
        cfm_right_side_line(job->right_side, job->parts, line, job->out + line * length);
        if (job->right_side->stencils->media->family_count > 1)
            clear_other_families(job, line, job->out + line * length);
    }
}

void cfm_right_side_fill(cfm_pool *pool, const cfm_right_side *right_side, cfm_parts parts,
                         int family, double *out)
{
    const cfm_grid *grid = &right_side->stencils->laplacian.grid;
    cfm_pool_run(pool, cfm_grid_lines(grid), GRAINS_IN_A_HUGE_PAGE * cfm_grid_line_grain(grid),
                 fill_lines, &(filling){right_side, parts, family, out});
    const cfm_list *handovers = &right_side->stencils->handovers[family];
    const cfm_entry *entry = handovers->items;
    for (size_t i = 0; i < handovers->count; i++, entry++)
        out[entry->row] += entry->value * parts.band[entry->column];
}
