#include "core/schemes/cfm/fits/couplings.h"

#include "core/schemes/cfm/fits/media.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>

enum {
    PATCH_GRAIN = 16,
    FIRST_BLOCK = 4000,           /* numbers: a few patches in 2-D */
    LARGEST_BLOCK = (1 << 20) - 8 /* just within four huge pages */
};

/* With more weights than both of these, floats are used. The surfaces are then so dense that they
 * bend within some dozens of cells, and the scheme errs a hundred times more than the rounding,
 * which is about 1e-9 of u. */
#define MANY_WEIGHTS 1e7
#define WEIGHTS_PER_NODE 8.0

/* Every right side fits each patch again, and half of that is factoring. The factors are kept if
 * they take less than this beside the nodes, and than the last share of the memory that is left. */
#define FACTOR_BYTES 16e6
#define FACTOR_BYTES_PER_NODE 16.0
#define FACTOR_SHARE 0.1

/* Of a refined fit. */
#define ROUNDING 1e-13

/* What is left of one thread's block, and the box of the nodes that its patches read. */
typedef struct {
    _Alignas(64) double *room;
    size_t left, size;
    cfm_node_box box;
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

/* Each weight's rounding is carried into the next, so that a side's sum is kept. */
static void round_row(const double *weights, size_t outside, size_t count, float *out)
{
    double carried = 0;
    for (size_t i = 0; i < count; i++) {
        carried = (i == outside ? 0 : carried) + weights[i];
        out[i] = (float)carried;
        carried -= out[i];
    }
}

static void store_weights(const cfm_weigher *weigher, uint32_t first,
                          const cfm_couplings *couplings)
{
    const cfm_coupled_fit *fit = weigher->fit;
    const cfm_patches *patches = &couplings->atlas->patches;
    void *stored = couplings->items[fit->patch].weights;
    size_t count = (size_t)weigher->count;
    double *rows = couplings->single ? fit->scratch->traces : (double *)stored + first * count;
    cfm_response responses[CFM_LANES];
    uint32_t found = (uint32_t)cfm_weigh_ghosts(weigher, first, rows, responses);
    for (uint32_t lane = 0; lane < found; lane++) {
        if (couplings->single)
            round_row(rows + lane * count, (size_t)(fit->first_node[1] - fit->first_node[0]), count,
                      (float *)stored + (first + lane) * count);
        if (cfm_surface_extrapolates(fit->corrections, fit->surface))
            note_extrapolation(
                couplings, patches->supplied[patches->first_supplied[fit->patch] + first + lane],
                responses[lane]);
    }
}

static void include(cfm_node_box *box, const int index[3])
{
    for (int k = 0; k < 3; k++) {
        box->low[k] = index[k] < box->low[k] ? index[k] : box->low[k];
        box->high[k] = index[k] > box->high[k] ? index[k] : box->high[k];
    }
}

static void include_nodes(const cfm_grid *grid, const cfm_coupling *coupling, cfm_node_box *box)
{
    uint32_t row = (uint32_t)grid->shape[2];
    for (int i = 0; i < coupling->count; i++) {
        uint32_t line = coupling->nodes[i] / row;
        include(box,
                (int[3]){(int)(line / (uint32_t)grid->shape[1]),
                         (int)(line % (uint32_t)grid->shape[1]), (int)(coupling->nodes[i] % row)});
    }
}

static bool store(const cfm_coupled_fit *fit, arena *own, const cfm_couplings *couplings)
{
    const uint32_t *supplied = couplings->atlas->patches.first_supplied + fit->patch;
    size_t count = (size_t)(fit->first_node[2] - fit->first_node[0]);
    size_t numbers = count * (supplied[1] - supplied[0]) / (couplings->single ? 2 : 1);
    cfm_coupling *coupling = &couplings->items[fit->patch];
    size_t factors =
        couplings->keeps_factors ? cfm_dense_factors_size(fit->scratch->fit.columns) : 0;
    if (!take_room(own, numbers + count / 2 + factors, coupling))
        return false;
    cfm_weigher weigher;
    coupling->nodes = (uint32_t *)((double *)coupling->weights + numbers);
    cfm_weigher_start(fit, coupling->nodes, &weigher);
    coupling->count = weigher.count;
    coupling->base = weigher.base;
    include_nodes(&couplings->atlas->zones.grid, coupling, &own->box);
    double *saved = factors ? (double *)(coupling->nodes + count) : NULL;
    if (saved)
        cfm_dense_save_factors(&fit->scratch->fit, saved);
    couplings->memos[fit->patch] = (cfm_fit_memo){fit->widening, saved};
    for (uint32_t first = 0; first < supplied[1] - supplied[0]; first += CFM_LANES)
        store_weights(&weigher, first, couplings);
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

static double count_weights(const cfm_atlas *atlas)
{
    const cfm_patches *patches = &atlas->patches;
    size_t ghosts = 0;
    for (size_t p = 0; p < patches->count; p++)
        if (cfm_surface_is_coupled(atlas, patches->items[p].surface))
            ghosts += (size_t)(patches->first_supplied[p + 1] - patches->first_supplied[p]) *
                      (cfm_surface_body(atlas, patches->items[p].surface) == CFM_NO_BODY ? 2 : 1);
    return pow(cfm_problem_degree(atlas->problem), atlas->zones.grid.dim) * (double)ghosts;
}

static double count_factors(const cfm_atlas *atlas)
{
    int columns = cfm_most_columns(atlas->problem);
    size_t sizes[2] = {cfm_dense_factors_size(columns / 2), cfm_dense_factors_size(columns)};
    size_t count = 0;
    for (const cfm_patch *patch = atlas->patches.items;
         patch < atlas->patches.items + atlas->patches.count; patch++)
        if (cfm_surface_is_coupled(atlas, patch->surface))
            count += sizes[cfm_surface_body(atlas, patch->surface) == CFM_NO_BODY];
    return (double)count;
}

/* Chooses how much to keep, and claims it. */
static cfm_status plan_memory(cfm_work *work, cfm_couplings *couplings)
{
    const cfm_atlas *atlas = couplings->atlas;
    double nodes = (double)cfm_grid_nodes(&atlas->zones.grid);
    couplings->single = atlas->problem->order == 4 && couplings->weight_count > MANY_WEIGHTS &&
                        couplings->weight_count > WEIGHTS_PER_NODE * nodes;
    double weights =
        couplings->weight_count * (double)(couplings->single ? sizeof(float) : sizeof(double));
    double factors = count_factors(atlas) * sizeof(double);
    couplings->keeps_factors = factors < FACTOR_BYTES + FACTOR_BYTES_PER_NODE * nodes &&
                               factors < FACTOR_SHARE * (work->byte_limit - work->bytes - weights);
    return cfm_work_claim(work, weights + (couplings->keeps_factors ? factors : 0));
}

static void run_threads(cfm_pool *pool, building *job)
{
    const cfm_atlas *atlas = job->couplings->atlas;
    const int *shape = atlas->zones.grid.shape;
    cfm_node_box box = {.low = {shape[0], shape[1], shape[2]}};
    for (size_t b = 0; b < atlas->band.count; b++)
        include(&box, atlas->band.nodes[b].index);
    for (int t = 0; t < cfm_pool_threads(pool); t++)
        job->arenas[t] = (arena){.box = box};
    cfm_pool_run(pool, atlas->patches.count, PATCH_GRAIN, couple_patches, job);
    for (int t = 0; t < cfm_pool_threads(pool); t++) {
        include(&box, job->arenas[t].box.low);
        include(&box, job->arenas[t].box.high);
    }
    job->couplings->box = box;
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
    *couplings = (cfm_couplings){atlas, .unfit = SIZE_MAX, .weight_count = count_weights(atlas)};
    cfm_status status = plan_memory(work, couplings);
    if (status || !cfm_atlas_is_coupled(atlas))
        return status;
    size_t threads = (size_t)cfm_pool_threads(work->pool);
    couplings->items = cfm_allocate_zeros(atlas->patches.count, sizeof(cfm_coupling));
    couplings->memos = cfm_allocate_zeros(atlas->patches.count, sizeof(cfm_fit_memo));
    building job = {corrections,
                    couplings,
                    cfm_scratch_create(work->pool, cfm_most_columns(work->problem)),
                    cfm_allocate(threads, sizeof(arena)),
                    CFM_NO_FAULT,
                    CFM_NO_FAULT};
    bool ready = couplings->items && couplings->memos && job.scratch && job.arenas &&
                 start_extrapolations(corrections, couplings);
    if (ready)
        run_threads(work->pool, &job);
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
    free(couplings->memos);
}

typedef struct {
    const cfm_couplings *couplings;
    const double *u;
    double *out;
} applying;

CFM_KERNEL static void apply_patch(const applying *job, size_t patch)
{
    const cfm_couplings *couplings = job->couplings;
    const cfm_patches *patches = &couplings->atlas->patches;
    const cfm_coupling *coupling = &couplings->items[patch];
    size_t count = (size_t)coupling->count & -(size_t)CFM_LANES;
    double base = count ? job->u[coupling->base] : 0;
    _Alignas(64) double values[2 * CFM_MAX_CLOUD];
    for (size_t i = 0; i < count; i++)
        values[i] = job->u[coupling->nodes[i]] - base;
    for (size_t g = patches->first_supplied[patch], row = 0; g < patches->first_supplied[patch + 1];
         g++, row += count) {
        uint32_t ghost = patches->supplied[g];
        const cfm_extrapolation *own =
            couplings->extrapolations ? &couplings->extrapolations[ghost] : NULL;
        double sum = 0;
        if (couplings->single) {
#pragma omp simd reduction(+ : sum) simdlen(8)
            for (size_t i = 0; i < count; i++)
                sum += ((const float *)coupling->weights)[row + i] * values[i];
        } else if (count) {
            sum = cfm_padded_dot((const double *)coupling->weights + row, values, (int)count);
        }
        job->out[ghost] = own && own->node != CFM_NONE
                              ? sum + (own->response.level * base - job->u[own->node])
                              : sum;
    }
}

static void apply_patches(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    for (size_t patch = begin; patch < end; patch++)
        apply_patch(shared, patch);
}

void cfm_couplings_apply(cfm_pool *pool, const cfm_couplings *couplings, const double *u,
                         double *out)
{
    cfm_pool_run(pool, couplings->atlas->patches.count, 4 * PATCH_GRAIN, apply_patches,
                 &(applying){couplings, u, out});
}
