#include "core/schemes/cfm/fits/fitting.h"

#include "core/schemes/cfm/fits/coupled.h"
#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/fits/source_fit.h"
#include "core/support/memory.h"

#include <stdlib.h>

enum { PATCH_GRAIN = 16 };

/* In the tiling's units: about the radius of a fit, so that the columns are of one size. */
#define POLYNOMIAL_SCALE 2.0

cfm_corrections cfm_corrections_start(const cfm_atlas *atlas, const cfm_fit_kind *kind)
{
    cfm_corrections corrections = {atlas, kind,
                                   .scale = POLYNOMIAL_SCALE * atlas->sites.tiling.unit};
    cfm_basis_prepare(&corrections.basis, atlas->zones.grid.dim);
    return corrections;
}

typedef struct {
    cfm_corrections *corrections;
    const double *u; /* NULL in the first pass */
    cfm_scratch *scratch;
} fitting;

static void fill_ghosts(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    const uint32_t *supplied = patches->supplied + patches->first_supplied[patch];
    uint32_t count = patches->first_supplied[patch + 1] - patches->first_supplied[patch];
    for (uint32_t first = 0; first < count; first += (uint32_t)scratch->targets.count) {
        cfm_gather_ghosts(corrections, patch, first, CFM_MAX_CLOUD, &scratch->targets);
        corrections->kind->values(corrections, patch, &scratch->targets, scratch->rows);
        for (int i = 0; i < scratch->targets.count; i++)
            corrections->ghosts[supplied[first + (uint32_t)i]] = scratch->rows[i];
    }
}

static bool has_data(const cfm_corrections *corrections, size_t patch)
{
    const cfm_atlas *atlas = corrections->atlas;
    cfm_sides sides = cfm_surface_sides(atlas->geometry, atlas->patches.items[patch].surface);
    return cfm_patch_has_sources(corrections, patch) ||
           !cfm_sides_have_no_data(corrections->problem, &sides);
}

static void fit_patches(void *shared, size_t begin, size_t end, int thread)
{
    const fitting *job = shared;
    cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    cfm_scratch *scratch = &job->scratch[thread];
    for (size_t patch = begin; patch < end; patch++) {
        bool coupled = cfm_surface_is_coupled(atlas, atlas->patches.items[patch].surface);
        if (job->u ? !coupled : coupled && !has_data(corrections, patch))
            continue;
        if (coupled)
            cfm_fit_coupled(corrections, patch, job->u, scratch);
        else
            corrections->kind->fit(corrections, patch, scratch);
        if (!job->u)
            fill_ghosts(corrections, patch, scratch);
    }
}

static cfm_status fit_all(cfm_work *work, cfm_corrections *corrections, const double *u)
{
    /* Two harmonic polynomials; that is also more than the monomials of a cubic Hermite. */
    int columns = 2 * cfm_harmonic_count(corrections->basis.dim, cfm_problem_degree(work->problem));
    fitting job = {corrections, u, cfm_scratch_create(work->pool, columns)};
    if (!job.scratch)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, corrections->atlas->patches.count, PATCH_GRAIN, fit_patches, &job);
    cfm_scratch_destroy(job.scratch, work->pool);
    return CFM_OK;
}

static cfm_status make_room(cfm_work *work, cfm_corrections *corrections)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    corrections->piece_size =
        corrections->kind->size(corrections) * (cfm_atlas_is_coupled(corrections->atlas) ? 2 : 1);
    cfm_status status =
        cfm_work_claim(work, 8.0 * (double)(patches->count * (corrections->piece_size + 1) +
                                            patches->ghost_count));
    if (status)
        return status;
    corrections->pieces = cfm_allocate(patches->count, corrections->piece_size * sizeof(double));
    corrections->misfits = cfm_allocate_zeros(patches->count, sizeof(double));
    corrections->ghosts = cfm_allocate_zeros(patches->ghost_count, sizeof(double));
    bool ready = corrections->pieces && corrections->misfits && corrections->ghosts;
    return ready ? CFM_OK : cfm_fail_memory(work->error);
}

cfm_status cfm_corrections_fit(cfm_work *work, cfm_corrections *corrections, const double *sources)
{
    cfm_status status = cfm_jump_data_sample(work, corrections->atlas, &corrections->data);
    if (!status)
        status = cfm_sources_fit(work, corrections, sources);
    if (!status)
        status = make_room(work, corrections);
    return status ? status : fit_all(work, corrections, NULL);
}

cfm_status cfm_corrections_finish(cfm_work *work, cfm_corrections *corrections, const double *u)
{
    return cfm_atlas_is_coupled(corrections->atlas) ? fit_all(work, corrections, u) : CFM_OK;
}

void cfm_corrections_release(cfm_corrections *corrections)
{
    free(corrections->data);
    free(corrections->sources);
    free(corrections->pieces);
    free(corrections->misfits);
    free(corrections->ghosts);
}
