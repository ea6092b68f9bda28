/* The facets, with u and its flux at their vertices. A joint's flow over its own area is noisy, as
 * the areas are so unequal. So flows and areas are both spread over the neighbours first, which
 * keeps the total, and needs no gradient: it holds in films and in thin layers too. */
#include "core/schemes/simplex/readout/readout.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* They reach about a cell and a half. */
enum { ROUNDS = 6 };

typedef struct {
    double area, flux[2];
} amount;

/* Each joint gives half of what it has, in equal parts, to the others of each of its facets. */
static void spread(const cfm_mesh *mesh, const uint32_t *valences, const amount *from, amount *to)
{
    int dim = mesh->grid->dim;
    memcpy(to, from, mesh->joints.count * sizeof *to);
    for (size_t f = 0; f < mesh->facets.count; f++) {
        const uint32_t *joints = ((const cfm_mesh_facet *)mesh->facets.items)[f].joints;
        for (int i = 0; i < dim; i++)
            for (int j = 1; j < dim; j++) {
                uint32_t giver = joints[i];
                uint32_t taker = joints[(i + j) % dim];
                double share = 0.5 / (valences[giver] * (dim - 1));
                to[giver].area -= share * from[giver].area;
                to[taker].area += share * from[giver].area;
                for (int side = 0; side < 2; side++) {
                    to[giver].flux[side] -= share * from[giver].flux[side];
                    to[taker].flux[side] += share * from[giver].flux[side];
                }
            }
    }
}

static cfm_mesh_vertex make_vertex(const cfm_simplex_solution *solution, const cfm_joint *joint,
                                   const amount *around)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    cfm_mesh_vertex vertex = {.normal = {joint->normal[0], joint->normal[1], joint->normal[2]}};
    cfm_lattice_point(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), vertex.x);
    for (int side = 0; side < 2; side++) {
        vertex.region[side] =
            cfm_solved_region(mesh, cfm_mesh_slot(mesh, joint->slots[side])->zone);
        vertex.value[side] = solution->base.u[cfm_slot_place(mesh, joint->slots[side])];
        vertex.flux[side] = around->area > 0 ? around->flux[side] / around->area : 0;
    }
    return vertex;
}

/* `numbers` starts as zeros, and `amounts` has room for twice the joints. */
static void fill_meshes(const cfm_simplex_solution *solution, uint32_t *numbers, amount *amounts,
                        cfm_surface_mesh *meshes)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    const cfm_joint *joints = mesh->joints.items;
    const cfm_mesh_facet *facets = mesh->facets.items;
    size_t count = mesh->joints.count;
    for (size_t j = 0; j < count; j++)
        amounts[j] = (amount){
            joints[j].area,
            {cfm_joint_flux(solution, j, CFM_OUTSIDE), cfm_joint_flux(solution, j, CFM_INSIDE)}};
    for (size_t f = 0; f < mesh->facets.count; f++)
        for (int i = 0; i < mesh->grid->dim; i++)
            numbers[facets[f].joints[i]]++;
    for (int round = 0; round < ROUNDS; round++)
        spread(mesh, numbers, amounts + round % 2 * count, amounts + (round + 1) % 2 * count);
    for (size_t j = 0; j < count; j++) {
        cfm_list *vertices = &meshes[cfm_joint_sides(mesh, &joints[j]).interface].vertices;
        cfm_mesh_vertex vertex =
            make_vertex(solution, &joints[j], &amounts[ROUNDS % 2 * count + j]);
        numbers[j] = (uint32_t)vertices->count;
        cfm_list_append(vertices, &vertex);
    }
    for (size_t f = 0; f < mesh->facets.count; f++) {
        int interface = cfm_joint_sides(mesh, &joints[facets[f].joints[0]]).interface;
        for (int i = 0; i < mesh->grid->dim; i++)
            cfm_list_append(&meshes[interface].elements, &numbers[facets[f].joints[i]]);
    }
}

cfm_status cfm_simplex_trace(cfm_work *work, const cfm_solution *base, cfm_surface_mesh *meshes)
{
    const cfm_simplex_solution *solution = (const cfm_simplex_solution *)base;
    size_t count = solution->stiffness->mesh->joints.count;
    cfm_status status =
        cfm_work_claim(work, (2 * sizeof(amount) + sizeof(cfm_mesh_vertex)) * (double)count);
    if (status)
        return status;
    uint32_t *numbers = cfm_allocate_zeros(count, sizeof *numbers);
    amount *amounts = cfm_allocate(2 * count, sizeof *amounts);
    bool done = numbers && amounts;
    if (done)
        fill_meshes(solution, numbers, amounts, meshes);
    free(numbers);
    free(amounts);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
