/* The Correction Function Method as a scheme. */
#include "core/schemes/cfm/diagnosis.h"
#include "core/schemes/cfm/fits/fitting.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/fits/sources.h"
#include "core/schemes/cfm/stages.h"
#include "core/schemes/cfm/system/discretisation.h"
#include "core/support/memory.h"

#include <stdlib.h>

static const cfm_fit_kind *kind_of(const cfm_problem *problem)
{
    return problem->correction == CFM_CORRECTION_HERMITE ? &cfm_hermite_fits : &cfm_polynomial_fits;
}

static cfm_linear resolve(cfm_linear linear)
{
    return linear == CFM_LINEAR_SUPERLU ? linear : CFM_LINEAR_TRANSFORM;
}

static const char *unsupported_feature(const cfm_problem *problem)
{
    for (size_t region = 0; region < problem->region_count; region++) {
        const cfm_material *material = &problem->media[region].material;
        if (isnan(material->beta) || !cfm_field_is_zero(material->reaction) ||
            !cfm_material_is_solved(material))
            return "a body, a reaction or a beta that varies";
    }
    for (size_t k = 0; k < problem->interface_count; k++)
        if (problem->interfaces[k].resistance)
            return "a resistance";
    for (int face = 0; face < 6; face++) {
        const cfm_wall *wall = &problem->walls[face / 2][face % 2];
        if (!cfm_wall_is_uniform(wall))
            return "a face whose condition varies";
        if (problem->order == 6 && cfm_wall_takes_flux(wall->kind))
            return "a Neumann or Robin wall";
    }
    return problem->axisymmetric ? "axisymmetry" : NULL;
}

static cfm_status admit(const cfm_problem *problem, cfm_objection *objection, cfm_error *error)
{
    const char *feature = unsupported_feature(problem);
    if (feature)
        return cfm_object(objection, "lower_order", -1, NULL, "the job has %s", feature);
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    return cfm_direct_check(&laplacian, resolve(problem->linear), error);
}

static bool has_source(const cfm_problem *problem)
{
    bool found = false;
    for (size_t i = 0; i < problem->region_count; i++)
        found = found || !cfm_field_is_zero(problem->media[i].source);
    return found;
}

/* How much more a band node costs than in the plainest case, in time and in memory alike. */
static double band_factor(const cfm_problem *problem)
{
    double coupled = cfm_problem_beta_jumps(problem) ? (problem->grid.dim == 3 ? 6 : 3) : 1;
    return coupled * kind_of(problem)->cost * (problem->order == 6 ? 2 : 1);
}

/* The rows that tie the band to the nodes fill SuperLU's factors further. */
static double fill_factor(const cfm_problem *problem, cfm_linear linear)
{
    return linear == CFM_LINEAR_SUPERLU && cfm_problem_beta_jumps(problem) ? 2 : 1;
}

static cfm_cost cost(const cfm_problem *problem, double cut_cells)
{
    cfm_laplacian laplacian = cfm_laplacian_of(problem);
    cfm_linear linear = resolve(problem->linear);
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    double band = band_factor(problem) * fmin(2 * cut_cells, nodes);
    double fill = fill_factor(problem, linear);
    double solves = cfm_problem_beta_jumps(problem) && fill == 1 ? 22 : fill * fill;
    return (cfm_cost){(10 + (has_source(problem) ? 8 : 0)) * nodes + 300 * band +
                          fill * cfm_direct_estimate_bytes(&laplacian, linear),
                      4e-9 * nodes + 5e-7 * band +
                          solves * cfm_direct_estimate_seconds(&laplacian, linear)};
}

static cfm_status object_to_patch(const cfm_atlas *atlas, size_t number, cfm_objection *objection)
{
    const cfm_patch *patch = &atlas->patches.items[number];
    int interface = atlas->zones.items[patch->surface].interface;
    return cfm_object(objection, "under_resolved", interface, patch->centre,
                      "%s has a corner, a gap or a thin part near %s",
                      cfm_problem_name_interface(atlas->problem, interface).text,
                      cfm_format_point(atlas->zones.grid.dim, patch->centre).text);
}

static cfm_status prepare(cfm_work *work, const cfm_geometry *geometry, cfm_objection *objection,
                          cfm_prepared **prepared)
{
    cfm_corrected_prepared *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    own->base = (cfm_prepared){&cfm_correction_scheme, geometry, work->problem->order};
    *prepared = &own->base;
    const cfm_fit_kind *kind = kind_of(work->problem);
    cfm_status status = cfm_atlas_build(work, geometry, kind->lay, &own->atlas);
    if (!status)
        status = cfm_work_report(work, "correction", 0.15);
    if (status)
        return status;
    own->blank = cfm_corrections_start(&own->atlas, kind);
    status = cfm_couplings_build(work, &own->blank, &own->couplings);
    if (!status && own->couplings.unfit != SIZE_MAX)
        status = object_to_patch(&own->atlas, own->couplings.unfit, objection);
    return status;
}

static cfm_status enclose(cfm_work *work, const cfm_prepared *prepared, cfm_system **system)
{
    cfm_corrected_system *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    own->base.prepared = prepared;
    *system = &own->base;
    return cfm_operator_build(work, &((const cfm_corrected_prepared *)prepared)->atlas, &own->left);
}

/* Until the right side is built, the array for u holds the sources, if there are any. */
static cfm_status fit_data(cfm_work *work, const cfm_operator *left, cfm_objection *objection,
                           cfm_corrected_solution *own, cfm_right_side *right_side)
{
    cfm_corrections *corrections = &own->corrections;
    double **sources = &own->base.u;
    cfm_status status = cfm_sources_at_nodes(work, corrections, sources);
    if (!status)
        status = cfm_corrections_fit(work, corrections, *sources);
    for (size_t p = 0; !status && p < corrections->atlas->patches.count; p++)
        if (isinf(corrections->misfits[p]))
            status = object_to_patch(corrections->atlas, p, objection);
    return status ? status
                  : cfm_right_side_build(work, &left->stencils, corrections, *sources, right_side);
}

/* Data with gaps beyond a wall leave points out of the fits, which then need weights of their own.
 */
static cfm_status solve_nodes(cfm_work *work, const cfm_system *system,
                              cfm_corrections *corrections, const cfm_right_side *right_side,
                              cfm_nodal_solution *nodal)
{
    const cfm_couplings *couplings = &((const cfm_corrected_prepared *)system->prepared)->couplings;
    cfm_couplings own = {0};
    cfm_status status = cfm_work_report(work, "linear", 0.35);
    if (!status && couplings->items && cfm_jump_data_have_gaps(corrections)) {
        status = cfm_couplings_build(work, corrections, &own);
        couplings = &own;
    }
    if (!status)
        status = cfm_system_solve(work, &((const cfm_corrected_system *)system)->left, couplings,
                                  corrections, right_side, nodal);
    cfm_couplings_release(&own);
    return status;
}

static cfm_status solve(cfm_work *work, const cfm_system *system, cfm_objection *objection,
                        cfm_solution **solution)
{
    cfm_corrected_solution *own = cfm_allocate_zeros(1, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    cfm_solution *base = *solution = &own->base;
    *base = (cfm_solution){system->prepared, .problem = work->problem};
    own->corrections = ((const cfm_corrected_prepared *)system->prepared)->blank;
    own->corrections.problem = work->problem;
    size_t nodes = cfm_grid_nodes(&work->problem->grid);
    cfm_right_side right_side = {0};
    cfm_status status = cfm_work_claim(work, 8.0 * (double)nodes);
    if (!status)
        status = fit_data(work, &((const cfm_corrected_system *)system)->left, objection, own,
                          &right_side);
    double start = cfm_clock();
    if (!status && !base->u)
        base->u = cfm_allocate(nodes, sizeof(double));
    if (!status && !base->u)
        status = cfm_fail_memory(work->error);
    cfm_nodal_solution nodal = {.u = base->u};
    if (!status)
        status = solve_nodes(work, system, &own->corrections, &right_side, &nodal);
    cfm_right_side_release(&right_side);
    *base = (cfm_solution){base->prepared,
                           base->problem,
                           base->u,
                           NULL,
                           {nodal.range[0], nodal.range[1]},
                           nodal.linear,
                           nodal.iterations,
                           nodal.residual,
                           cfm_clock() - start};
    if (!status)
        status = cfm_corrections_finish(work, &own->corrections, base->u);
    own->readout = (cfm_readout){base, &own->corrections, nodal.defect, NULL};
    if (!status)
        cfm_diagnose(work, &own->corrections, &nodal);
    return status;
}

static const cfm_readout *readout_of(const cfm_solution *solution)
{
    return &((const cfm_corrected_solution *)solution)->readout;
}

static cfm_reading read_point(const cfm_solution *solution, const double point[3], int region)
{
    return cfm_readout_probe(readout_of(solution), point, region);
}

static cfm_status differentiate(cfm_work *work, const cfm_solution *solution, bool times_beta,
                                double *vectors)
{
    return cfm_readout_differentiate(work, readout_of(solution), times_beta, vectors);
}

static cfm_status integrate(cfm_work *work, const cfm_solution *solution, cfm_integrals *integrals)
{
    return cfm_readout_integrate(work, readout_of(solution), integrals);
}

static cfm_status trace(cfm_work *work, const cfm_solution *solution, cfm_surface_mesh *meshes)
{
    return cfm_readout_trace(work, readout_of(solution), meshes);
}

static void release_solution(cfm_solution *solution)
{
    cfm_corrected_solution *own = (cfm_corrected_solution *)solution;
    free(solution->u);
    cfm_corrections_release(&own->corrections);
    free(own);
}

static void release_system(cfm_system *system)
{
    cfm_operator_release(&((cfm_corrected_system *)system)->left);
    free(system);
}

static void release_prepared(cfm_prepared *prepared)
{
    cfm_corrected_prepared *own = (cfm_corrected_prepared *)prepared;
    cfm_couplings_release(&own->couplings);
    cfm_atlas_release(&own->atlas);
    free(own);
}

const cfm_scheme cfm_correction_scheme = {.admit = admit,
                                          .cost = cost,
                                          .prepare = prepare,
                                          .enclose = enclose,
                                          .solve = solve,
                                          .read = read_point,
                                          .differentiate = differentiate,
                                          .integrate = integrate,
                                          .trace = trace,
                                          .release_solution = release_solution,
                                          .release_system = release_system,
                                          .release_prepared = release_prepared};
