#include "core/schemes/cfm/fits/couplings.h"

#include "core/schemes/cfm/fits/media.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    PATCH_GRAIN = 16,
    FIRST_BLOCK = 4000,           /* numbers: a few patches in 2-D */
    LARGEST_BLOCK = (1 << 20) - 8 /* just within four huge pages */
};

/* Of a refined fit. */
#define ROUNDING 1e-13

/* What is left of one thread's block. */
typedef struct {
    _Alignas(64) double *room;
    size_t left, size;
} arena;

typedef struct {
    const cfm_corrections *corrections;
    cfm_couplings *couplings;
    cfm_scratch *scratch;
    arena *arenas;
    cfm_first_fault unfit, starved;
} building;

/* Patches share blocks, which grow until they lie on huge pages. */
static bool take_room(arena *own, size_t numbers, cfm_coupling *coupling)
{
    if (!own->room || numbers > own->left) {
        own->size = own->size < LARGEST_BLOCK / 4 ? 4 * own->size + FIRST_BLOCK : LARGEST_BLOCK;
        own->left = numbers > own->size ? numbers : own->size;
        own->room = cfm_allocate(own->left, sizeof(double));
        coupling->owns_block = true;
    }
    coupling->weights = own->room;
    if (!own->room)
        return false;
    own->room += numbers;
    own->left -= numbers;
    return true;
}

static void note_extrapolation(const cfm_couplings *couplings, uint32_t ghost,
                               cfm_response response)
{
    const cfm_atlas *atlas = couplings->atlas;
    const int *index = atlas->band.nodes[atlas->patches.ghosts[ghost].node].index;
    /* Where constants solve the patch's problem, they must do so exactly. */
    response.level = fabs(response.level - 1) < ROUNDING ? 1 : response.level;
    couplings->extrapolations[ghost] =
        (cfm_extrapolation){response, (uint32_t)cfm_grid_node(&atlas->zones.grid, index)};
}

static bool store(const cfm_coupled_fit *fit, arena *own, const cfm_couplings *couplings)
{
    const cfm_patches *patches = &couplings->atlas->patches;
    const uint32_t *supplied = patches->supplied + patches->first_supplied[fit->patch];
    uint32_t ghosts = patches->first_supplied[fit->patch + 1] - patches->first_supplied[fit->patch];
    size_t count = (size_t)(fit->first_node[2] - fit->first_node[0]);
    cfm_coupling *coupling = &couplings->items[fit->patch];
    if (!take_room(own, count * ghosts + count / 2, coupling))
        return false;
    cfm_weigher weigher;
    coupling->nodes = (uint32_t *)(coupling->weights + count * ghosts);
    cfm_weigher_start(fit, coupling->nodes, &weigher);
    coupling->count = weigher.count;
    coupling->base = weigher.base;
    bool extrapolates = cfm_surface_extrapolates(fit->corrections, fit->surface);
    for (uint32_t first = 0; first < ghosts; first += CFM_LANES) {
        cfm_response responses[CFM_LANES];
        int found = cfm_weigh_ghosts(&weigher, first, coupling->weights + first * count, responses);
        for (int lane = 0; lane < found && extrapolates; lane++)
            note_extrapolation(couplings, supplied[first + (uint32_t)lane], responses[lane]);
    }
    return true;
}

static void couple_patches(void *shared, size_t begin, size_t end, int thread)
{
    building *job = shared;
    const cfm_atlas *atlas = job->corrections->atlas;
    for (size_t patch = begin; patch < end && patch < job->unfit; patch++) {
        cfm_coupled_fit fit;
        if (!cfm_surface_is_coupled(atlas, atlas->patches.items[patch].surface))
            continue;
        if (!cfm_coupled_factor_patch(job->corrections, patch, &job->scratch[thread], &fit))
            cfm_first_fault_note(&job->unfit, patch);
        else if (!store(&fit, &job->arenas[thread], job->couplings))
            cfm_first_fault_note(&job->starved, patch);
    }
}

static double estimate_bytes(const cfm_atlas *atlas)
{
    const cfm_patches *patches = &atlas->patches;
    size_t ghosts = 0;
    for (size_t p = 0; p < patches->count; p++)
        if (cfm_surface_is_coupled(atlas, patches->items[p].surface))
            ghosts += patches->first_supplied[p + 1] - patches->first_supplied[p];
    double nodes_each = 2 * pow(cfm_problem_degree(atlas->problem), atlas->zones.grid.dim);
    return sizeof(double) * nodes_each * (double)ghosts;
}

/* False if they are needed, and memory runs out. */
static bool start_extrapolations(const cfm_corrections *corrections, cfm_couplings *couplings)
{
    const cfm_atlas *atlas = corrections->atlas;
    bool needed = false;
    for (int surface = 1; surface < (int)atlas->zones.count; surface++)
        needed = needed || (cfm_surface_is_coupled(atlas, surface) &&
                            cfm_surface_extrapolates(corrections, surface));
    if (!needed)
        return true;
    couplings->extrapolations = cfm_allocate(atlas->patches.ghost_count, sizeof(cfm_extrapolation));
    for (size_t g = 0; couplings->extrapolations && g < atlas->patches.ghost_count; g++)
        couplings->extrapolations[g] = (cfm_extrapolation){.node = CFM_NONE};
    return couplings->extrapolations;
}

cfm_status cfm_couplings_build(cfm_work *work, const cfm_corrections *corrections,
                               cfm_couplings *couplings)
{
    const cfm_atlas *atlas = corrections->atlas;
    *couplings = (cfm_couplings){atlas, .unfit = SIZE_MAX, estimate_bytes(atlas)};
    cfm_status status = cfm_work_claim(work, couplings->bytes);
    if (status || !cfm_atlas_is_coupled(atlas))
        return status;
    size_t threads = (size_t)cfm_pool_threads(work->pool);
    couplings->items = cfm_allocate_zeros(atlas->patches.count, sizeof(cfm_coupling));
    building job = {corrections,
                    couplings,
                    cfm_scratch_create(work->pool, cfm_most_columns(work->problem)),
                    cfm_allocate(threads, sizeof(arena)),
                    CFM_NO_FAULT,
                    CFM_NO_FAULT};
    bool ready = couplings->items && job.scratch && job.arenas &&
                 start_extrapolations(corrections, couplings);
    if (ready) {
        memset(job.arenas, 0, threads * sizeof(arena));
        cfm_pool_run(work->pool, atlas->patches.count, PATCH_GRAIN, couple_patches, &job);
    }
    cfm_scratch_destroy(job.scratch, work->pool);
    free(job.arenas);
    couplings->unfit = job.unfit;
    return ready && job.starved == CFM_NO_FAULT ? CFM_OK : cfm_fail_memory(work->error);
}

void cfm_couplings_release(cfm_couplings *couplings)
{
    for (size_t p = 0; couplings->items && p < couplings->atlas->patches.count; p++)
        if (couplings->items[p].owns_block)
            free(couplings->items[p].weights);
    free(couplings->items);
    free(couplings->extrapolations);
}

typedef struct {
    const cfm_couplings *couplings;
    const double *u;
    double *out;
} applying;

static void apply_patches(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const applying *job = shared;
    const cfm_patches *patches = &job->couplings->atlas->patches;
    const cfm_extrapolation *extrapolations = job->couplings->extrapolations;
    _Alignas(64) double values[2 * CFM_MAX_CLOUD];
    for (size_t p = begin; p < end; p++) {
        const cfm_coupling *coupling = &job->couplings->items[p];
        const double *weights = coupling->weights;
        double base = job->u[coupling->base];
        for (int i = 0; i < coupling->count; i++)
            values[i] = job->u[coupling->nodes[i]] - base;
        for (uint32_t i = patches->first_supplied[p]; i < patches->first_supplied[p + 1]; i++) {
            uint32_t ghost = patches->supplied[i];
            const cfm_extrapolation *own = extrapolations ? &extrapolations[ghost] : NULL;
            double sum = weights ? cfm_padded_dot(weights, values, coupling->count) : 0;
            if (own && own->node != CFM_NONE)
                sum += own->response.level * base - job->u[own->node];
            job->out[ghost] = sum;
            weights = weights ? weights + coupling->count : NULL;
        }
    }
}

void cfm_couplings_apply(cfm_pool *pool, const cfm_couplings *couplings, const double *u,
                         double *out)
{
    cfm_pool_run(pool, couplings->atlas->patches.count, 4 * PATCH_GRAIN, apply_patches,
                 &(applying){couplings, u, out});
}
