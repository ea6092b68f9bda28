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

/* Adds weight (own[step] - base) over the far slots [slot, end), which hold one pair or more. */
CFM_INLINE double add_far(double sum, const cfm_row_shape *shape, const cfm_row_weights *weights,
                          size_t slot, size_t end, const double *own, double base)
{
    do {
        sum += weights->far[slot] * (own[shape->steps[slot]] - base);
        sum += weights->far[slot + 1] * (own[shape->steps[slot + 1]] - base);
        slot += 2;
    } while (slot < end);
    return sum;
}

CFM_KERNEL static cfm_pair forward_block(const pass *job, const cfm_block *block)
{
    double *z = job->at.z;
    double previous = 0;
    for (size_t i = block->begin; i < block->end; i++) {
        const cfm_row_shape *shape = cfm_shape_of(job->at.level, block, i);
        const cfm_row_weights *weights = cfm_weights_of(block, shape);
        double sum = add_far(job->at.r[i], shape, weights, 0, shape->earlier, z + i, 0);
        z[i] = previous = weights->previous * weights->inverse * previous + sum * weights->inverse;
    }
    return (cfm_pair){0};
}

void cfm_sweep_forward(const cfm_iterate *at)
{
    pass job = {*at, .run = forward_block};
    for (int wave = 0; wave < at->level->wave_count; wave++)
        run_waves(&job, wave, wave);
}

/* The sweep balanced each row while its later neighbours were 0, so they are all that is left. */
CFM_KERNEL static cfm_pair restrict_block(const pass *job, const cfm_block *block)
{
    const size_t *starts = job->aggregates->starts + (block - job->at.level->blocks);
    const size_t limit = starts[1];
    const double *z = job->at.z;
    double next = 0;
    memset(job->to_coarse + starts[0], 0, (limit - starts[0]) * sizeof(double));
    for (size_t i = block->end; i-- > block->begin; next = z[i]) {
        const cfm_row_shape *shape = cfm_shape_of(job->at.level, block, i);
        const cfm_row_weights *weights = cfm_weights_of(block, shape);
        double sum =
            add_far(weights->next * next, shape, weights, shape->earlier, shape->count, z + i, 0);
        size_t aggregate = job->aggregates->of_row[i];
        if (aggregate < limit)
            job->to_coarse[aggregate] += sum;
    }
    return (cfm_pair){0};
}

void cfm_restrict(const cfm_iterate *at, const cfm_aggregates *aggregates, double *coarse)
{
    pass job = {*at, restrict_block, aggregates, .to_coarse = coarse};
    run_all(&job);
}

CFM_KERNEL static cfm_pair prolong_block(const pass *job, const cfm_block *block)
{
    for (size_t i = block->begin; i < block->end; i++)
        job->at.z[i] += job->from_coarse[job->aggregates->of_row[i]];
    return (cfm_pair){0};
}

CFM_KERNEL static cfm_pair backward_block(const pass *job, const cfm_block *block)
{
    double *z = job->at.z;
    double next = 0;
    double zr = 0;
    double zq = 0;
    for (size_t i = block->end; i-- > block->begin;) {
        const cfm_row_shape *shape = cfm_shape_of(job->at.level, block, i);
        const cfm_row_weights *weights = cfm_weights_of(block, shape);
        double r = job->at.r[i];
        double sum = r + weights->previous * z[i - (i > block->begin)];
        sum = add_far(sum, shape, weights, 0, shape->count, z + i, 0);
        z[i] = next = weights->next * weights->inverse * next + sum * weights->inverse;
        zr += next * r;
        zq += next * job->at.q[i];
    }
    return (cfm_pair){zr, zq};
}

cfm_pair cfm_sweep_backward(const cfm_iterate *at, const cfm_aggregates *aggregates,
                            const double *coarse)
{
    pass job = {*at, prolong_block, aggregates, .from_coarse = coarse};
    run_all(&job);
    job.run = backward_block;
    for (int wave = at->level->wave_count - 1; wave >= 0; wave--)
        run_waves(&job, wave, wave);
    return sum_results(&job);
}

/* What flows into row i through its links. Differences come first, so that a value that is nearly
 * constant across strong links loses nothing. */
CFM_INLINE double inflow(const cfm_block *block, const cfm_row_shape *shape, const double *values,
                         size_t i)
{
    const cfm_row_weights *weights = cfm_weights_of(block, shape);
    double own = values[i];
    double near = weights->previous * (values[i - (i > block->begin)] - own) +
                  weights->next * (values[i + (i + 1 < block->end)] - own);
    return add_far(near, shape, weights, 0, shape->count, values + i, own);
}

CFM_KERNEL static cfm_pair turn_block(const pass *job, const cfm_block *block)
{
    const cfm_iterate at = job->at;
    const double beta = job->factor;
    double pq = 0;
    for (size_t i = block->begin; i < block->end; i++) {
        const cfm_row_shape *shape = cfm_shape_of(at.level, block, i);
        double z = at.z[i];
        double q = cfm_weights_of(block, shape)->ground * z - inflow(block, shape, at.z, i) -
                   beta * at.q[i];
        double p = z - beta * at.p[i];
        at.p[i] = p;
        at.q[i] = q;
        pq += p * q;
    }
    return (cfm_pair){pq, 0};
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

CFM_KERNEL static cfm_pair energy_block(const pass *job, const cfm_block *block)
{
    const double *x = job->at.x;
    double energy = 0;
    for (size_t i = block->begin; i < block->end; i++) {
        const cfm_row_shape *shape = cfm_shape_of(job->at.level, block, i);
        const cfm_row_weights *weights = cfm_weights_of(block, shape);
        double drop = x[i - (i > block->begin)] - x[i];
        double sum = weights->previous * drop * drop;
        for (size_t slot = 0; slot < shape->earlier; slot++) {
            drop = (x + i)[shape->steps[slot]] - x[i];
            sum += weights->far[slot] * drop * drop;
        }
        energy += sum;
    }
    return (cfm_pair){energy, 0};
}

double cfm_link_energy(const cfm_iterate *at)
{
    pass job = {*at, .run = energy_block};
    run_all(&job);
    return sum_results(&job).first;
}
