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

/* A block's arrays, held in registers while its rows go by. */
typedef struct {
    const uint32_t *rows, *shapes;
    const double *weights;
} block_rows;

typedef struct {
    const cfm_row_shape *shape;
    const cfm_row_weights *weights;
} row;

CFM_INLINE block_rows rows_of(const pass *job, const cfm_block *block)
{
    return (block_rows){job->at.level->rows, block->shapes, block->weights};
}

CFM_INLINE row row_at(block_rows all, size_t i)
{
    const cfm_row_shape *shape = (const cfm_row_shape *)(all.shapes + all.rows[i]);
    return (row){shape, (const cfm_row_weights *)(all.weights + shape->weights)};
}

/* Two sums of weight (own[step] - base), which do not wait for each other. */
CFM_INLINE void add_pair(cfm_pair *sums, row at, size_t slot, const double *own, double base)
{
    sums->first += at.weights->far[slot] * (own[at.shape->steps[slot]] - base);
    sums->second += at.weights->far[slot + 1] * (own[at.shape->steps[slot + 1]] - base);
}

CFM_INLINE double add_earlier(double sum, row at, const double *own)
{
    cfm_pair sums = {sum, -0.0};
    add_pair(&sums, at, 0, own, 0);
    for (size_t slot = 2; __builtin_expect(slot < at.shape->earlier, 0); slot += 2)
        add_pair(&sums, at, slot, own, 0);
    return sums.first + sums.second;
}

CFM_INLINE double add_later(double sum, row at, const double *own)
{
    cfm_pair sums = {sum, -0.0};
    if (__builtin_expect(at.shape->count == 4, 1))
        add_pair(&sums, at, 2, own, 0);
    else
        for (size_t slot = at.shape->earlier; slot < at.shape->count; slot += 2)
            add_pair(&sums, at, slot, own, 0);
    return sums.first + sums.second;
}

CFM_INLINE double add_far(cfm_pair sums, row at, const double *own, double base)
{
    add_pair(&sums, at, 0, own, base);
    add_pair(&sums, at, 2, own, base);
    for (size_t slot = 4; __builtin_expect(slot < at.shape->count, 0); slot += 2)
        add_pair(&sums, at, slot, own, base);
    return sums.first + sums.second;
}

CFM_KERNEL static cfm_pair forward_block(const pass *job, const cfm_block *block)
{
    const block_rows all = rows_of(job, block);
    const double *r = job->at.r;
    double *z = job->at.z;
    double previous = 0;
    for (size_t i = block->begin, end = block->end; i < end; i++) {
        row at = row_at(all, i);
        double inverse = at.weights->inverse;
        double rest = add_earlier(r[i], at, z + i) * inverse;
        z[i] = previous = at.weights->previous * inverse * previous + rest;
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
    const block_rows all = rows_of(job, block);
    const uint32_t *aggregates = job->aggregates->of_row;
    const double *z = job->at.z;
    double *coarse = job->to_coarse;
    memset(coarse + starts[0], 0, (limit - starts[0]) * sizeof(double));
    double next = 0;
    for (size_t i = block->end, begin = block->begin; i-- > begin; next = z[i]) {
        row at = row_at(all, i);
        double sum = add_later(at.weights->next * next, at, z + i);
        if (aggregates[i] < limit)
            coarse[aggregates[i]] += sum;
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

CFM_INLINE double relax(row at, double *z, double previous, double next, double r, double q,
                        cfm_pair *products)
{
    double inverse = at.weights->inverse;
    double rest = add_far((cfm_pair){r, at.weights->previous * previous}, at, z, 0) * inverse;
    *z = at.weights->next * inverse * next + rest;
    products->first += *z * r;
    products->second += *z * q;
    return *z;
}

CFM_KERNEL static cfm_pair backward_block(const pass *job, const cfm_block *block)
{
    const block_rows all = rows_of(job, block);
    const double *r = job->at.r;
    const double *q = job->at.q;
    double *z = job->at.z;
    double next = 0;
    cfm_pair products = {0};
    for (size_t i = block->end - 1, begin = block->begin; i > begin; i--)
        next = relax(row_at(all, i), z + i, z[i - 1], next, r[i], q[i], &products);
    size_t i = block->begin;
    relax(row_at(all, i), z + i, 0, next, r[i], q[i], &products);
    return products;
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

/* Differences come first, so that a value that is nearly constant across strong links loses
 * nothing. The rises are from the row before, and to the row after. */
CFM_INLINE double turn_row(row at, const double *z, double rise_in, double rise_out, double beta,
                           double *p, double *q)
{
    cfm_pair inflow = {beta * *q - at.weights->previous * rise_in,
                       at.weights->next * rise_out - at.weights->ground * *z};
    double new_q = -add_far(inflow, at, z, *z);
    double new_p = *z - beta * *p;
    *p = new_p;
    *q = new_q;
    return new_p * new_q;
}

CFM_KERNEL static cfm_pair turn_block(const pass *job, const cfm_block *block)
{
    const block_rows all = rows_of(job, block);
    const cfm_iterate at = job->at;
    const double beta = job->factor;
    const size_t last = block->end - 1;
    double pq = 0;
    double rise_in = 0;
    for (size_t i = block->begin; i < last; i++) {
        double rise_out = at.z[i + 1] - at.z[i];
        pq += turn_row(row_at(all, i), at.z + i, rise_in, rise_out, beta, at.p + i, at.q + i);
        rise_in = rise_out;
    }
    pq += turn_row(row_at(all, last), at.z + last, rise_in, 0, beta, at.p + last, at.q + last);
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
