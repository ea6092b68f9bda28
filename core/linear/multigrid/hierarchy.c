#include "core/linear/multigrid/hierarchy.h"

#include <math.h>
#include <stdlib.h>

/* A level is given two steps a visit while its work, over all visits, stays below this share of
 * that allowed to the level above. So a cycle costs a bounded multiple of the finest sweeps. */
#define WORK_DECAY 0.8

/* A level that keeps this share of the rows is of no use, and is left as the last. */
#define STALLED 0.95

/* What a visit costs however few the rows are, in links. */
#define VISIT_LINKS 200.0

typedef struct {
    cfm_merging_rule rule;
    double boost;
} tuning;

/* A lower bound coarsens too slowly, and a higher one takes more steps. Its estimate is safe only
 * for positive weights. With those, the finest level takes any compact pair, which evens out the
 * sizes, and boosts make up for the excess energy of a staircase. All are measured on porous, mixed
 * and oblong voxels, and on fitted meshes. The bounds lie off the round numbers that equal weights
 * give. */
static tuning tune(const cfm_level *finest, bool is_finest)
{
    if (finest->has_negative_links)
        return (tuning){{6, 2.5}, 1};
    return is_finest ? (tuning){{15.1, 4}, 1.7} : (tuning){{4.7, 2.5}, 1.2};
}

static cfm_tier *add_tier(cfm_network_solver *solver)
{
    cfm_tier *tier = calloc(1, sizeof *tier);
    if (tier)
        solver->tiers[solver->tier_count++] = tier;
    return tier;
}

static cfm_status add_coarse_levels(cfm_work *work, cfm_network_solver *solver)
{
    cfm_tier *fine = solver->tiers[0];
    double allowed = (double)fine->level.links;
    double visits = 1;
    while (fine->level.size && solver->tier_count < CFM_MOST_LEVELS) {
        cfm_tier *coarse = add_tier(solver);
        if (!coarse)
            return cfm_fail_memory(work->error);
        tuning chosen = tune(&solver->tiers[0]->level, fine == solver->tiers[0]);
        fine->boost = chosen.boost;
        cfm_status status =
            cfm_level_coarsen(work, &fine->level, chosen.rule, &fine->aggregates, &coarse->level);
        if (status || (double)coarse->level.size > STALLED * (double)fine->level.size)
            return status;
        allowed *= WORK_DECAY;
        coarse->steps = 2 * visits * ((double)coarse->level.links + VISIT_LINKS) <= allowed ? 2 : 1;
        visits *= coarse->steps;
        fine = coarse;
    }
    return CFM_OK;
}

cfm_status cfm_network_prepare(cfm_work *work, const cfm_network *network, cfm_linear linear,
                               cfm_network_solver **solver)
{
    *solver = NULL;
    if (network->size > CFM_MOST_UNKNOWNS)
        return cfm_fail(work->error, CFM_TOO_LARGE, "/grid/shape",
                        "there are %zu unknowns, and the most is %zu: use a coarser grid",
                        network->size, CFM_MOST_UNKNOWNS);
    *solver = calloc(1, sizeof **solver);
    cfm_tier *finest = *solver ? add_tier(*solver) : NULL;
    if (!finest)
        return cfm_fail_memory(work->error);
    cfm_status status = cfm_level_pack(work, network, &finest->level);
    if (!status)
        status = cfm_level_pin(work, &finest->level, &(*solver)->pins);
    if (status || network->size == 0)
        return status;
    return linear == CFM_LINEAR_SUPERLU
               ? cfm_level_factor(work, &finest->level, &(*solver)->factors)
               : add_coarse_levels(work, *solver);
}

void cfm_network_destroy(cfm_network_solver *solver)
{
    if (!solver)
        return;
    for (int t = 0; t < solver->tier_count; t++) {
        cfm_level_release(&solver->tiers[t]->level);
        free(solver->tiers[t]->aggregates.of_row);
        free(solver->tiers[t]);
    }
    cfm_superlu_destroy(solver->factors);
    free(solver->pins.rows);
    free(solver);
}

size_t cfm_network_find_floating(const cfm_network_solver *solver, uint32_t *parts)
{
    return cfm_level_find_floating(&solver->tiers[0]->level, &solver->pins, parts);
}

/* ---- Cost: fitted to uniform and porous grids ---- */

#define BYTES_PER_ROW 66.0
#define BYTES_PER_DISTINCT_ROW 110.0
#define SECONDS_PER_ROW 1.2e-6

/* By minimum degree on a square or cube of n unknowns, L + U has about c n^e entries. */
static const struct {
    double fill, fill_power, operations, operations_power;
} factoring[2] = {{14, 1.13, 15, 1.55}, {3, 1.5, 0.6, 2.25}};

cfm_cost cfm_network_cost(cfm_linear linear, int dim, double size, double distinct)
{
    cfm_cost cost = {BYTES_PER_ROW * size + BYTES_PER_DISTINCT_ROW * distinct,
                     SECONDS_PER_ROW * (size + distinct)};
    if (linear != CFM_LINEAR_SUPERLU)
        return cost;
    cfm_cost factors = cfm_superlu_cost(
        size, factoring[dim - 2].fill * pow(size, factoring[dim - 2].fill_power),
        factoring[dim - 2].operations * pow(size, factoring[dim - 2].operations_power));
    return (cfm_cost){cost.bytes + factors.bytes, cost.seconds + factors.seconds};
}
