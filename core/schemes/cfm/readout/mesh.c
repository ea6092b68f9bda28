/* The surfaces as meshes, by marching cubes. Each cut edge of the grid has a vertex, on the surface
 * itself. On each face of a cell, segments cut off the corners that are inside, so neighbouring
 * cells agree, and within a cell the segments close into polygons. */
#include "core/geometry/projection.h"
#include "core/schemes/cfm/quadrature/domain.h"
#include "core/schemes/cfm/readout/traces.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* In cells: how closely a vertex finds the surface. */
#define TOLERANCE 1e-10

/* Vertices this near a node are made one, or elements of no size would join them. Where the surface
 * is tangent to an edge, rounding alone moves a root by 1e-7. */
#define WELD 1e-6

enum { GRAIN = 128, CELL_EDGES = 12 };

typedef struct {
    const cfm_readout *readout;
    const cfm_zones *zones;
    const cfm_cut_edge *edges;
    size_t count;
    cfm_mesh_vertex *vertices; /* these two are by edge */
    uint32_t *numbers;         /* in its interface's mesh */
} tracing;

static void find_root(const tracing *job, const cfm_cut_edge *edge, cfm_mesh_vertex *vertex)
{
    const cfm_grid *grid = &job->zones->grid;
    double h = grid->spacing[edge->axis];
    double ends[2][3];
    int outside[3] = {edge->inside[0], edge->inside[1], edge->inside[2]};
    outside[edge->axis] += edge->step;
    cfm_grid_point(grid, edge->inside, ends[0]);
    cfm_grid_point(grid, outside, ends[1]);
    cfm_projection projection = {.x = {ends[0][0], ends[0][1], ends[0][2]}};
    projection.x[edge->axis] += edge->step * h / 2;
    projection.direction[edge->axis] = edge->step;
    cfm_search search = {grid,
                         cfm_surface_level_set(cfm_readout_geometry(job->readout), edge->surface),
                         false, TOLERANCE * h, h};
    cfm_project(&search, &projection, 1);
    double *x = &projection.x[edge->axis];
    if (!projection.found || fabs((*x - ends[0][edge->axis]) * edge->step / h - 0.5) > 0.5 + WELD)
        cfm_bisect(&search, ends[0], ends[1], &projection);
    for (int end = 0; end < 2; end++)
        if (fabs(*x - ends[end][edge->axis]) <= WELD * h)
            *x = ends[end][edge->axis];
    memcpy(vertex->x, projection.x, sizeof vertex->x);
    memcpy(vertex->normal, projection.found ? projection.normal : projection.direction,
           sizeof vertex->normal);
}

static void read_vertices(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const tracing *job = shared;
    for (size_t e = begin; e < end; e++) {
        cfm_mesh_vertex *vertex = &job->vertices[e];
        cfm_surface_window window;
        find_root(job, &job->edges[e], vertex);
        cfm_surface_window_open(&window, job->readout, job->edges[e].surface, vertex->x,
                                CFM_NO_WINDOWS);
        cfm_trace trace = cfm_trace_at(&window, vertex->x, vertex->normal);
        for (int side = 0; side < 2; side++) {
            int zone = cfm_zone_beside(job->zones, job->edges[e].surface, side);
            vertex->region[side] =
                cfm_readout_solves(job->readout, zone) ? job->zones->items[zone].region : -1;
            vertex->value[side] = trace.value[side];
            vertex->flux[side] = trace.flux[side];
        }
    }
}

/* The edges are in this order. */
static size_t key_of(const cfm_grid *grid, const cfm_cut_edge *edge)
{
    int lower[3] = {edge->inside[0], edge->inside[1], edge->inside[2]};
    lower[edge->axis] -= edge->step < 0;
    return 3 * cfm_grid_node(grid, lower) + (size_t)edge->axis;
}

/* The number of an edge that is in the list. */
static size_t find_edge(const tracing *job, const cfm_cut_edge *edge)
{
    size_t key = key_of(&job->zones->grid, edge);
    size_t low = 0;
    for (size_t high = job->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (key_of(&job->zones->grid, &job->edges[middle]) < key)
            low = middle + 1;
        else
            high = middle;
    }
    while (job->edges[low].surface != edge->surface)
        low++;
    return low;
}

static bool is_in_box(const cfm_grid *grid, const int index[3])
{
    bool within = true;
    for (int k = 0; k < 3; k++)
        within = within && index[k] >= 0 && index[k] < grid->shape[k];
    return within;
}

static bool is_inside(const tracing *job, int surface, const int index[3])
{
    return cfm_zone_within(job->zones, cfm_zone_at(job->zones, index), surface);
}

/* The first of the edges whose vertices lie on the same node as this one's, or itself. */
static size_t first_at_node(const tracing *job, size_t e)
{
    const cfm_grid *grid = &job->zones->grid;
    int surface = job->edges[e].surface;
    const double *x = job->vertices[e].x;
    int node[3];
    for (int k = 0; k < 3; k++) {
        node[k] = cfm_nearest_node(grid, k, x[k]);
        if (k < grid->dim && x[k] != cfm_grid_coordinate(grid, k, node[k]))
            return e;
    }
    bool inside = is_inside(job, surface, node);
    for (int way = 0; way < 2 * grid->dim; way++) {
        int other[3] = {node[0], node[1], node[2]};
        int step = way % 2 ? 1 : -1;
        other[way / 2] += step;
        if (!is_in_box(grid, other) || is_inside(job, surface, other) == inside)
            continue;
        cfm_cut_edge edge = {.axis = way / 2, inside ? step : -step, surface};
        memcpy(edge.inside, inside ? node : other, sizeof edge.inside);
        size_t found = find_edge(job, &edge);
        if (found < e && job->vertices[found].x[way / 2] == x[way / 2])
            e = found;
    }
    return e;
}

typedef struct {
    int axis, step;
} heading;

/* A cut edge of a cell, and the ways from it across the cell's two faces that hold it, such that
 * ahead x behind points along the edge, outwards. */
typedef struct {
    cfm_cut_edge edge;
    heading ahead, behind;
} walker;

/* To the next cut edge, across the face ahead. */
static void walk(const tracing *job, walker *at)
{
    cfm_cut_edge *edge = &at->edge;
    heading out = {edge->axis, edge->step};
    heading ahead = at->ahead;
    int next[3] = {edge->inside[0], edge->inside[1], edge->inside[2]};
    at->ahead = at->behind;
    next[ahead.axis] += ahead.step;
    if (!is_inside(job, edge->surface, next)) {
        edge->axis = ahead.axis;
        edge->step = ahead.step;
        at->behind = out;
        return;
    }
    memcpy(edge->inside, next, sizeof next);
    next[out.axis] += out.step;
    at->behind = (heading){ahead.axis, -ahead.step};
    if (is_inside(job, edge->surface, next)) {
        memcpy(edge->inside, next, sizeof next);
        edge->axis = ahead.axis;
        edge->step = -ahead.step;
        at->behind = (heading){out.axis, -out.step};
    }
}

static void add_element(cfm_surface_mesh *mesh, const uint32_t *corners, int dim)
{
    if (corners[0] != corners[1] &&
        (dim == 2 || (corners[2] != corners[0] && corners[2] != corners[1])))
        for (int c = 0; c < dim; c++)
            cfm_list_append(&mesh->elements, &corners[c]);
}

/* The segment that starts at an edge, or the polygon of which it is the first edge, as a fan. */
static void add_polygon(const tracing *job, size_t first, walker at, cfm_surface_mesh *mesh)
{
    int dim = job->zones->grid.dim;
    int far[3] = {at.edge.inside[0], at.edge.inside[1], at.edge.inside[2]};
    far[at.ahead.axis] += at.ahead.step;
    far[at.behind.axis] += dim == 3 ? at.behind.step : 0;
    if (!is_in_box(&job->zones->grid, far))
        return;
    uint32_t corners[CELL_EDGES];
    int count = 0;
    size_t e = first;
    do {
        corners[count++] = job->numbers[e];
        walk(job, &at);
        e = find_edge(job, &at.edge);
    } while (dim == 3 && e > first);
    if (dim == 2)
        add_element(mesh, (uint32_t[3]){corners[0], job->numbers[e]}, dim);
    for (int c = 2; c < count && e == first; c++)
        add_element(mesh, (uint32_t[3]){corners[0], corners[c - 1], corners[c]}, dim);
}

static cfm_surface_mesh *mesh_of(const tracing *job, size_t e, cfm_surface_mesh *meshes)
{
    return &meshes[job->zones->items[job->edges[e].surface].interface];
}

static void assemble(const tracing *job, cfm_surface_mesh *meshes)
{
    for (size_t e = 0; e < job->count; e++) {
        cfm_list *vertices = &mesh_of(job, e, meshes)->vertices;
        size_t first = first_at_node(job, e);
        job->numbers[e] = first == e ? (uint32_t)vertices->count : job->numbers[first];
        if (first == e)
            cfm_list_append(vertices, &job->vertices[e]);
    }
    for (size_t e = 0; e < job->count; e++) {
        const cfm_cut_edge *edge = &job->edges[e];
        walker at = {*edge, {(edge->axis + 1) % 3, edge->step}, {(edge->axis + 2) % 3, 1}};
        for (int turn = 0; turn < 4; turn++) {
            if (job->zones->grid.dim == 3 || (at.behind.axis == 2 && at.behind.step > 0))
                add_polygon(job, e, at, mesh_of(job, e, meshes));
            at = (walker){*edge, at.behind, {at.ahead.axis, -at.ahead.step}};
        }
    }
}

cfm_status cfm_readout_trace(cfm_work *work, const cfm_readout *readout, cfm_surface_mesh *meshes)
{
    const cfm_geometry *geometry = cfm_readout_geometry(readout);
    cfm_domain box = cfm_domain_of_box(geometry, true);
    cfm_list edges = CFM_LIST(cfm_cut_edge);
    bool done = cfm_domain_list_edges(work->pool, &box, &edges);
    /* A vertex here, and one in a list that may have twice the room, with its two triangles. */
    double bytes = (double)edges.count * (3 * sizeof(cfm_mesh_vertex) + 12 * sizeof(uint32_t));
    cfm_status status = done ? cfm_work_claim(work, bytes) : cfm_fail_memory(work->error);
    if (status) {
        free(edges.items);
        return status;
    }
    tracing job = {readout,
                   &geometry->zones,
                   edges.items,
                   edges.count,
                   cfm_allocate(edges.count, sizeof(cfm_mesh_vertex)),
                   cfm_allocate(edges.count, sizeof(uint32_t))};
    done = job.vertices && job.numbers;
    if (done) {
        cfm_pool_run(work->pool, job.count, GRAIN, read_vertices, &job);
        assemble(&job, meshes);
    }
    free(job.vertices);
    free(job.numbers);
    free(edges.items);
    cfm_work_unclaim(work, bytes);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
