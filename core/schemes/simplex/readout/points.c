/* u and its gradient at any point. With the basis functions phi and the recovered gradients g,
 *
 *   u(x) = sum of phi_i(x) (u_i + g_i . (x - x_i) / 2)
 *
 * is continuous within a zone, passes through the u_i, and is exact for quadratics. */
#include "core/geometry/runs.h"
#include "core/schemes/simplex/mesh/element.h"
#include "core/schemes/simplex/readout/readout.h"

#include <string.h>

/* A point this far outside an element, in its basis functions, is still within it. */
#define ROUNDING 1e-9

typedef struct {
    const cfm_mesh *mesh;
    double at[3];
    size_t cell;
    int region; /* or CFM_OWN_SIDE */
    /* Those that touch the cell, and whether each truly holds the point. */
    const uint16_t *interfaces;
    int interface_count;
    bool holds[CFM_MAX_CROSSINGS];
} query;

typedef struct {
    int count, zone;
    uint32_t places[8];
    double weights[8];
} blend;

static bool lies_within(const cfm_zones *zones, int zone, int interface)
{
    while (zone && zones->items[zone].interface != interface)
        zone = zones->items[zone].parent;
    return zone;
}

/* Above 0 if a zone is not the one that is wanted. Facets stray a little from the true surface,
 * so for the point's own side the level sets decide, and a cover before what it displaces. */
static int mismatch(const query *wanted, int zone)
{
    const cfm_mesh *mesh = wanted->mesh;
    if (wanted->region != CFM_OWN_SIDE)
        return mesh->zones.items[zone].region != wanted->region;
    int sum = 0;
    for (int i = 0; i < wanted->interface_count; i++) {
        int k = wanted->interfaces[i];
        if (lies_within(&mesh->zones, zone, k) != wanted->holds[i])
            sum += mesh->geometry->problem->interfaces[k].covers ? CFM_MAX_CROSSINGS + k : 1;
    }
    return sum;
}

static query make_query(const cfm_mesh *mesh, const double point[3], int region)
{
    const cfm_grid *grid = mesh->grid;
    query made = {mesh, .region = region};
    int index[3] = {0};
    for (int k = 0; k < grid->dim; k++) {
        made.at[k] = (point[k] - grid->min[k]) / grid->spacing[k];
        index[k] = cfm_clamp(cfm_floor(made.at[k]), 0, grid->shape[k] - 2);
    }
    made.cell = cfm_grid_node(grid, index);
    uint32_t rank = cfm_subset_rank(&mesh->touches.cells, made.cell);
    if (rank == CFM_NONE || region != CFM_OWN_SIDE)
        return made;
    const uint32_t *first = mesh->touches.first + rank;
    made.interfaces = mesh->touches.interfaces + first[0];
    made.interface_count = cfm_clamp((int)(first[1] - first[0]), 0, CFM_MAX_CROSSINGS);
    for (int i = 0; i < made.interface_count; i++)
        made.holds[i] =
            cfm_level_set_contains(mesh->geometry->level_sets[made.interfaces[i]], point);
    return made;
}

static blend blend_corners(const query *wanted)
{
    const cfm_grid *grid = wanted->mesh->grid;
    blend corners = {cfm_corner_count(grid), .zone = wanted->mesh->zones.of_node[wanted->cell]};
    double lowest[3];
    cfm_node_at(grid, wanted->cell, lowest);
    for (int c = 0; c < corners.count; c++) {
        corners.places[c] = (uint32_t)(wanted->cell + cfm_corner_offset(grid, c));
        corners.weights[c] = 1;
        for (int k = 0; k < grid->dim; k++)
            corners.weights[c] *=
                c >> k & 1 ? wanted->at[k] - lowest[k] : 1 + lowest[k] - wanted->at[k];
    }
    return corners;
}

/* In the element of the cell that holds the point best, among those whose zone matches best. It has
 * no places if none of them does hold it. */
static blend blend_element(const query *wanted, uint32_t cell)
{
    const cfm_mesh *mesh = wanted->mesh;
    blend best = {0};
    int best_mismatch = INT32_MAX;
    double best_depth = -INFINITY;
    cfm_quad inverse_spacing;
    cfm_inverse_spacing(mesh->grid, &inverse_spacing);
    for (uint32_t e = mesh->first_element[cell]; e < mesh->first_element[cell + 1]; e++) {
        const cfm_element *element = &mesh->elements[e];
        blend found = {mesh->grid->dim + 1, .zone = cfm_mesh_slot(mesh, element->slots[0])->zone};
        int off = mismatch(wanted, found.zone);
        if (off > best_mismatch)
            continue;
        cfm_element_shape shape;
        double step[3];
        double depth = INFINITY;
        cfm_element_measure(mesh, &inverse_spacing, element, &shape);
        cfm_lattice_vector(mesh->grid, cfm_slot_at(mesh, element->slots[0]), wanted->at, step);
        for (int i = 0; i < found.count; i++) {
            found.places[i] = cfm_slot_place(mesh, element->slots[i]);
            found.weights[i] = (i == 0) + cfm_quad_dot(&shape.gradients[i],
                                                       &(cfm_quad){step[0], step[1], step[2], 0});
            depth = cfm_min(found.weights[i], depth);
        }
        if (off < best_mismatch || depth > best_depth) {
            best = found;
            best_mismatch = off;
            best_depth = depth;
        }
    }
    best.count = best_depth > -ROUNDING ? best.count : 0;
    return best;
}

typedef struct {
    int mismatch;
    double distance;
    uint32_t place;
} nearest;

static void consider(const query *wanted, uint32_t place, nearest *best)
{
    double at[3];
    cfm_place_at(wanted->mesh, place, at);
    cfm_lattice_vector(wanted->mesh->grid, at, wanted->at, at);
    nearest found = {mismatch(wanted, cfm_place_zone(wanted->mesh, place)), cfm_dot(at, at), place};
    if (found.mismatch < best->mismatch ||
        (found.mismatch == best->mismatch && found.distance < best->distance))
        *best = found;
}

/* The nearest place whose zone matches best, in the point's cell and those around it. */
static uint32_t find_nearest(const query *wanted)
{
    const cfm_mesh *mesh = wanted->mesh;
    const cfm_grid *grid = mesh->grid;
    nearest best = {.mismatch = INT32_MAX};
    int index[3];
    cfm_grid_index(grid, wanted->cell, index);
    for (int n = 0; n < CFM_NEIGHBOURS; n++) {
        int other[3];
        bool exists = true;
        for (int k = 0; k < 3; k++) {
            other[k] = index[k] + cfm_neighbour_step(n, k);
            exists = exists && other[k] >= 0 && other[k] + (k < grid->dim) < grid->shape[k];
        }
        if (!exists)
            continue;
        size_t node = cfm_grid_node(grid, other);
        uint32_t cell = cfm_subset_rank(&mesh->cells, node);
        for (int c = 0; cell == CFM_NONE && c < cfm_corner_count(grid); c++)
            consider(wanted, (uint32_t)(node + cfm_corner_offset(grid, c)), &best);
        if (cell == CFM_NONE)
            continue;
        for (uint32_t e = mesh->first_element[cell]; e < mesh->first_element[cell + 1]; e++)
            for (int i = 0; i <= grid->dim; i++)
                consider(wanted, cfm_slot_place(mesh, mesh->elements[e].slots[i]), &best);
    }
    return best.place;
}

cfm_reading cfm_simplex_read(const cfm_solution *base, const double point[3], int region)
{
    cfm_potential potential = cfm_simplex_potential((const cfm_simplex_solution *)base);
    const cfm_mesh *mesh = potential.stiffness->mesh;
    query wanted = make_query(mesh, point, region);
    uint32_t cell = cfm_subset_rank(&mesh->cells, wanted.cell);
    blend around = cell == CFM_NONE ? blend_corners(&wanted) : blend_element(&wanted, cell);
    double share = 0.5;
    if (!around.count || mismatch(&wanted, around.zone)) {
        uint32_t place = find_nearest(&wanted);
        int zone = cfm_place_zone(mesh, place);
        if (!around.count || mismatch(&wanted, zone) < mismatch(&wanted, around.zone)) {
            around = (blend){1, zone, {place}, {1}};
            share = 1;
        }
    }
    cfm_reading reading = {.region = mesh->zones.items[around.zone].region,
                           .body = cfm_mesh_material(mesh, around.zone)->body};
    for (int i = 0; i < around.count && reading.body == CFM_NO_BODY; i++) {
        double gradient[3];
        double step[3];
        cfm_recover_gradient(&potential, around.places[i], gradient);
        cfm_place_at(mesh, around.places[i], step);
        cfm_lattice_vector(mesh->grid, step, wanted.at, step);
        reading.value +=
            around.weights[i] * (potential.u[around.places[i]] + share * cfm_dot(gradient, step));
        for (int k = 0; k < 3; k++)
            reading.gradient[k] += around.weights[i] * gradient[k];
    }
    return reading;
}

typedef struct {
    cfm_potential potential;
    double *vectors;
} differencing;

/* The node itself, unless its zone has no volume there. */
static uint32_t place_with_volume(const cfm_stiffness *stiffness, size_t node)
{
    uint32_t slot = stiffness->plain[node] ? CFM_NONE : cfm_place_slot(stiffness->mesh, node);
    while (slot != CFM_NONE && stiffness->stars[slot].volume == 0)
        slot = cfm_mesh_slot(stiffness->mesh, slot)->next;
    return slot == CFM_NONE ? (uint32_t)node : cfm_slot_place(stiffness->mesh, slot);
}

static void differentiate_nodes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const differencing *job = shared;
    const cfm_stiffness *stiffness = job->potential.stiffness;
    size_t dim = (size_t)stiffness->mesh->grid->dim;
    for (size_t node = begin; node < end; node++) {
        double gradient[3] = {0};
        if (cfm_zone_is_solved(stiffness->mesh, stiffness->mesh->zones.of_node[node]))
            cfm_recover_gradient(&job->potential, place_with_volume(stiffness, node), gradient);
        memcpy(job->vectors + node * dim, gradient, dim * sizeof *gradient);
    }
}

cfm_status cfm_simplex_differentiate(cfm_work *work, const cfm_solution *base, bool times_beta,
                                     double *vectors)
{
    differencing job = {cfm_simplex_potential((const cfm_simplex_solution *)base), vectors};
    const cfm_zones *zones = &job.potential.stiffness->mesh->zones;
    cfm_pool_run(work->pool, cfm_grid_nodes(&zones->grid), 4096, differentiate_nodes, &job);
    if (times_beta)
        cfm_zones_multiply_by_beta(work, zones, vectors);
    return CFM_OK;
}
