#include "core/schemes/cfm/fits/fitting.h"

#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/fits/media.h"
#include "core/schemes/cfm/fits/piece.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { PATCH_GRAIN = 16 };

/* In the tiling's units: about the radius of a fit, so that the columns are of one size. */
#define POLYNOMIAL_SCALE 2.0

cfm_corrections cfm_corrections_start(const cfm_atlas *atlas, const cfm_fit_kind *kind)
{
    cfm_corrections corrections = {atlas, kind,
                                   .scale = POLYNOMIAL_SCALE * atlas->sites.tiling.unit,
                                   .term_degree = atlas->problem->order, .problem = atlas->problem};
    cfm_basis_prepare(&corrections.basis, atlas->zones.grid.dim);
    return corrections;
}

typedef struct {
    cfm_corrections *corrections;
    const double *u; /* NULL in the first pass, which alone has the next two */
    const cfm_couplings *couplings;
    const double *constants; /* of the data, by surface */
    cfm_scratch *scratch;
} fitting;

/* The ghosts in scratch->targets. An extrapolated one is u_inside, plus D if its rows are outside.
 */
static void read_ghosts(const cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    cfm_cloud *cloud = &scratch->targets;
    int surface = corrections->atlas->patches.items[patch].surface;
    corrections->kind->values(corrections, patch, cloud, scratch->rows);
    if (!cfm_surface_is_coupled(corrections->atlas, surface) ||
        !cfm_surface_extrapolates(corrections, surface))
        return;
    for (int i = 0; i < cloud->count; i++) {
        scratch->rows[i] = cloud->weight[i] > 0 ? scratch->rows[i] : 0;
        cloud->weight[i] = 1;
    }
    cfm_side_add(corrections, patch, CFM_INSIDE, cloud, (cfm_columns){.values = scratch->rows});
}

static void fill_source_ghosts(cfm_corrections *corrections, size_t patch, const uint32_t *numbers,
                               cfm_scratch *scratch)
{
    const cfm_cloud *cloud = &scratch->targets;
    memset(scratch->rows, 0, (size_t)cfm_padded(cloud->count) * sizeof(double));
    cfm_source_jump_add(corrections, patch, 1 / (corrections->scale * corrections->scale), cloud,
                        scratch->rows);
    for (int i = 0; i < cloud->count; i++)
        corrections->source_ghosts[numbers[i]] = scratch->rows[i];
}

static void fill_ghosts(cfm_corrections *corrections, size_t patch, cfm_scratch *scratch)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    const uint32_t *supplied = patches->supplied + patches->first_supplied[patch];
    uint32_t count = patches->first_supplied[patch + 1] - patches->first_supplied[patch];
    for (uint32_t first = 0; first < count; first += (uint32_t)scratch->targets.count) {
        cfm_gather_ghosts(corrections, patch, first, CFM_MAX_CLOUD, &scratch->targets);
        if (corrections->source_ghosts)
            fill_source_ghosts(corrections, patch, supplied + first, scratch);
        read_ghosts(corrections, patch, scratch);
        for (int i = 0; i < scratch->targets.count; i++)
            corrections->ghosts[supplied[first + (uint32_t)i]] = scratch->rows[i];
    }
}

/* Without data, or with one number on a body, a patch needs no fit. Returns whether that is so. */
static bool fill_without_fit(const fitting *job, size_t patch)
{
    cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    int surface = patches->items[patch].surface;
    double constant = job->constants[surface];
    if (cfm_patch_has_sources(corrections, patch) ||
        (!corrections->media->plain && cfm_problem_has_mean_gradient(corrections->problem)))
        return false;
    int body = cfm_surface_body(atlas, surface);
    if (constant == 0 || isnan(constant) || body == CFM_NO_BODY ||
        atlas->problem->interfaces[body].conductor)
        return constant == 0;
    for (uint32_t i = patches->first_supplied[patch]; i < patches->first_supplied[patch + 1]; i++) {
        uint32_t ghost = patches->supplied[i];
        corrections->ghosts[ghost] =
            constant * job->couplings->extrapolations[ghost].response.datum;
    }
    return true;
}

static void fit_patches(void *shared, size_t begin, size_t end, int thread)
{
    const fitting *job = shared;
    cfm_corrections *corrections = job->corrections;
    const cfm_atlas *atlas = corrections->atlas;
    cfm_scratch *scratch = &job->scratch[thread];
    for (size_t patch = begin; patch < end; patch++) {
        bool coupled = cfm_surface_is_coupled(atlas, atlas->patches.items[patch].surface);
        if (job->u ? !coupled : fill_without_fit(job, patch))
            continue;
        if (coupled)
            cfm_fit_coupled(corrections, patch, job->u, scratch);
        else
            corrections->kind->fit(corrections, patch, scratch);
        if (!job->u)
            fill_ghosts(corrections, patch, scratch);
    }
}

static cfm_status fit_all(cfm_work *work, fitting job)
{
    job.scratch = cfm_scratch_create(work->pool, cfm_most_columns(work->problem));
    if (!job.scratch)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, job.corrections->atlas->patches.count, PATCH_GRAIN, fit_patches, &job);
    cfm_scratch_destroy(job.scratch, work->pool);
    return CFM_OK;
}

static cfm_status make_room(cfm_work *work, cfm_corrections *corrections)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    corrections->piece_size =
        corrections->kind->size(corrections) * (cfm_atlas_is_coupled(corrections->atlas) ? 2 : 1);
    size_t ghosts =
        patches->ghost_count * (corrections->terms[CFM_SOURCE_TERM].polynomials ? 2 : 1);
    cfm_status status = cfm_work_claim(
        work, 8.0 * (double)(patches->count * (corrections->piece_size + 1) + ghosts));
    if (status)
        return status;
    corrections->pieces =
        cfm_allocate_zeros(patches->count, corrections->piece_size * sizeof(double));
    corrections->misfits = cfm_allocate_zeros(patches->count, sizeof(double));
    corrections->ghosts = cfm_allocate_zeros(ghosts, sizeof(double));
    if (corrections->ghosts && ghosts > patches->ghost_count)
        corrections->source_ghosts = corrections->ghosts + patches->ghost_count;
    bool ready = corrections->pieces && corrections->misfits && corrections->ghosts;
    return ready ? CFM_OK : cfm_fail_memory(work->error);
}

cfm_status cfm_corrections_fit(cfm_work *work, const cfm_couplings *couplings,
                               cfm_corrections *corrections, const double *sources)
{
    cfm_status status = cfm_jump_data_sample(work, corrections);
    if (!status && couplings->items && !cfm_jump_data_have_gaps(corrections))
        corrections->memos = couplings->memos;
    if (!status)
        status = cfm_term_continue(work, corrections, CFM_SOURCE_TERM, sources);
    if (!status)
        status = make_room(work, corrections);
    if (status)
        return status;
    double *constants = cfm_allocate(corrections->atlas->zones.count, sizeof *constants);
    if (!constants)
        return cfm_fail_memory(work->error);
    cfm_jump_data_find_constants(corrections, constants);
    corrections->passive = !sources;
    for (size_t surface = 1; surface < corrections->atlas->zones.count; surface++)
        corrections->passive = corrections->passive && !isnan(constants[surface]);
    status = fit_all(work, (fitting){corrections, NULL, couplings, constants, NULL});
    free(constants);
    return status;
}

cfm_status cfm_corrections_finish(cfm_work *work, cfm_corrections *corrections, const double *u)
{
    return cfm_atlas_is_coupled(corrections->atlas) ? fit_all(work, (fitting){corrections, .u = u})
                                                    : CFM_OK;
}

void cfm_corrections_release(cfm_corrections *corrections)
{
    free(corrections->data);
    free(corrections->terms[CFM_SOURCE_TERM].polynomials);
    free(corrections->pieces);
    free(corrections->misfits);
    free(corrections->ghosts);
}
