#include "core/schemes/cfm/system/stencils.h"

#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { NODE_GRAIN = 4096 };

/* The nodes of a body that have a ghost, for each cell of its area, on average over the slopes. */
#define GHOSTS_PER_AREA 1.3

typedef struct {
    cfm_stencils *stencils;
    double inner[CFM_MAX_FAMILIES][CFM_NEIGHBOURS]; /* each family's row, away from the walls */
    double *returned;                               /* by surface: see share_returned */
    int family;                                     /* whose handovers are being listed */
} weighing;

/* `own` is filled only if it is needed. */
static const double *row_at(const weighing *job, int family, const int index[3],
                            double own[CFM_NEIGHBOURS])
{
    if (!cfm_node_is_on_wall(&job->stencils->laplacian.grid, index))
        return job->inner[family];
    cfm_laplacian laplacian = cfm_family_laplacian(job->stencils, family);
    if (cfm_laplacian_is_unknown(&laplacian, index))
        cfm_laplacian_row(&laplacian, index, own);
    else
        memset(own, 0, CFM_NEIGHBOURS * sizeof *own);
    return own;
}

/* A ghost in a body is a charge on the nodes beside it. If the body's own row takes this share of
 * the opposite charge, the two are a double layer plus a single one, as in the method of Brakhage
 * and Werner. For du/dn + alpha u on a body of radius R, the share below gives the longest and the
 * shortest waves the same eigenvalue: 1 - h/R at an electrode, and 0 at an insulator. */
static double share_returned(const cfm_condition *condition, double h, double radius)
{
    double value = fabs(condition->value[0] + condition->value[1]);
    double slope = fabs(condition->flux[0] + condition->flux[1]);
    return fmax(1 - (slope + value * h) / (slope + value * radius), 0);
}

static bool find_shares(weighing *job)
{
    const cfm_atlas *atlas = job->stencils->atlas;
    const cfm_media *media = job->stencils->media;
    const cfm_patches *patches = &atlas->patches;
    size_t *ghosts = cfm_allocate_zeros(atlas->zones.count, sizeof *ghosts);
    job->returned = cfm_allocate_zeros(atlas->zones.count, sizeof *job->returned);
    bool ready = ghosts && job->returned;
    for (size_t p = 0; ready && p < patches->count; p++) {
        int surface = patches->items[p].surface;
        int side = cfm_surface_body_side(&atlas->zones, surface);
        if (side >= 0)
            ghosts[cfm_zone_beside(&atlas->zones, surface, side)] +=
                patches->first_supplied[p + 1] - patches->first_supplied[p];
    }
    double h = atlas->sites.tiling.unit;
    for (int surface = 1; ready && surface < (int)atlas->zones.count; surface++) {
        int side = cfm_surface_body_side(&atlas->zones, surface);
        if (side < 0)
            continue;
        int body = cfm_zone_beside(&atlas->zones, surface, side);
        double cells = GHOSTS_PER_AREA * atlas->zones.grid.dim * (double)media->zones[body].nodes /
                       (double)ghosts[body];
        job->returned[surface] =
            share_returned(media->conditions.of_surface[surface], h, cells * h);
    }
    free(ghosts);
    return ready;
}

static void weigh_links(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const weighing *job = shared;
    const cfm_atlas *atlas = job->stencils->atlas;
    const cfm_patches *patches = &atlas->patches;
    for (size_t b = begin; b < end; b++) {
        const int *index = atlas->band.nodes[b].index;
        int zone = cfm_zone_at(&atlas->zones, index);
        bool solved = cfm_material_is_solved(&atlas->zones.items[zone].material);
        double own[CFM_NEIGHBOURS];
        const double *row = row_at(job, job->stencils->media->zones[zone].family, index, own);
        for (uint32_t l = patches->first_link[b]; l < patches->first_link[b + 1]; l++) {
            const cfm_link *link = &patches->links[l];
            job->stencils->link_weights[l] =
                row[link->neighbour] * (solved ? 1 : -job->returned[link->surface]);
        }
    }
}

static void list_handovers(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const weighing *job = shared;
    const cfm_band *band = &job->stencils->atlas->band;
    const cfm_grid *grid = &job->stencils->laplacian.grid;
    for (const cfm_band_node *node = band->nodes + begin; node < band->nodes + end; node++) {
        size_t number = cfm_grid_node(grid, node->index);
        bool member = cfm_family_at(job->stencils, number) == job->family;
        double own[CFM_NEIGHBOURS];
        const double *row = row_at(job, job->family, node->index, own);
        for (uint32_t bits = node->others; bits; bits &= bits - 1) {
            int other[3];
            double weight = row[__builtin_ctz(bits)];
            cfm_grid_neighbour(grid, node->index, __builtin_ctz(bits), other);
            if (weight != 0 &&
                (cfm_family_at(job->stencils, cfm_grid_node(grid, other)) == job->family) != member)
                cfm_list_append(out, &(cfm_entry){number, cfm_band_number(band, grid, other),
                                                  member ? -weight : weight});
        }
    }
}

static cfm_status find_handovers(cfm_work *work, weighing *job)
{
    cfm_stencils *stencils = job->stencils;
    cfm_status status = CFM_OK;
    for (job->family = 0; job->family < stencils->media->family_count && !status; job->family++) {
        cfm_list *list = &stencils->handovers[job->family];
        *list = CFM_LIST(cfm_entry);
        status = cfm_collect(work->pool, stencils->atlas->band.count, NODE_GRAIN, list_handovers,
                             job, list)
                     ? cfm_work_claim(work, (double)(list->count * list->size))
                     : cfm_fail_memory(work->error);
    }
    return status;
}

cfm_status cfm_stencils_build(cfm_work *work, const cfm_corrections *corrections,
                              cfm_stencils *stencils)
{
    const cfm_atlas *atlas = corrections->atlas;
    size_t links = atlas->patches.first_link[atlas->band.count];
    *stencils =
        (cfm_stencils){atlas, corrections->media, .laplacian = cfm_laplacian_of(work->problem)};
    cfm_status status = cfm_work_claim(work, (double)(links * sizeof(double)));
    if (status)
        return status;
    stencils->link_weights = cfm_allocate(links, sizeof(double));
    weighing job = {.stencils = stencils};
    for (int family = 0; family < stencils->media->family_count; family++) {
        cfm_laplacian laplacian = cfm_family_laplacian(stencils, family);
        cfm_laplacian_row(&laplacian, (int[3]){1, 1, laplacian.grid.dim - 2}, job.inner[family]);
    }
    if (stencils->link_weights && find_shares(&job))
        cfm_pool_run(work->pool, atlas->band.count, NODE_GRAIN, weigh_links, &job);
    else
        status = cfm_fail_memory(work->error);
    free(job.returned);
    return status || stencils->media->family_count == 1 ? status : find_handovers(work, &job);
}

void cfm_stencils_release(cfm_stencils *stencils)
{
    free(stencils->link_weights);
    for (int family = 0; family < CFM_MAX_FAMILIES; family++)
        free(stencils->handovers[family].items);
}
