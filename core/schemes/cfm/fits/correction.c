#include "core/schemes/cfm/fits/correction.h"

#include "core/schemes/cfm/fits/fit.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/sources.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { PATCH_GRAIN = 16 };

cfm_scratch *cfm_scratch_create(const cfm_pool *pool, int most_columns)
{
    int threads = cfm_pool_threads(pool);
    cfm_scratch *scratch = cfm_allocate((size_t)threads, sizeof *scratch);
    bool ready = scratch;
    for (int t = 0; scratch && t < threads; t++) {
        scratch[t].failed = false;
        scratch[t].room = NULL;
        scratch[t].block_size = 0;
        ready = cfm_dense_allocate(&scratch[t].fit, CFM_MAX_ROWS, most_columns) && ready;
    }
    if (ready)
        return scratch;
    cfm_scratch_destroy(scratch, pool);
    return NULL;
}

void cfm_scratch_destroy(cfm_scratch *scratch, const cfm_pool *pool)
{
    for (int t = 0; scratch && t < cfm_pool_threads(pool); t++)
        cfm_dense_release(&scratch[t].fit);
    free(scratch);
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
        cfm_piece_values(corrections, patch, &scratch->targets, scratch->rows);
        for (int i = 0; i < scratch->targets.count; i++)
            corrections->ghosts[supplied[first + (uint32_t)i]] = scratch->rows[i];
    }
}

static void fit_patches(void *shared, size_t begin, size_t end, int thread)
{
    const fitting *job = shared;
    const cfm_atlas *atlas = job->corrections->atlas;
    cfm_scratch *scratch = &job->scratch[thread];
    for (size_t patch = begin; patch < end; patch++) {
        if (cfm_surface_beta_jumps(&atlas->zones, atlas->patches.items[patch].surface))
            cfm_fit_coupled(job->corrections, patch, job->u, scratch);
        else if (atlas->problem->correction == CFM_CORRECTION_HERMITE)
            cfm_fit_hermite(job->corrections, patch, scratch);
        else if (!job->u)
            cfm_fit_cauchy(job->corrections, patch, scratch);
        if (!job->u)
            fill_ghosts(job->corrections, patch, scratch);
    }
}

static cfm_status fit_all(cfm_work *work, cfm_corrections *corrections, const double *u)
{
    /* Two harmonic polynomials; that is also more than the monomials of a cubic Hermite. */
    int columns = 2 * cfm_harmonic_count(corrections->basis.dim, cfm_problem_degree(work->problem));
    fitting job = {corrections, u, cfm_scratch_create(work->pool, columns)};
    bool done = job.scratch;
    if (done)
        cfm_pool_run(work->pool, corrections->atlas->patches.count, PATCH_GRAIN, fit_patches, &job);
    for (int t = 0; done && t < cfm_pool_threads(work->pool); t++)
        done = !job.scratch[t].failed;
    cfm_scratch_destroy(job.scratch, work->pool);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}

double cfm_coupling_bytes(const cfm_corrections *corrections)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_patches *patches = &atlas->patches;
    size_t ghosts = 0;
    for (size_t p = 0; p < patches->count; p++)
        if (cfm_surface_beta_jumps(&atlas->zones, patches->items[p].surface))
            ghosts += patches->first_supplied[p + 1] - patches->first_supplied[p];
    double nodes_each = 2 * pow(cfm_problem_degree(atlas->problem), corrections->basis.dim);
    return sizeof(double) * nodes_each * (double)ghosts;
}

static cfm_status make_room(cfm_work *work, cfm_corrections *corrections)
{
    const cfm_patches *patches = &corrections->atlas->patches;
    double coupling_bytes = cfm_coupling_bytes(corrections);
    bool coupled = coupling_bytes > 0;
    corrections->piece_size = work->problem->correction == CFM_CORRECTION_HERMITE
                                  ? cfm_hermite_piece_size(corrections->basis.dim)
                                  : cfm_polynomial_piece_size(corrections);
    cfm_status status = cfm_work_claim(
        work, (double)(patches->count * corrections->piece_size * sizeof(double)) + coupling_bytes);
    if (status)
        return status;
    corrections->pieces = cfm_allocate(patches->count, corrections->piece_size * sizeof(double));
    corrections->misfits = cfm_allocate(patches->count, sizeof(double));
    corrections->unfit = cfm_allocate_zeros(patches->count, sizeof(bool));
    corrections->ghosts = cfm_allocate(patches->ghost_count, sizeof(double));
    if (coupled)
        corrections->couplings = cfm_allocate_zeros(patches->count, sizeof(cfm_coupling));
    bool ready = corrections->pieces && corrections->misfits && corrections->unfit &&
                 corrections->ghosts && (corrections->couplings || !coupled);
    return ready ? CFM_OK : cfm_fail_memory(work->error);
}

cfm_status cfm_corrections_build(cfm_work *work, const cfm_atlas *atlas, const double *sources,
                                 cfm_corrections *corrections)
{
    *corrections = (cfm_corrections){.atlas = atlas, .scale = 2 * atlas->sites.tiling.unit};
    cfm_basis_prepare(&corrections->basis, atlas->zones.grid.dim);
    cfm_status status = cfm_jump_data_sample(work, atlas, &corrections->data);
    if (!status)
        status = cfm_sources_fit(work, corrections, sources);
    if (!status)
        status = make_room(work, corrections);
    return status ? status : fit_all(work, corrections, NULL);
}

static void drop_couplings(cfm_corrections *corrections)
{
    for (size_t p = 0; corrections->couplings && p < corrections->atlas->patches.count; p++)
        if (corrections->couplings[p].owns_block)
            free(corrections->couplings[p].weights);
    free(corrections->couplings);
    corrections->couplings = NULL;
}

cfm_status cfm_corrections_finish(cfm_work *work, cfm_corrections *corrections, const double *u)
{
    cfm_status status = corrections->couplings ? fit_all(work, corrections, u) : CFM_OK;
    drop_couplings(corrections);
    return status;
}

void cfm_corrections_release(cfm_corrections *corrections)
{
    drop_couplings(corrections);
    free(corrections->data);
    free(corrections->sources);
    free(corrections->pieces);
    free(corrections->misfits);
    free(corrections->unfit);
    free(corrections->ghosts);
    free(corrections->bridges);
}

typedef struct {
    const cfm_corrections *corrections;
    const double *u;
    double *out;
} coupling_job;

static void couple_patches(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const coupling_job *job = shared;
    const cfm_patches *patches = &job->corrections->atlas->patches;
    _Alignas(64) double values[2 * CFM_MAX_CLOUD];
    for (size_t p = begin; p < end; p++) {
        const cfm_coupling *coupling = &job->corrections->couplings[p];
        const double *weights = coupling->weights;
        for (int i = 0; i < coupling->count; i++)
            values[i] = job->u[coupling->nodes[i]] - job->u[coupling->nodes[0]];
        for (uint32_t i = patches->first_supplied[p]; i < patches->first_supplied[p + 1]; i++) {
            job->out[patches->supplied[i]] =
                weights ? cfm_padded_dot(weights, values, coupling->count) : 0;
            weights = weights ? weights + coupling->count : NULL;
        }
    }
}

void cfm_corrections_couple(cfm_pool *pool, const cfm_corrections *corrections, const double *u,
                            double *out)
{
    coupling_job job = {corrections, u, out};
    cfm_pool_run(pool, corrections->atlas->patches.count, 4 * PATCH_GRAIN, couple_patches, &job);
    out += corrections->atlas->patches.ghost_count - corrections->bridge_count;
    for (size_t i = 0; i < corrections->bridge_count; i++) {
        const cfm_bridge *bridge = &corrections->bridges[i];
        out[i] = bridge->factor * (u[bridge->nodes[1]] - u[bridge->nodes[0]]);
    }
}
