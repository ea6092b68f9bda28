/* What can be said of a problem before solving it: its faults and its cost. */
#include "core/fields/measure.h"
#include "core/solve/analysis.h"
#include "core/solve/capacitance.h"

#include <math.h>

/* The program and its threads' scratch memory. */
#define FIXED_BYTES 4e6

/* An estimate solves on up to three coarser grids, while the solution is held. */
#define ESTIMATE_BYTES 1.6
#define ESTIMATE_SECONDS 2.5

/* The time to spend on looking at the interfaces, all together. */
#define MEASURING_SECONDS 0.02

/* Measured on a cube and a porous mask: a cell that a rough shape cuts is refined this much more.
 */
#define ROUGH_REFINEMENT 1.5

/* The points at which a scheme reads the data in a cut cell. */
#define READS_FOR_A_CUT_CELL 10.0

/* Open walls take about this many solves, and keep this much for each point of their lattice. */
#define OPEN_SOLVES 4.0
#define OPEN_BYTES 500.0
#define MOST_WALL_POINTS 6e4

/* A sum over charges costs this for each pair, and meets at most this many for each reading. A
 * charge is held once by each cell that it is near. */
#define PAIR_SECONDS 1.5e-9
#define NEAR_CHARGES 3000.0
#define CHARGE_BYTES 2000.0

/* The caller destroys *posed. */
static cfm_status admit(const cfm_problem *problem, cfm_linear linear, cfm_problem **posed,
                        const cfm_scheme **scheme, cfm_error *error)
{
    cfm_objection objection;
    cfm_status status = cfm_analysis_pose(problem, posed, error);
    if (status)
        return status;
    (*posed)->linear = linear;
    return cfm_scheme_choose(*posed, scheme, &objection, error);
}

cfm_status cfm_problem_check(const cfm_problem *problem, cfm_error *error)
{
    cfm_problem *posed = NULL;
    const cfm_scheme *scheme = NULL;
    cfm_status status = cfm_problem_validate(problem, error);
    if (!status)
        status = admit(problem, problem->linear, &posed, &scheme, error);
    cfm_problem_destroy(posed);
    return status;
}

static void add_cost(cfm_cost *total, cfm_cost part)
{
    total->bytes += part.bytes;
    total->seconds += part.seconds;
}

/* Samples that have no values yet are taken to have, all together, the area of the walls. */
static cfm_interface_measure measure_interfaces(const cfm_problem *problem)
{
    const cfm_grid *grid = &problem->grid;
    double nodes = (double)cfm_grid_nodes(grid);
    cfm_interface_measure all = {0};
    bool unknown = false;
    for (size_t i = 0; i < problem->interface_count; i++) {
        cfm_interface_measure one =
            cfm_interface_estimate(problem->interfaces[i].level_set, grid,
                                   MEASURING_SECONDS / (double)problem->interface_count);
        unknown = unknown || isnan(one.cut_cells);
        all.cut_cells += isnan(one.cut_cells) ? 0 : one.cut_cells;
        all.rough = all.rough || one.rough;
        add_cost(&all.cost, one.cost);
    }
    for (int k = 0; k < grid->dim && unknown; k++)
        all.cut_cells += 2 * nodes / grid->shape[k];
    return all;
}

/* Of one value, beyond what the schemes count for reading an array. */
static double formula_seconds(const cfm_field *field)
{
    return field && !cfm_field_get_traits(field)->sampled ? cfm_field_cost(field).seconds : 0;
}

/* A node reads the fields of one region, and a cut cell those of one interface and its two sides.
 */
static cfm_cost cost_of_fields(const cfm_problem *problem, double cut_cells)
{
    double at_node = 0;
    for (size_t r = 0; r < problem->region_count; r++) {
        const cfm_medium *medium = &problem->media[r];
        double own = formula_seconds(medium->source) + formula_seconds(medium->exact) +
                     formula_seconds(medium->material.reaction);
        for (int entry = 0; entry < 6; entry++)
            own += formula_seconds(medium->material.beta_fields[entry]);
        at_node = fmax(at_node, own);
    }
    double on_surface = 0;
    for (size_t i = 0; i < problem->interface_count; i++) {
        const cfm_interface *interface = &problem->interfaces[i];
        double own = formula_seconds(interface->jump) + formula_seconds(interface->resistance) +
                     formula_seconds(interface->condition.value);
        for (int k = 0; k < 3; k++)
            own += formula_seconds(interface->flux[k]);
        on_surface = fmax(on_surface, own);
    }
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    cfm_cost cost = {0,
                     nodes * at_node + READS_FOR_A_CUT_CELL * cut_cells * (on_surface + at_node)};
    for (int k = 0; k < problem->grid.dim; k++)
        for (int side = 0; side < 2; side++)
            cost.seconds +=
                nodes / problem->grid.shape[k] * formula_seconds(problem->walls[k][side].value);
    for (size_t f = 0; f < problem->field_count; f++)
        cost.bytes += cfm_field_cost(problem->fields[f]).bytes;
    return cost;
}

static void add_charges_and_open_walls(const cfm_problem *problem, double cut_cells, cfm_cost *cost)
{
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double charges = (double)problem->charge_count;
    if (cfm_problem_is_open(problem)) {
        double on_walls = 2 * problem->grid.dim * nodes / problem->grid.shape[0];
        cost->seconds *= OPEN_SOLVES;
        cost->bytes += OPEN_BYTES * fmin(on_walls, MOST_WALL_POINTS);
    }
    cost->seconds += PAIR_SECONDS * fmin(charges, NEAR_CHARGES) *
                     (nodes / 2 + READS_FOR_A_CUT_CELL * cut_cells + charges);
    cost->bytes += CHARGE_BYTES * charges;
}

/* Rough shapes end up at order 2, whatever was asked for. */
static cfm_cost cost_of_one_solve(const cfm_problem *problem, cfm_linear linear)
{
    cfm_problem *posed = NULL;
    const cfm_scheme *scheme = NULL;
    cfm_interface_measure interfaces = measure_interfaces(problem);
    (void)admit(problem, linear, &posed, &scheme, NULL); /* a refusal still names a scheme */
    if (scheme && interfaces.rough)
        scheme = &cfm_simplex_scheme;
    cfm_cost cost =
        scheme
            ? scheme->cost(posed, interfaces.cut_cells * (interfaces.rough ? ROUGH_REFINEMENT : 1))
            : (cfm_cost){0};
    cfm_problem_destroy(posed);
    add_charges_and_open_walls(problem, interfaces.cut_cells, &cost);
    add_cost(&cost, interfaces.cost);
    add_cost(&cost, cost_of_fields(problem, interfaces.cut_cells));
    return cost;
}

static cfm_cost estimate(const cfm_problem *problem, cfm_linear linear)
{
    cfm_cost cost = cost_of_one_solve(problem, linear);
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double cases =
        !cfm_problem_is_only_a_sample(problem) + __builtin_popcount(problem->conductivity_axes) +
        (problem->report_capacitance ? (double)cfm_problem_count_electrodes(problem) : 0);
    cost.seconds *= cases * (problem->estimate_error ? ESTIMATE_SECONDS : 1);
    cost.bytes =
        cost.bytes * (problem->estimate_error ? ESTIMATE_BYTES : 1) +
        8 * nodes *
            ((cases > 1) + problem->grid.dim * (problem->keep_gradient + problem->keep_flux)) +
        (double)(problem->probe_count * sizeof(cfm_probe)) + FIXED_BYTES;
    return cost;
}

double cfm_problem_estimate_bytes(const cfm_problem *problem, cfm_linear linear)
{
    return estimate(problem, linear).bytes;
}

double cfm_problem_estimate_seconds(const cfm_problem *problem, cfm_linear linear)
{
    return estimate(problem, linear).seconds;
}
