#include "core/schemes/cfm/system/rows.h"

#include "core/schemes/cfm/system/discretisation.h"
#include "core/schemes/cfm/system/walls.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

static bool on_wall(const cfm_grid *grid, const int index[3])
{
    return cfm_wall_side(grid, 0, index) >= 0 || cfm_wall_side(grid, 1, index) >= 0 ||
           cfm_wall_side(grid, 2, index) >= 0;
}

static void inner_row(const cfm_laplacian *laplacian, double row[CFM_NEIGHBOURS])
{
    cfm_laplacian_row(laplacian, (int[3]){1, 1, laplacian->grid.dim - 2}, row);
}

static void weigh_links(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const cfm_stencils *stencils = shared;
    const cfm_laplacian *laplacian = &stencils->laplacian;
    const cfm_patches *patches = &stencils->atlas->patches;
    double inner[CFM_NEIGHBOURS];
    double outer[CFM_NEIGHBOURS];
    inner_row(laplacian, inner);
    for (size_t b = begin; b < end; b++) {
        const int *index = stencils->atlas->band.nodes[b].index;
        const double *row = on_wall(&laplacian->grid, index) ? outer : inner;
        if (row == outer && cfm_laplacian_is_unknown(laplacian, index))
            cfm_laplacian_row(laplacian, index, outer);
        else if (row == outer)
            memset(outer, 0, sizeof outer);
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++)
            stencils->link_weights[l] = row[patches->links[l].neighbour];
    }
}

cfm_status cfm_stencils_build(cfm_work *work, const cfm_atlas *atlas, cfm_stencils *stencils)
{
    size_t links = atlas->patches.first_link[atlas->band.count];
    *stencils =
        (cfm_stencils){atlas, cfm_laplacian_of(work->problem), cfm_allocate(links, sizeof(double))};
    if (!stencils->link_weights)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, atlas->band.count, 4096, weigh_links, stencils);
    return CFM_OK;
}

void cfm_stencils_release(cfm_stencils *stencils)
{
    free(stencils->link_weights);
}
