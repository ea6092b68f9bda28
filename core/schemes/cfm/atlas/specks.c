#include "core/schemes/cfm/atlas/specks.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/support/first_fault.h"

#include <string.h>

typedef struct {
    const cfm_atlas *atlas;
    int interface;
    const double (*suspects)[3];
    cfm_first_fault found;
} inquiry;

static bool is_known(const inquiry *job, const double point[3])
{
    const cfm_sites *sites = &job->atlas->sites;
    cfm_nearby nearby;
    cfm_sites_near(sites, CFM_ANY_SURFACE, point, 1.3 * sites->tiling.diagonal, &nearby);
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
    cfm_seeker seeker = {.direction = {1, 1, 1}};
    memcpy(seeker.x, suspect, sizeof seeker.x);
    cfm_project(&(cfm_search){&tiling->grid, job->atlas->level_sets[job->interface], true,
                              1e-6 * tiling->unit, tiling->diagonal},
                &seeker, 1);
    for (int k = 0; k < tiling->grid.dim; k++) /* one that only grazes a wall hides nothing */
        if (!tiling->grid.periodic[k] &&
            fmin(seeker.x[k] - tiling->grid.min[k], tiling->grid.max[k] - seeker.x[k]) <
                0.1 * tiling->grid.spacing[k])
            return false;
    return seeker.found && !is_known(job, seeker.x);
}

static void examine(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    inquiry *job = shared;
    for (size_t i = begin; i < end && i < job->found; i++)
        if (is_speck(job, job->suspects[i]))
            cfm_first_fault_note(&job->found, i);
}

void cfm_warn_of_specks(cfm_work *work, const cfm_atlas *atlas)
{
    for (int k = 0; k < (int)work->problem->interface_count; k++) {
        const cfm_list *suspects = cfm_level_set_suspects(atlas->level_sets[k]);
        inquiry job = {atlas, k, suspects->items, CFM_NO_FAULT};
        cfm_pool_run(work->pool, suspects->count, 512, examine, &job);
        if (job.found != CFM_NO_FAULT)
            cfm_warn(work->warnings, "under_resolved", CFM_SEVERITY_MAJOR, k,
                     job.suspects[job.found],
                     "A part of %s near %s is smaller than a cell and lies between the nodes, so "
                     "it has no effect. Refine the grid.",
                     cfm_problem_name_interface(work->problem, k).text,
                     cfm_format_point(work->problem->grid.dim, job.suspects[job.found]).text);
    }
}
