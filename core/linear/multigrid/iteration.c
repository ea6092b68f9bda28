/* Flexible conjugate gradients, preconditioned by a K-cycle: a forward sweep, one or two steps of
 * the same iteration on the next level, and a backward sweep. Those steps find the scale that a
 * piecewise constant correction lacks, so the rate does not fall with the number of levels. With
 * SuperLU's factors as the preconditioner, the iteration wins back what they lose to rounding. */
#include "core/linear/multigrid/hierarchy.h"
#include "core/linear/multigrid/passes.h"
#include "core/support/memory.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { MOST_STEPS = 2000, VECTORS = 5, CALLERS_VECTORS = 2 };

/* If this many steps gain less than a digit, which is a factor of 100 in the energy, the iteration
 * turns to the stiff rows. Their factors can cost as much as hundreds of steps. */
enum { PATIENCE = 20 };
#define LEAST_GAIN 100.0

/* A step that changes x by less than this, beside its largest value, only rounds. */
#define ROUNDING (DBL_EPSILON / 2)

/* The errors in the flow to the ground are summed by magnitude, and mostly cancel. */
#define LEAK_ALLOWANCE 30.0

typedef struct {
    const cfm_network_solver *solver;
    cfm_iterate iterates[CFM_MOST_LEVELS];
    double *memory[CFM_MOST_LEVELS];
    double reviewed_energy; /* of the step at the last review */
    cfm_stiff_rows stiff;
    bool solves_stiff_rows;
} iteration;

/* Of the last direction p: the step along it is slope / curvature. */
typedef struct {
    double slope, curvature; /* p.r and p.A p */
} direction;

static void solve_coarse(const iteration *run, int depth);

/* These set z, and return z.r and z.q. */
static cfm_pair cycle(const iteration *run, int depth, const cfm_iterate *at)
{
    const cfm_aggregates *aggregates = &run->solver->tiers[depth]->aggregates;
    const cfm_iterate *coarse = &run->iterates[depth + 1];
    cfm_sweep_forward(at);
    cfm_restrict(at, aggregates, coarse->r);
    solve_coarse(run, depth + 1);
    return cfm_sweep_backward(at, aggregates, coarse->x, run->solver->tiers[depth]->boost);
}

static cfm_pair precondition(const iteration *run, int depth)
{
    cfm_iterate at = run->iterates[depth];
    const double *r = at.r;
    if (run->solver->factors) {
        cfm_superlu_substitute(run->solver->factors, r, at.z);
    } else if (depth == 0 && run->solves_stiff_rows) {
        cfm_stiff_rows_relieve(&run->stiff, r);
        at.r = run->stiff.residual;
        cycle(run, 0, &at);
        cfm_stiff_rows_settle(&run->stiff, r, at.z);
    } else {
        return cycle(run, depth, &at);
    }
    cfm_pair products = {0};
    for (size_t i = 0; i < at.level->size; i++) {
        products.first += at.z[i] * r[i];
        products.second += at.z[i] * at.q[i];
    }
    return products;
}

/* Conjugate to the last, if that has any curvature. */
static direction find_direction(const iteration *run, int depth, direction last)
{
    cfm_pair products = precondition(run, depth);
    double beta = last.curvature > 0 ? products.second / last.curvature : 0;
    return (direction){products.first, cfm_turn(&run->iterates[depth], beta)};
}

static void solve_coarse(const iteration *run, int depth)
{
    direction along = {0};
    if (depth + 1 == run->solver->tier_count)
        return;
    for (int step = 0; step < run->solver->tiers[depth]->steps; step++) {
        along = find_direction(run, depth, along);
        bool sound = along.slope > 0 && along.curvature > 0;
        cfm_advance(&run->iterates[depth], step > 0, sound ? along.slope / along.curvature : 0);
        if (!sound)
            return;
    }
}

static cfm_status fail_to_converge(cfm_work *work, const cfm_network_outcome *outcome)
{
    if (!isfinite(outcome->residual))
        return cfm_fail(work->error, CFM_NOT_CONVERGED, "/solver/linear",
                        "the iteration overflowed: choose units in which beta and the data are "
                        "nearer to 1");
    return cfm_fail(work->error, CFM_NOT_CONVERGED, "/solver/linear",
                    "the iteration left an error of %.1g after %d steps: lower the contrast or the "
                    "anisotropy of beta%s",
                    outcome->residual, outcome->iterations,
                    outcome->linear == CFM_LINEAR_SUPERLU ? ""
                                                          : ", or set \"linear\" to \"superlu\"");
}

/* The error is taken to be the last step, alpha p, which is more than is left after it. Returns it
 * in the sense of the tolerance. The energy costs a pass, and is found only if it could decide. */
static double judge_step(const cfm_iterate *at, const cfm_network_goal *goal, direction along,
                         double change, double largest)
{
    double error = change / largest;
    if (error > goal->tolerance || error <= ROUNDING)
        return error;
    double alpha = along.slope / along.curvature;
    cfm_pair measured = cfm_measure(at);
    double energy = fabs(measured.first);
    double leak = goal->balances ? alpha * measured.second * largest / LEAK_ALLOWANCE : 0;
    return fmin(fmax(error, fmax(sqrt(alpha * along.slope / energy), leak / energy)), 1);
}

static void review_progress(cfm_work *work, iteration *run, double step_energy)
{
    bool slow = run->reviewed_energy > 0 && run->reviewed_energy < LEAST_GAIN * step_energy;
    if (slow && !run->stiff.level && !run->solver->factors)
        run->solves_stiff_rows = cfm_stiff_rows_find(work, run->iterates->level, &run->stiff);
    run->reviewed_energy = step_energy;
}

static cfm_status converge(cfm_work *work, iteration *run, const cfm_network_goal *goal,
                           cfm_network_outcome *outcome)
{
    direction along = {0};
    double largest = 0;
    double done = 0;
    while (outcome->iterations < MOST_STEPS) {
        along = find_direction(run, 0, along);
        if (!isfinite(along.slope) || !isfinite(along.curvature)) {
            outcome->residual = NAN;
            break;
        }
        /* Only rounding makes either negative, and then no step can help. */
        if (along.slope <= 0 || along.curvature <= 0) {
            outcome->residual = along.slope == 0 ? 0 : outcome->residual;
            return outcome->residual < sqrt(goal->tolerance) ? CFM_OK
                                                             : fail_to_converge(work, outcome);
        }
        cfm_pair moved = cfm_advance(run->iterates, 1, along.slope / along.curvature);
        largest = fmax(largest, moved.second);
        outcome->iterations++;
        outcome->residual = judge_step(run->iterates, goal, along, moved.first, largest);
        if (outcome->residual <= fmax(goal->tolerance, ROUNDING))
            return CFM_OK;
        done = fmax(done, log(outcome->residual) / log(goal->tolerance));
        if (outcome->iterations % PATIENCE == 1)
            review_progress(work, run, along.slope * (along.slope / along.curvature));
        cfm_status status = cfm_work_report(
            work, "linear", goal->progress[0] + done * (goal->progress[1] - goal->progress[0]));
        if (status)
            return status;
    }
    return fail_to_converge(work, outcome);
}

/* With zeros between the vectors, of which one is that of the settled rows, and such that they
 * start in different sets of the cache. */
static size_t vector_length(const cfm_level *level)
{
    enum { PAGE = 512, STAGGER = 72 };
    return (level->size / PAGE + 1) * PAGE + STAGGER;
}

static size_t own_vectors(int depth)
{
    return depth ? VECTORS : VECTORS - CALLERS_VECTORS;
}

/* On the finest level, x and r are left to the caller. */
static bool allocate_vectors(cfm_pool *pool, iteration *run)
{
    for (int t = 0; t < run->solver->tier_count; t++) {
        const cfm_level *level = &run->solver->tiers[t]->level;
        size_t length = vector_length(level);
        double *first = run->memory[t] = cfm_allocate_zeros(own_vectors(t) * length, sizeof *first);
        if (!first)
            return false;
        run->iterates[t] =
            (cfm_iterate){pool, level, .p = first, .z = first + length, .q = first + 2 * length};
        if (t > 0) {
            run->iterates[t].x = first + 3 * length;
            run->iterates[t].r = first + 4 * length;
        }
    }
    return true;
}

cfm_status cfm_network_solve(cfm_work *work, const cfm_network_solver *solver,
                             const cfm_network_goal *goal, double *residual, double *x,
                             cfm_network_outcome *outcome)
{
    assert(solver->tier_count > 0);
    double start = cfm_clock();
    *outcome = (cfm_network_outcome){solver->factors ? CFM_LINEAR_SUPERLU : CFM_LINEAR_MULTIGRID,
                                     .residual = solver->tiers[0]->level.size > 0};
    if (solver->tiers[0]->level.size == 0)
        return CFM_OK;
    double bytes = 0;
    for (int t = 0; t < solver->tier_count; t++)
        bytes += sizeof(double) * (double)(own_vectors(t) * solver->tiers[t]->level.size);
    iteration run = {.solver = solver};
    cfm_status status = cfm_work_claim(work, bytes);
    if (!status && !allocate_vectors(work->pool, &run))
        status = cfm_fail_memory(work->error);
    run.iterates[0].x = x;
    run.iterates[0].r = residual;
    if (!status)
        status = converge(work, &run, goal, outcome);
    for (int t = 0; t < solver->tier_count; t++)
        free(run.memory[t]);
    cfm_stiff_rows_release(work, &run.stiff);
    cfm_work_unclaim(work, bytes);
    outcome->seconds = cfm_clock() - start;
    return status;
}
