#include "core/results/surfaces.h"

#include "core/problem/coefficients.h"
#include "core/results/fields.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    const cfm_solution *solution;
    int interface;
    const cfm_list *vertices;
    double *numbers; /* the coordinates, then the values and the fluxes of each side */
} packing;

/* On the side of a body. Where that has no one potential, neither number exists. */
static void read_body(const packing *job, double *value, double *flux)
{
    const cfm_zone *zone = &job->solution->prepared->geometry->zones.items[job->interface + 1];
    bool own = zone->material.body == job->interface;
    *value = own ? cfm_body_potential(job->solution, job->interface) : NAN;
    *flux = isnan(*value) ? NAN : 0;
}

static void pack_vertices(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const packing *job = shared;
    const cfm_problem *problem = job->solution->problem;
    const cfm_zone *zones = job->solution->prepared->geometry->zones.items;
    size_t dim = (size_t)problem->grid.dim;
    size_t count = job->vertices->count;
    for (size_t v = begin; v < end; v++) {
        const cfm_mesh_vertex *vertex = (const cfm_mesh_vertex *)job->vertices->items + v;
        for (size_t k = 0; k < dim; k++)
            job->numbers[v * dim + k] = vertex->x[k];
        for (size_t side = 0; side < 2; side++) {
            double *value = job->numbers + (dim + side) * count + v;
            double *flux = value + 2 * count;
            int region = vertex->region[side];
            if (region < 0) {
                read_body(job, value, flux);
                continue;
            }
            double gradient[3];
            *value = vertex->value[side] + cfm_known_at(problem, region, vertex->x, gradient);
            *flux = vertex->flux[side] + cfm_material_flux_at(problem, &zones[region].material,
                                                              vertex->x, gradient, vertex->normal);
        }
    }
}

/* Takes the mesh's elements. */
static cfm_status pack(cfm_work *work, const cfm_solution *solution, int interface,
                       cfm_surface_mesh *mesh, cfm_surface *surface)
{
    size_t dim = (size_t)solution->problem->grid.dim;
    size_t count = mesh->vertices.count;
    cfm_status status = cfm_work_claim(work, 8.0 * (double)((dim + 4) * count));
    if (status)
        return status;
    double *numbers = cfm_allocate(count, (dim + 4) * sizeof *numbers);
    if (!numbers || mesh->vertices.failed || mesh->elements.failed) {
        free(numbers);
        return cfm_fail_memory(work->error);
    }
    cfm_pool_run(work->pool, count, 256, pack_vertices,
                 &(packing){solution, interface, &mesh->vertices, numbers});
    const double *values = numbers + dim * count;
    *surface = (cfm_surface){count,
                             mesh->elements.count / dim,
                             numbers,
                             mesh->elements.items,
                             {values, values + count},
                             {values + 2 * count, values + 3 * count}};
    mesh->elements.items = NULL;
    return CFM_OK;
}

cfm_status cfm_surfaces_read(cfm_work *work, const cfm_solution *solution, cfm_result *result)
{
    size_t count = solution->problem->interface_count;
    cfm_surface_mesh *meshes = cfm_allocate(count, sizeof *meshes);
    result->surfaces = cfm_allocate_zeros(count, sizeof(cfm_surface));
    if (!meshes || !result->surfaces) {
        free(meshes);
        return cfm_fail_memory(work->error);
    }
    result->surface_count = count;
    for (size_t k = 0; k < count; k++)
        meshes[k] = (cfm_surface_mesh){CFM_LIST(cfm_mesh_vertex), CFM_LIST(uint32_t)};
    cfm_status status = count ? solution->prepared->scheme->trace(work, solution, meshes) : CFM_OK;
    for (size_t k = 0; k < count; k++) {
        if (!status)
            status = pack(work, solution, (int)k, &meshes[k], &result->surfaces[k]);
        free(meshes[k].vertices.items);
        free(meshes[k].elements.items);
    }
    free(meshes);
    return status;
}
