/* Side s = 3 t + c of triangle t runs from its corner c to the next. A vertex goes by the number of
 * its first corner. */
#include "core/fields/shapes/mesh.h"

#include "core/fields/shapes/weld.h"
#include "core/support/memory.h"
#include "core/support/sets.h"

#include <stdlib.h>
#include <string.h>

#define NONE UINT32_MAX

typedef struct {
    uint32_t ends[2]; /* the lower vertex first */
    uint32_t uses;
    uint32_t sides; /* the exclusive or of those that use it: with two, each gives the other */
    int32_t excess; /* how many more run upwards than downwards */
} edge;

typedef struct {
    const double (*points)[3];
    size_t triangles, corners;
    uint32_t *vertex;  /* by corner */
    uint32_t *edge_of; /* by side */
    cfm_list edges;
    int8_t *weight;    /* by triangle: 0 if it is left out, and -1 if it is turned over */
    size_t *parent;    /* by vertex, for joining them in sets */
    uint32_t *numbers; /* by vertex, of the sets; before that, scratch */
    uint32_t *scratch; /* as long */
} mesh;

static uint32_t head_of(const mesh *m, uint32_t side)
{
    return m->vertex[side % 3 == 2 ? side - 2 : side + 1];
}

static int direction_of(const mesh *m, uint32_t side)
{
    return m->vertex[side] < head_of(m, side) ? 1 : -1;
}

static edge *edge_at(const mesh *m, uint32_t side)
{
    return (edge *)m->edges.items + m->edge_of[side];
}

static void use_edge(const mesh *m, uint32_t side, int change)
{
    edge_at(m, side)->uses += (uint32_t)change;
    edge_at(m, side)->sides ^= side;
}

/* Chains the sides by their lower vertex. Going along one chain, `latest` holds the edge last made
 * to each higher vertex. */
static bool find_edges(mesh *m)
{
    uint32_t *chain = m->scratch;
    uint32_t *latest = m->numbers;
    memset(chain, 0xff, m->corners * sizeof *chain);
    memset(latest, 0xff, m->corners * sizeof *latest);
    for (uint32_t side = 0; side < m->corners; side++) {
        uint32_t low = direction_of(m, side) > 0 ? m->vertex[side] : head_of(m, side);
        if (m->weight[side / 3]) {
            m->edge_of[side] = chain[low];
            chain[low] = side;
        }
    }
    for (uint32_t low = 0; low < m->corners; low++)
        for (uint32_t side = chain[low], next = 0, first = (uint32_t)m->edges.count; side != NONE;
             side = next) {
            uint32_t high = m->vertex[side] ^ head_of(m, side) ^ low;
            if (latest[high] == NONE || latest[high] < first) {
                latest[high] = (uint32_t)m->edges.count;
                cfm_list_append(&m->edges, &(edge){.ends = {low, high}});
            }
            if (m->edges.failed)
                return false;
            next = m->edge_of[side];
            m->edge_of[side] = latest[high];
            use_edge(m, side, 1);
        }
    return true;
}

/* A face that is listed twice leaves one too many on each of its edges. */
static void drop_copies(const mesh *m)
{
    for (uint32_t t = 0; t < m->triangles; t++) {
        bool is_copy = m->weight[t];
        for (uint32_t side = 3 * t; is_copy && side < 3 * t + 3; side++)
            is_copy = edge_at(m, side)->uses > 1 && edge_at(m, side)->uses % 2;
        for (uint32_t side = 3 * t; is_copy && side < 3 * t + 3; side++)
            use_edge(m, side, -1);
        if (is_copy)
            m->weight[t] = 0;
    }
}

static cfm_facet facet_of(const mesh *m, uint32_t t)
{
    cfm_facet facet = {.weight = m->weight[t]};
    for (int c = 0; c < 3; c++)
        memcpy(facet.corner[c], m->points[m->vertex[3 * t + (uint32_t)c]], sizeof facet.corner[c]);
    return facet;
}

/* Spreads from one face across the edges that have just two, and then lets their areas vote. */
static void orient_patch(const mesh *m, uint32_t seed, uint32_t *queue, uint32_t *reached)
{
    size_t count = 1;
    double vote = 0;
    queue[0] = seed;
    reached[seed] = true;
    for (size_t done = 0; done < count; done++) {
        uint32_t t = queue[done];
        for (uint32_t side = 3 * t; side < 3 * t + 3; side++) {
            uint32_t other = edge_at(m, side)->sides ^ side;
            if (edge_at(m, side)->uses != 2 || reached[other / 3])
                continue;
            m->weight[other / 3] =
                (int8_t)(-m->weight[t] * direction_of(m, side) * direction_of(m, other));
            reached[other / 3] = true;
            queue[count++] = other / 3;
        }
        cfm_facet facet = facet_of(m, t);
        double area[3];
        cfm_facet_area(3, &facet, area);
        vote += facet.weight * sqrt(cfm_dot(area, area));
    }
    for (size_t i = 0; vote < 0 && i < count; i++)
        m->weight[queue[i]] = (int8_t)-m->weight[queue[i]];
}

static void orient(const mesh *m)
{
    uint32_t *reached = m->numbers;
    memset(reached, 0, m->triangles * sizeof *reached);
    for (uint32_t t = 0; t < m->triangles; t++)
        if (m->weight[t] && !reached[t])
            orient_patch(m, t, m->scratch, reached);
    for (uint32_t side = 0; side < m->corners; side++)
        if (m->weight[side / 3])
            edge_at(m, side)->excess += m->weight[side / 3] * direction_of(m, side);
}

/* Numbers the sets of vertices that all edges join, or only those around holes. Returns how many.
 */
static size_t number_sets(const mesh *m, bool only_holes)
{
    const edge *edges = m->edges.items;
    size_t count = 0;
    for (uint32_t v = 0; v < m->corners; v++) {
        m->parent[v] = v;
        m->numbers[v] = NONE;
    }
    for (const edge *e = edges; e < edges + m->edges.count; e++)
        if (e->excess || !only_holes)
            cfm_set_join(m->parent, e->ends[0], e->ends[1]);
    for (const edge *e = edges; e < edges + m->edges.count; e++)
        if ((e->excess || !only_holes) && m->numbers[cfm_set_find(m->parent, e->ends[0])] == NONE)
            m->numbers[cfm_set_find(m->parent, e->ends[0])] = (uint32_t)count++;
    return count;
}

static uint32_t set_of(const mesh *m, uint32_t vertex)
{
    return m->numbers[cfm_set_find(m->parent, vertex)];
}

/* Joins each edge of a hole to the hole's middle. For now, `shell` holds a vertex. */
static bool fill_holes(const mesh *m, cfm_list *facets)
{
    const edge *edges = m->edges.items;
    double(*sums)[4] = cfm_allocate_zeros(number_sets(m, true) + 1, sizeof *sums);
    if (!sums)
        return false;
    for (const edge *e = edges; e < edges + m->edges.count; e++)
        for (int end = 0; e->excess && end < 2; end++)
            for (int k = 0; k < 4; k++)
                sums[set_of(m, e->ends[0])][k] += k < 3 ? m->points[e->ends[end]][k] : 1;
    for (const edge *e = edges; e < edges + m->edges.count; e++)
        for (int copy = 0; copy < abs(e->excess); copy++) {
            const double *sum = sums[set_of(m, e->ends[0])];
            cfm_facet fan = {.shell = e->ends[0],
                             .weight = (int8_t)(e->excess > 0 ? -1 : 1),
                             .fills_hole = true};
            for (int k = 0; k < 3; k++) {
                fan.corner[0][k] = m->points[e->ends[0]][k];
                fan.corner[1][k] = m->points[e->ends[1]][k];
                fan.corner[2][k] = sum[k] / sum[3];
            }
            cfm_list_append(facets, &fan);
        }
    free(sums);
    return true;
}

static bool close_mesh(mesh *m, cfm_list *facets, cfm_mesh_topology *topology)
{
    if (!cfm_weld(m->points, m->corners, m->vertex))
        return false;
    for (size_t t = 0; t < m->triangles; t++) {
        const uint32_t *v = m->vertex + 3 * t;
        m->weight[t] = (int8_t)(v[0] != v[1] && v[1] != v[2] && v[2] != v[0]);
    }
    if (!find_edges(m))
        return false;
    drop_copies(m);
    orient(m);
    for (uint32_t t = 0; t < m->triangles; t++) {
        cfm_facet facet = facet_of(m, t);
        facet.shell = m->vertex[3 * (size_t)t];
        if (facet.weight)
            cfm_list_append(facets, &facet);
    }
    if (!fill_holes(m, facets) || facets->failed)
        return false;
    *topology = (cfm_mesh_topology){number_sets(m, false), true};
    const edge *edges = m->edges.items;
    for (const edge *e = edges; e < edges + m->edges.count; e++)
        topology->is_manifold &= e->uses == 2 && !e->excess;
    for (size_t i = 0; i < facets->count; i++) {
        cfm_facet *facet = (cfm_facet *)facets->items + i;
        facet->shell = set_of(m, facet->shell);
    }
    return true;
}

bool cfm_mesh_close(const double *corners, size_t triangles, cfm_list *facets,
                    cfm_mesh_topology *topology)
{
    size_t count = 3 * triangles;
    mesh m = {(const double(*)[3])corners,
              triangles,
              count,
              cfm_allocate(count, sizeof(uint32_t)),
              cfm_allocate(count, sizeof(uint32_t)),
              CFM_LIST(edge),
              cfm_allocate(triangles, 1),
              cfm_allocate(count, sizeof(size_t)),
              cfm_allocate(count, sizeof(uint32_t)),
              cfm_allocate(count, sizeof(uint32_t))};
    bool done = m.vertex && m.edge_of && m.weight && m.parent && m.numbers && m.scratch &&
                close_mesh(&m, facets, topology);
    free(m.vertex);
    free(m.edge_of);
    free(m.edges.items);
    free(m.weight);
    free(m.parent);
    free(m.numbers);
    free(m.scratch);
    return done;
}
