/* Order 2 on any shape: linear elements on the grid's own simplices, refined where the shapes need
 * it and split at the interfaces. docs/any-shape.md describes it. */
#include "core/schemes/simplex/diagnosis.h"
#include "core/schemes/simplex/readout/readout.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* For each cell that is cut, as measured on spheres. */
#define UNKNOWNS_PER_CUT(dim) ((dim) == 2 ? 3.0 : 6.0)
#define BYTES_PER_CUT(dim) ((dim) == 2 ? 1000.0 : 3000.0)
#define SECONDS_PER_CUT(dim) ((dim) == 2 ? 3e-6 : 15e-6)

/* Times the root of the cells that are cut, since corners run along lines. */
#define CUTS_AT_CORNERS 50.0

/* For each node: its zone, its plain cells, its unknown, u and a source. */
#define BYTES_PER_NODE 23.0
#define SECONDS_PER_NODE 6e-8

typedef struct {
    cfm_prepared base;
    cfm_mesh mesh;
    cfm_stiffness stiffness;
    cfm_list doubts;
} simplex_prepared;

typedef struct {
    cfm_system base;
    cfm_simplex_system system;
} simplex_system;

static cfm_status admit(const cfm_problem *problem, cfm_objection *objection, cfm_error *error)
{
    (void)objection;
    if (cfm_grid_nodes(&problem->grid) > CFM_MOST_UNKNOWNS / 2)
        return cfm_fail(error, CFM_TOO_LARGE, "/grid/shape",
                        "order 2 takes at most %zu nodes: use a coarser grid",
                        CFM_MOST_UNKNOWNS / 2);
    return CFM_OK;
}

static cfm_cost cost(const cfm_problem *problem, double cut_cells)
{
    int dim = problem->grid.dim;
    double nodes = (double)cfm_grid_nodes(&problem->grid);
    int edges = problem->axisymmetric ? dim : 0;
    bool varies = problem->axisymmetric;
    for (size_t r = 0; r < problem->region_count; r++) {
        const cfm_material *material = &problem->media[r].material;
        if (isnan(material->beta))
            edges = cfm_material_is_tensor(material) || edges > dim ? (1 << dim) - 1 : dim;
        varies = varies || edges ||
                 (material->reaction && !cfm_field_get_traits(material->reaction)->constant);
    }
    /* Whether there are corners is not known, and half of what a box's would add is counted. */
    cut_cells += dim == 3 ? CUTS_AT_CORNERS * sqrt(cut_cells) : 0;
    double band = UNKNOWNS_PER_CUT(dim) * cut_cells;
    cfm_cost total =
        cfm_network_cost(problem->linear, dim, nodes + band, varies ? nodes + band : 2 * band);
    total.bytes += (BYTES_PER_NODE + 8.0 * edges) * nodes + BYTES_PER_CUT(dim) * cut_cells;
    total.seconds += SECONDS_PER_NODE * (1 + edges) * nodes + SECONDS_PER_CUT(dim) * cut_cells;
    return total;
}

static cfm_status prepare(cfm_work *work, const cfm_geometry *geometry, cfm_objection *objection,
                          cfm_prepared **prepared)
{
    (void)objection;
    simplex_prepared *made = cfm_allocate_zeros(1, sizeof *made);
    if (!made)
        return cfm_fail_memory(work->error);
    made->base = (cfm_prepared){&cfm_simplex_scheme, geometry, .order = 2};
    *prepared = &made->base;
    cfm_status status = cfm_mesh_build(work, geometry, &made->mesh);
    if (!status)
        status = cfm_find_doubts(work, &made->mesh, &made->doubts);
    if (!status)
        status = cfm_work_report(work, "mesh", 0.1);
    return status ? status : cfm_stiffness_build(work, &made->mesh, &made->stiffness);
}

static cfm_status enclose(cfm_work *work, const cfm_prepared *prepared, cfm_system **system)
{
    simplex_system *made = cfm_allocate_zeros(1, sizeof *made);
    if (!made)
        return cfm_fail_memory(work->error);
    made->base.prepared = prepared;
    *system = &made->base;
    return cfm_simplex_system_build(work, &((const simplex_prepared *)prepared)->stiffness,
                                    &made->system);
}

static cfm_status solve(cfm_work *work, const cfm_system *system, const cfm_solution *earlier,
                        cfm_objection *objection, cfm_solution **solution)
{
    (void)objection;
    cfm_simplex_solution *made = cfm_allocate_zeros(1, sizeof *made);
    if (!made)
        return cfm_fail_memory(work->error);
    made->base = (cfm_solution){system->prepared, .problem = work->problem};
    *solution = &made->base;
    const simplex_prepared *prepared = (const simplex_prepared *)system->prepared;
    cfm_status status = cfm_simplex_solve(work, &((const simplex_system *)system)->system,
                                          earlier ? earlier->u : NULL, made);
    if (!status)
        cfm_simplex_diagnose(work, made, &prepared->doubts);
    return status;
}

static void release_solution(cfm_solution *solution)
{
    cfm_simplex_solution_release((cfm_simplex_solution *)solution);
    free(solution);
}

static void release_system(cfm_system *system)
{
    cfm_simplex_system_release(&((simplex_system *)system)->system);
    free(system);
}

static void release_prepared(cfm_prepared *prepared)
{
    simplex_prepared *own = (simplex_prepared *)prepared;
    cfm_stiffness_release(&own->stiffness);
    cfm_mesh_release(&own->mesh);
    free(own->doubts.items);
    free(own);
}

const cfm_scheme cfm_simplex_scheme = {.admit = admit,
                                       .cost = cost,
                                       .prepare = prepare,
                                       .enclose = enclose,
                                       .solve = solve,
                                       .read = cfm_simplex_read,
                                       .differentiate = cfm_simplex_differentiate,
                                       .integrate = cfm_simplex_integrate,
                                       .trace = cfm_simplex_trace,
                                       .release_solution = release_solution,
                                       .release_system = release_system,
                                       .release_prepared = release_prepared};
