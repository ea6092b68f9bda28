/* For t.x, with x = (A'A)^-1 A' data, the weights of the data are A (A'A)^-1 t. The normal
 * equations lose digits, so the weights are applied to differences of u, and the responses come
 * from the fit's own refined solve. */
#include "core/schemes/cfm/fits/weights.h"

#include "core/schemes/cfm/fits/gather.h"
#include "core/schemes/cfm/fits/media.h"

#include <string.h>

typedef double lanes[CFM_MAX_UNKNOWNS][CFM_LANES];

void cfm_weigher_start(const cfm_coupled_fit *fit, uint32_t *nodes, cfm_weigher *weigher)
{
    cfm_scratch *scratch = fit->scratch;
    const int *first = fit->first_node;
    weigher->fit = fit;
    weigher->count = first[2] - first[0];
    weigher->base = scratch->numbers[fit->strong][0];
    for (int side = 0; side < 2; side++)
        memcpy(nodes + first[side] - first[0], scratch->numbers[side],
               (size_t)(first[side + 1] - first[side]) * sizeof *nodes);
    if (!cfm_surface_extrapolates(fit->corrections, fit->surface))
        return;
    double ones[2 * CFM_MAX_CLOUD];
    for (int i = 0; i < weigher->count; i++)
        ones[i] = 1;
    memset(scratch->data, 0, (size_t)fit->points * sizeof *scratch->data);
    cfm_coupled_solve(fit, ones, weigher->level);
    for (int i = 0; i < fit->points; i++)
        scratch->data[i].jump = 1;
    cfm_coupled_solve(fit, NULL, weigher->datum);
}

static cfm_response respond(const cfm_weigher *weigher, lanes targets, int lane)
{
    cfm_response response = {0};
    for (int j = 0; j < weigher->fit->scratch->fit.columns; j++) {
        response.level += targets[j][lane] * weigher->level[j];
        response.datum += targets[j][lane] * weigher->datum[j];
    }
    return response;
}

/* Overwrites the targets. */
static void weigh(const cfm_weigher *weigher, lanes targets, int count, double *weights)
{
    const cfm_coupled_fit *fit = weigher->fit;
    cfm_scratch *scratch = fit->scratch;
    cfm_dense_solve_lanes(&scratch->fit, targets);
    for (int side = fit->first_side; side <= fit->last_side; side++) {
        cfm_dense_part part = cfm_coupled_nodes(fit, side);
        double scales[CFM_MAX_CLOUD];
        double inverse = 1 / fit->unit[side];
        for (int i = 0; i < part.rows; i++)
            scales[i] = scratch->nodes[side].weight[i] * inverse;
        cfm_dense_multiply_lanes(&scratch->fit, part, targets, scales, count,
                                 weights + part.first_row - fit->first_node[0],
                                 (size_t)weigher->count);
    }
}

/* A ghost's weight in the cloud is 1 at a node inside, whose rows are outside, and else -1. */
static void aim_at_ghosts(const cfm_coupled_fit *fit, int side, bool extrapolates, lanes targets)
{
    const cfm_cloud *cloud = &fit->scratch->targets;
    int column = cfm_coupled_column(fit, side);
    double sign = side == CFM_OUTSIDE ? 1 : -1;
    double factors[CFM_LANES];
    for (int lane = 0; lane < CFM_LANES; lane++)
        factors[lane] = extrapolates && sign * cloud->weight[lane] < 0 ? 0 : sign * fit->unit[side];
    cfm_side_columns(&fit->scratch->sides[side], cloud,
                     (cfm_columns){targets[column], NULL, (size_t)fit->sides * CFM_LANES});
    for (int j = column; j < fit->scratch->fit.columns; j += fit->sides)
        for (int lane = 0; lane < CFM_LANES; lane++)
            targets[j][lane] *= factors[lane];
}

int cfm_weigh_ghosts(const cfm_weigher *weigher, uint32_t first, double *weights,
                     cfm_response *responses)
{
    const cfm_coupled_fit *fit = weigher->fit;
    bool extrapolates = cfm_surface_extrapolates(fit->corrections, fit->surface);
    _Alignas(64) lanes targets;
    cfm_gather_ghosts(fit->corrections, fit->patch, first, CFM_LANES, &fit->scratch->targets);
    int count = fit->scratch->targets.count;
    aim_at_ghosts(fit, fit->first_side, extrapolates, targets);
    if (fit->sides == 2)
        aim_at_ghosts(fit, fit->last_side, extrapolates, targets);
    for (int lane = 0; lane < count && extrapolates; lane++)
        responses[lane] = respond(weigher, targets, lane);
    weigh(weigher, targets, count, weights);
    return count;
}

void cfm_target_add_slopes(const cfm_coupled_fit *fit, const cfm_cloud *cloud, double *target)
{
    size_t points = (size_t)cfm_padded(cloud->count);
    cfm_columns traces = {fit->scratch->traces, fit->scratch->traces + points, 2 * points};
    cfm_side_columns(&fit->scratch->sides[fit->first_side], cloud, traces);
    for (size_t j = 0; j < (size_t)fit->functions; j++)
        for (size_t i = 0; i < points; i++)
            target[j] += traces.slopes[j * traces.stride + i];
}

cfm_response cfm_weigh_target(const cfm_weigher *weigher, const double *target, double *weights)
{
    _Alignas(64) lanes targets = {0};
    for (int j = 0; j < weigher->fit->scratch->fit.columns; j++)
        targets[j][0] = target[j];
    cfm_response response = respond(weigher, targets, 0);
    weigh(weigher, targets, 1, weights);
    return response;
}
