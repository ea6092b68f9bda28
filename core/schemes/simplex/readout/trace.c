/* The facets, with u and its flux at their vertices. A residual over its joint's area is noisy, as
 * the areas are so unequal. So the flux is that of the recovered gradient on the side of lower
 * beta, unless a condition gives it, or a thin layer leaves no gradient to recover. That
 * is too low at a convex surface, so what it misses of the residuals is averaged and added. */
#include "core/schemes/simplex/readout/readout.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* Of kappa times a cell: from here on a quadratic misses the layer by more than that noise. */
#define THIN_LAYER 0.7

/* Of the averaging along a surface. */
#define SPREADS(dim) ((dim) == 2 ? 8 : 16)

/* What the recovered flux misses of the residual, over some area. */
typedef struct {
    double missed, area;
    int facets; /* that meet at its joint */
} share;

typedef struct {
    const cfm_simplex_solution *solution;
    bool *in_layer;            /* by slot */
    cfm_mesh_vertex *vertices; /* by joint */
    share *shares;             /* by joint, twice over */
    uint32_t *numbers;         /* of those, within their interface's */
} tracing;

static void make_vertex(const tracing *job, size_t number, cfm_mesh_vertex *vertex)
{
    const cfm_simplex_solution *solution = job->solution;
    const cfm_stiffness *stiffness = solution->stiffness;
    const cfm_mesh *mesh = stiffness->mesh;
    const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + number;
    *vertex = (cfm_mesh_vertex){.normal = {joint->normal[0], joint->normal[1], joint->normal[2]}};
    cfm_grid_point_at(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), vertex->x);
    int surest = -1;
    double least = INFINITY;
    for (int side = 0; side < 2; side++) {
        uint32_t slot = joint->slots[side];
        int zone = cfm_mesh_slot(mesh, slot)->zone;
        vertex->region[side] = cfm_solved_region(mesh, zone);
        vertex->value[side] = solution->base.u[cfm_slot_place(mesh, slot)];
        vertex->flux[side] =
            joint->area > 0 ? cfm_joint_flux(solution, number, side) / joint->area : 0;
        if (vertex->region[side] >= 0 && stiffness->stars[slot].volume > 0 &&
            !job->in_layer[slot] && stiffness->typical_beta[zone] < least) {
            least = stiffness->typical_beta[zone];
            surest = side;
        }
    }
    if (surest < 0 || !solution->rigid[number])
        return;
    cfm_potential potential = cfm_simplex_potential(solution);
    double change =
        cfm_recover_flux(&potential, cfm_slot_place(mesh, joint->slots[surest]), joint->normal) -
        vertex->flux[surest];
    vertex->flux[CFM_OUTSIDE] += change;
    vertex->flux[CFM_INSIDE] += change;
    job->shares[number] = (share){-change * joint->area, .area = joint->area};
}

/* Each joint divides its share among its facets, and each facet among its joints. */
static void spread(const cfm_mesh *mesh, const share *from, share *to)
{
    const cfm_mesh_facet *facets = mesh->facets.items;
    int dim = mesh->grid->dim;
    for (size_t j = 0; j < mesh->joints.count; j++)
        to[j] = (share){.facets = from[j].facets};
    for (size_t f = 0; f < mesh->facets.count; f++)
        for (int a = 0; a < dim; a++) {
            const share *own = &from[facets[f].joints[a]];
            for (int b = 0; b < dim; b++) {
                to[facets[f].joints[b]].missed += own->missed / (own->facets * dim);
                to[facets[f].joints[b]].area += own->area / (own->facets * dim);
            }
        }
}

static void add_missed_flux(const tracing *job)
{
    const cfm_mesh *mesh = job->solution->stiffness->mesh;
    const cfm_mesh_facet *facets = mesh->facets.items;
    share *shares = job->shares;
    for (size_t f = 0; f < mesh->facets.count; f++)
        for (int i = 0; i < mesh->grid->dim; i++)
            shares[facets[f].joints[i]].facets++;
    for (int pass = 0; pass < SPREADS(mesh->grid->dim); pass += 2) {
        spread(mesh, shares, shares + mesh->joints.count);
        spread(mesh, shares + mesh->joints.count, shares);
    }
    for (size_t j = 0; j < mesh->joints.count; j++)
        for (int side = 0; side < 2 && shares[j].area > 0 && job->solution->rigid[j]; side++)
            job->vertices[j].flux[side] += shares[j].missed / shares[j].area;
}

static void make_vertices(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const tracing *job = shared;
    for (size_t j = begin; j < end; j++)
        make_vertex(job, j, &job->vertices[j]);
}

static void fill_meshes(cfm_pool *pool, tracing *job, cfm_surface_mesh *meshes)
{
    const cfm_stiffness *stiffness = job->solution->stiffness;
    const cfm_mesh *mesh = stiffness->mesh;
    const cfm_joint *joints = mesh->joints.items;
    const cfm_mesh_facet *facets = mesh->facets.items;
    for (size_t i = 0; i < stiffness->layers.count; i++) {
        const cfm_layer_place *layer = (const cfm_layer_place *)stiffness->layers.items + i;
        uint32_t slot = cfm_place_slot(mesh, layer->place);
        if (slot != CFM_NONE)
            job->in_layer[slot] = layer->fitted && layer->thinness > THIN_LAYER;
    }
    cfm_pool_run(pool, mesh->joints.count, 256, make_vertices, job);
    add_missed_flux(job);
    for (size_t j = 0; j < mesh->joints.count; j++) {
        cfm_list *vertices = &meshes[cfm_joint_sides(mesh, &joints[j]).interface].vertices;
        job->numbers[j] = (uint32_t)vertices->count;
        cfm_list_append(vertices, &job->vertices[j]);
    }
    for (size_t f = 0; f < mesh->facets.count; f++) {
        int interface = cfm_joint_sides(mesh, &joints[facets[f].joints[0]]).interface;
        for (int i = 0; i < mesh->grid->dim; i++)
            cfm_list_append(&meshes[interface].elements, &job->numbers[facets[f].joints[i]]);
    }
}

cfm_status cfm_simplex_trace(cfm_work *work, const cfm_solution *base, cfm_surface_mesh *meshes)
{
    tracing job = {.solution = (const cfm_simplex_solution *)base};
    const cfm_mesh *mesh = job.solution->stiffness->mesh;
    size_t count = mesh->joints.count;
    cfm_status status =
        cfm_work_claim(work, 2 * (sizeof(cfm_mesh_vertex) + sizeof(share)) * (double)count);
    if (status)
        return status;
    job.in_layer = cfm_allocate_zeros(mesh->slots.count, sizeof *job.in_layer);
    job.vertices = cfm_allocate(count, sizeof *job.vertices);
    job.numbers = cfm_allocate(count, sizeof *job.numbers);
    job.shares = cfm_allocate_zeros(2 * count, sizeof *job.shares);
    bool done = job.shares && job.in_layer && job.vertices && job.numbers;
    if (done)
        fill_meshes(work->pool, &job, meshes);
    free(job.in_layer);
    free(job.vertices);
    free(job.numbers);
    free(job.shares);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
