#include "core/linear/multigrid/passes.h"

#include "core/support/simd.h"

#include <math.h>
#include <string.h>

typedef struct pass pass;
typedef cfm_pair (*block_pass)(const pass *job, const cfm_block *block);

struct pass {
    cfm_iterate at;
    block_pass run;
    const cfm_aggregates *aggregates;
    const double *from_coarse;
    double *to_coarse;
    double factor, keep;
    const uint8_t *blocks; /* those to run now */
    cfm_pair results[CFM_MOST_BLOCKS];
};

static void run_block(void *shared, size_t item, size_t end, int thread)
{
    (void)end;
    (void)thread;
    pass *job = shared;
    size_t number = job->blocks[item];
    job->results[number] = job->run(job, &job->at.level->blocks[number]);
}

static void run_waves(pass *job, int first, int last)
{
    const cfm_level *level = job->at.level;
    job->blocks = level->order + level->wave_starts[first];
    cfm_pool_run(job->at.pool, (size_t)(level->wave_starts[last + 1] - level->wave_starts[first]),
                 1, run_block, job);
}

static void run_all(pass *job)
{
    run_waves(job, 0, job->at.level->wave_count - 1);
}

static cfm_pair sum_results(const pass *job)
{
    cfm_pair sum = {0};
    for (int b = 0; b < job->at.level->block_count; b++) {
        sum.first += job->results[b].first;
        sum.second += job->results[b].second;
    }
    return sum;
}

/* ---- Going through a block's rows ---- */

typedef struct {
    const cfm_row_weights *own;
    const double *far;
    const int32_t *steps;
    size_t earlier, count;
} row;

CFM_INLINE row find_row(const uint32_t *shapes, const double *all_weights, uint32_t start)
{
    const cfm_row_shape *shape = (const cfm_row_shape *)(shapes + start);
    const cfm_row_weights *weights = (const cfm_row_weights *)(all_weights + shape->weights);
    return (row){weights, weights->far, shape->steps, shape->earlier, shape->count};
}

/* What a pass carries from row to row. */
typedef struct {
    cfm_iterate at;
    double carried; /* from the row just before */
    double factor;
    cfm_pair sums;
    const uint32_t *aggregates;
    size_t aggregate_limit;
    double *coarse;
} walk;

typedef void (*row_step)(walk *state, const row *at, size_t i);

/* Each use is compiled with its own step. A run of equal rows is loaded once, but in a block where
 * the runs are short, looking for their ends would cost more. */
CFM_INLINE cfm_pair walk_rows(const cfm_block *block, bool backward, row_step step, walk state)
{
    const uint32_t *rows = state.at.level->rows;
    const uint32_t *shapes = block->shapes;
    const double *weights = block->weights;
    const size_t stop = backward ? block->begin - 1 : block->end;
    const size_t stride = backward ? SIZE_MAX : 1;
    size_t i = backward ? block->end - 1 : block->begin;
    while (block->has_long_runs && i != stop) {
        const uint32_t start = rows[i];
        row at = find_row(shapes, weights, start);
        if (at.count != 4) {
            step(&state, &at, i);
            i += stride;
            continue;
        }
        /* Copies, which stay in registers. */
        const cfm_row_weights own = *at.own;
        const double far[4] = {at.far[0], at.far[1], at.far[2], at.far[3]};
        const int32_t steps[4] = {at.steps[0], at.steps[1], at.steps[2], at.steps[3]};
        const row held = {&own, far, steps, 2, 4};
        do {
            step(&state, &held, i);
            i += stride;
        } while (i != stop && rows[i] == start);
    }
    for (; i != stop; i += stride) {
        row at = find_row(shapes, weights, rows[i]);
        step(&state, &at, i);
    }
    return state.sums;
}

/* The sums below are of weight (own[step] - base), in two parts that do not wait for each other. */
CFM_INLINE void add_pair(cfm_pair *sums, const row *at, size_t slot, const double *own, double base)
{
    sums->first += at->far[slot] * (own[at->steps[slot]] - base);
    sums->second += at->far[slot + 1] * (own[at->steps[slot + 1]] - base);
}

CFM_INLINE double add_rest(cfm_pair sums, const row *at, size_t slot, size_t end, const double *own,
                           double base)
{
    for (; __builtin_expect(slot < end, 0); slot += 2)
        add_pair(&sums, at, slot, own, base);
    return sums.first + sums.second;
}

CFM_INLINE double add_far(cfm_pair sums, const row *at, const double *own, double base)
{
    add_pair(&sums, at, 0, own, base);
    add_pair(&sums, at, 2, own, base);
    return add_rest(sums, at, 4, at->count, own, base);
}

/* ---- The passes ---- */

CFM_INLINE void forward_step(walk *state, const row *at, size_t i)
{
    double *z = state->at.z + i;
    cfm_pair sums = {state->at.r[i], -0.0};
    add_pair(&sums, at, 0, z, 0);
    double rest = add_rest(sums, at, 2, at->earlier, z, 0) * at->own->inverse;
    *z = state->carried = at->own->previous * at->own->inverse * state->carried + rest;
}

CFM_KERNEL static cfm_pair forward_block(const pass *job, const cfm_block *block)
{
    return walk_rows(block, false, forward_step, (walk){.at = job->at});
}

void cfm_sweep_forward(const cfm_iterate *at)
{
    pass job = {*at, .run = forward_block};
    for (int wave = 0; wave < at->level->wave_count; wave++)
        run_waves(&job, wave, wave);
}

/* The sweep balanced each row while its later neighbours were 0, so they are all that is left. */
CFM_INLINE void restrict_step(walk *state, const row *at, size_t i)
{
    const double *z = state->at.z + i;
    cfm_pair sums = {at->own->next * z[1], -0.0};
    double left = 0;
    if (__builtin_expect(at->count == 4, 1)) {
        add_pair(&sums, at, 2, z, 0);
        left = sums.first + sums.second;
    } else {
        left = add_rest(sums, at, at->earlier, at->count, z, 0);
    }
    if (state->aggregates[i] < state->aggregate_limit)
        state->coarse[state->aggregates[i]] += left;
}

CFM_KERNEL static cfm_pair restrict_block(const pass *job, const cfm_block *block)
{
    const size_t *starts = job->aggregates->starts + (block - job->at.level->blocks);
    memset(job->to_coarse + starts[0], 0, (starts[1] - starts[0]) * sizeof(double));
    return walk_rows(
        block, false, restrict_step,
        (walk){job->at, .aggregates = job->aggregates->of_row, starts[1], job->to_coarse});
}

void cfm_restrict(const cfm_iterate *at, const cfm_aggregates *aggregates, double *coarse)
{
    pass job = {*at, restrict_block, aggregates, .to_coarse = coarse};
    run_all(&job);
}

CFM_KERNEL static cfm_pair prolong_block(const pass *job, const cfm_block *block)
{
    const uint32_t *aggregates = job->aggregates->of_row;
    const double *coarse = job->from_coarse;
    const double boost = job->factor;
    double *z = job->at.z;
#pragma GCC unroll 4
    for (size_t i = block->begin, end = block->end; i < end; i++)
        z[i] += boost * coarse[aggregates[i]];
    return (cfm_pair){0};
}

CFM_INLINE void backward_step(walk *state, const row *at, size_t i)
{
    double *z = state->at.z + i;
    double r = state->at.r[i];
    double rest = add_far((cfm_pair){r, at->own->previous * z[-1]}, at, z, 0) * at->own->inverse;
    *z = state->carried = at->own->next * at->own->inverse * state->carried + rest;
    state->sums.first += state->carried * r;
    state->sums.second += state->carried * state->at.q[i];
}

CFM_KERNEL static cfm_pair backward_block(const pass *job, const cfm_block *block)
{
    return walk_rows(block, true, backward_step, (walk){.at = job->at});
}

cfm_pair cfm_sweep_backward(const cfm_iterate *at, const cfm_aggregates *aggregates,
                            const double *coarse, double boost)
{
    pass job = {*at, prolong_block, aggregates, .from_coarse = coarse, .factor = boost};
    run_all(&job);
    job.run = backward_block;
    for (int wave = at->level->wave_count - 1; wave >= 0; wave--)
        run_waves(&job, wave, wave);
    return sum_results(&job);
}

/* Differences come first, so that a value that is nearly constant across strong links loses
 * nothing. It carries the rise from the row before. */
CFM_INLINE void turn_step(walk *state, const row *at, size_t i)
{
    const double *z = state->at.z + i;
    double rise = z[1] - *z;
    cfm_pair inflow = {state->factor * state->at.q[i] - at->own->previous * state->carried,
                       at->own->next * rise - at->own->ground * *z};
    double q = -add_far(inflow, at, z, *z);
    double p = *z - state->factor * state->at.p[i];
    state->at.p[i] = p;
    state->at.q[i] = q;
    state->carried = rise;
    state->sums.first += p * q;
}

CFM_KERNEL static cfm_pair turn_block(const pass *job, const cfm_block *block)
{
    return walk_rows(block, false, turn_step, (walk){job->at, .factor = job->factor});
}

double cfm_turn(const cfm_iterate *at, double beta)
{
    pass job = {*at, turn_block, .factor = beta};
    run_all(&job);
    return sum_results(&job).first;
}

CFM_KERNEL static cfm_pair advance_block(const pass *job, const cfm_block *block)
{
    const cfm_iterate at = job->at;
    const double alpha = job->factor;
    const double keep = job->keep;
    const size_t end = block->end;
    double change = 0;
    double largest = 0;
#pragma omp simd reduction(max : change, largest)
    for (size_t i = block->begin; i < end; i++) {
        double step = alpha * at.p[i];
        double x = keep * at.x[i] + step;
        at.x[i] = x;
        at.r[i] -= alpha * at.q[i];
        change = fabs(step) > change ? fabs(step) : change;
        largest = fabs(x) > largest ? fabs(x) : largest;
    }
    return (cfm_pair){change, largest};
}

cfm_pair cfm_advance(const cfm_iterate *at, double keep, double alpha)
{
    pass job = {*at, advance_block, .factor = alpha, .keep = keep};
    run_all(&job);
    cfm_pair most = {0};
    for (int b = 0; b < at->level->block_count; b++)
        most = (cfm_pair){fmax(most.first, job.results[b].first),
                          fmax(most.second, job.results[b].second)};
    return most;
}

CFM_INLINE void measure_step(walk *state, const row *at, size_t i)
{
    const double *x = state->at.x + i;
    double drop = state->carried - *x;
    double sum = at->own->previous * drop * drop;
    for (size_t slot = 0; slot < at->earlier; slot++) {
        drop = x[at->steps[slot]] - *x;
        sum += at->far[slot] * drop * drop;
    }
    state->carried = *x;
    state->sums.first += sum;
    state->sums.second += fabs(at->own->ground * state->at.p[i]);
}

CFM_KERNEL static cfm_pair measure_block(const pass *job, const cfm_block *block)
{
    return walk_rows(block, false, measure_step, (walk){.at = job->at});
}

cfm_pair cfm_measure(const cfm_iterate *at)
{
    pass job = {*at, .run = measure_block};
    run_all(&job);
    return sum_results(&job);
}
