/* What the direct solvers share: the cache, the nodes that are not unknowns, and the null space. */
#include "core/linear/direct.h"

#include "core/linear/method.h"
#include "core/linear/superlu.h"
#include "core/support/failure.h"
#include "core/support/memory.h"
#include "core/support/space.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CACHED = 16 };

struct cfm_direct {
    cfm_laplacian laplacian;
    const cfm_method *method;
    void *state;
    size_t bytes;
    cfm_direct *older;
};

struct cfm_direct_cache {
    cfm_direct *newest;
};

static const cfm_method *method_of(cfm_linear kind)
{
    return kind == CFM_LINEAR_SUPERLU ? &cfm_superlu_method : &cfm_transform_method;
}

cfm_status cfm_direct_check(const cfm_laplacian *laplacian, cfm_linear kind, cfm_error *error)
{
    return method_of(kind)->check(laplacian, error);
}

double cfm_direct_estimate_bytes(const cfm_laplacian *laplacian, cfm_linear kind)
{
    return method_of(kind)->estimate(laplacian).bytes;
}

double cfm_direct_estimate_seconds(const cfm_laplacian *laplacian, cfm_linear kind)
{
    return method_of(kind)->estimate(laplacian).seconds;
}

/* ---- The cache ---- */

static void destroy(cfm_direct *direct)
{
    if (direct->state)
        direct->method->destroy(direct->state);
    free(direct);
}

cfm_direct_cache *cfm_direct_cache_create(void)
{
    return calloc(1, sizeof(cfm_direct_cache));
}

void cfm_direct_cache_destroy(cfm_direct_cache *cache)
{
    cfm_direct_cache_trim(cache, 0);
    free(cache);
}

int cfm_direct_cache_trim(cfm_direct_cache *cache, size_t bytes)
{
    int kept = 0;
    for (cfm_direct **link = &cache->newest; *link;) {
        cfm_direct *direct = *link;
        if (direct->bytes < bytes && kept < MOST_CACHED) {
            kept++;
            bytes -= direct->bytes;
            link = &direct->older;
        } else {
            *link = direct->older;
            destroy(direct);
        }
    }
    return kept;
}

static bool same_operator(const cfm_laplacian *a, const cfm_laplacian *b)
{
    bool same = a->order == b->order && a->shift == b->shift && a->grid.dim == b->grid.dim;
    for (int k = 0; k < 3; k++) {
        same = same && a->grid.shape[k] == b->grid.shape[k] &&
               a->grid.spacing[k] == b->grid.spacing[k];
        for (int side = 0; side < 2; side++)
            same = same && a->wall[k][side] == b->wall[k][side] &&
                   a->alpha[k][side] == b->alpha[k][side];
    }
    return same;
}

cfm_status cfm_direct_acquire(cfm_direct_cache *cache, const cfm_laplacian *laplacian,
                              cfm_linear kind, cfm_direct **direct, cfm_error *error)
{
    cfm_status status = CFM_OK;
    cfm_direct **link = &cache->newest;
    while (*link &&
           ((*link)->method != method_of(kind) || !same_operator(&(*link)->laplacian, laplacian)))
        link = &(*link)->older;
    cfm_direct *found = *link ? *link : malloc(sizeof *found);
    if (!found)
        return cfm_fail_memory(error);
    if (*link) {
        *link = found->older;
    } else {
        *found = (cfm_direct){.laplacian = *laplacian, .method = method_of(kind)};
        status = found->method->build(&found->laplacian, &found->state, &found->bytes, error);
    }
    if (status) {
        destroy(found);
        return status;
    }
    found->older = cache->newest;
    *direct = cache->newest = found;
    return CFM_OK;
}

/* ---- Passes over the nodes ---- */

typedef struct {
    const cfm_laplacian *laplacian;
    double *values;
    bool weighted;
    double amount;
    double (*sums)[2]; /* for each piece: of weight * value, and of weight */
} pass;

static void run(cfm_pool *pool, cfm_task task, pass *job)
{
    const cfm_grid *grid = &job->laplacian->grid;
    cfm_pool_run(pool, cfm_grid_lines(grid), 4 * cfm_grid_line_grain(grid), task, job);
}

static void lift_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    for (size_t line = begin; line < end; line++)
        cfm_laplacian_lift_line(job->laplacian, job->values, line);
}

/* The null vector of L's transpose, in a singular system. */
static double null_weight(const pass *job, int axis, int index)
{
    if (!job->weighted)
        return 1;
    bool repeats = cfm_grid_wrap(&job->laplacian->grid, axis, index) != index;
    return repeats ? 0 : cfm_laplacian_weight(job->laplacian, axis, index);
}

static void sum_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    const cfm_grid *grid = &job->laplacian->grid;
    int axis = grid->dim - 1;
    int last = grid->shape[axis] - 1;
    double ends[2] = {null_weight(job, axis, 0), null_weight(job, axis, last)};
    double *sums = job->sums[begin / (4 * cfm_grid_line_grain(grid))];
    for (size_t line = begin; line < end; line++) {
        const double *values = job->values + line * (size_t)grid->shape[axis];
        int index[3];
        cfm_grid_line_index(grid, line, 1, index);
        double weight = null_weight(job, 0, index[0]) * null_weight(job, 1, index[1]);
        double sum = ends[0] * values[0] + ends[1] * values[last];
#pragma omp simd reduction(+ : sum)
        for (int j = 1; j < last; j++)
            sum += values[j];
        sums[0] += weight * sum;
        sums[1] += weight * (ends[0] + ends[1] + last - 1);
    }
}

static void shift_lines(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const pass *job = shared;
    size_t length = (size_t)cfm_grid_line_length(&job->laplacian->grid);
    double amount = job->amount;
    for (size_t node = begin * length; node < end * length; node++)
        job->values[node] -= amount;
}

/* Leaves the mean in job->amount. */
static cfm_status remove_mean(cfm_pool *pool, pass *job, cfm_error *error)
{
    const cfm_grid *grid = &job->laplacian->grid;
    size_t pieces = cfm_pool_pieces(cfm_grid_lines(grid), 4 * cfm_grid_line_grain(grid));
    job->sums = cfm_allocate_zeros(pieces, sizeof *job->sums);
    if (!job->sums)
        return cfm_fail_memory(error);
    run(pool, sum_lines, job);
    for (size_t piece = 1; piece < pieces; piece++)
        for (int part = 0; part < 2; part++)
            job->sums[0][part] += job->sums[piece][part];
    job->amount = job->sums[0][0] / job->sums[0][1];
    free(job->sums);
    run(pool, shift_lines, job);
    return CFM_OK;
}

static void close_seams(const cfm_grid *grid, double *values)
{
    size_t block = 1;
    for (int k = grid->dim - 1; k >= 0; k--) {
        size_t whole = block * (size_t)grid->shape[k];
        for (size_t start = 0; grid->periodic[k] && start < cfm_grid_nodes(grid); start += whole)
            memcpy(values + start + whole - block, values + start, block * sizeof *values);
        block = whole;
    }
}

static cfm_status finish(cfm_pool *pool, const cfm_laplacian *laplacian, double *values,
                         cfm_error *error)
{
    close_seams(&laplacian->grid, values);
    return cfm_laplacian_is_singular(laplacian)
               ? remove_mean(pool, &(pass){.laplacian = laplacian, values}, error)
               : CFM_OK;
}

cfm_status cfm_direct_solve(cfm_direct *direct, cfm_pool *pool, double *values, bool walls_are_zero,
                            double *defect, cfm_error *error)
{
    pass job = {&direct->laplacian, values, .weighted = true};
    cfm_status status = CFM_OK;
    if (cfm_laplacian_is_singular(&direct->laplacian))
        status = remove_mean(pool, &job, error);
    else if (!walls_are_zero)
        run(pool, lift_lines, &job);
    *defect = job.amount;
    if (!status)
        status = direct->method->solve(direct->state, pool, values, error);
    return status ? status : finish(pool, &direct->laplacian, values, error);
}

bool cfm_direct_can_crop(const cfm_direct *direct)
{
    return direct->method->solve_within && !cfm_laplacian_is_singular(&direct->laplacian);
}

cfm_status cfm_direct_solve_within(cfm_direct *direct, cfm_pool *pool, const cfm_node_box *box,
                                   double *values, cfm_error *error)
{
    return direct->method->solve_within(direct->state, pool, box, values, error);
}

cfm_status cfm_direct_solve_bordered(const cfm_laplacian *laplacian, const cfm_border *border,
                                     cfm_pool *pool, double *values, double *defect,
                                     cfm_error *error)
{
    run(pool, lift_lines, &(pass){.laplacian = laplacian, values});
    cfm_status status = cfm_superlu_solve_bordered(laplacian, border, values, defect, error);
    return status ? status : finish(pool, laplacian, values, error);
}
