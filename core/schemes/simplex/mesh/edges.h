/* Searches for where a level set changes sign along the edges of a mesh. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_EDGES_H
#define CFM_SCHEMES_SIMPLEX_MESH_EDGES_H

#include "core/schemes/simplex/mesh/mesh.h"

/* A level set at a vertex. */
typedef struct {
    double value;
    float normal[3];  /* zeros if there is none */
    double slope;     /* the gradient's length, or 0 */
    signed char sign; /* -1 inside, 1 outside, and 0 on the surface */
} cfm_vertex_level;

typedef struct {
    uint32_t ends[2]; /* in an order that a shift across a seam keeps */
    double along;     /* the fraction of the edge at which it is to be split; NaN if it is not */
    cfm_vertex_level found; /* there, with its value and sign alone */
} cfm_edge;

typedef struct {
    const cfm_mesh *mesh;
    const cfm_level_set *level_set;
    cfm_vertex_level *levels; /* by vertex */
} cfm_contour;

/* Fills the levels of some vertices. */
void cfm_contour_read(cfm_pool *pool, const cfm_contour *contour, const uint32_t *vertices,
                      size_t count);

/* Whether a film of the other sign may cross an edge whose ends do not differ in sign. */
bool cfm_edge_may_hide_film(const cfm_contour *contour, uint32_t a, uint32_t b);

/* Finds a point within that film, however thin it is. */
void cfm_edges_find_films(cfm_pool *pool, const cfm_contour *contour, cfm_edge *edges,
                          size_t count);

/* Finds a zero on each of some edges whose ends differ in sign. */
void cfm_edges_find_zeros(cfm_pool *pool, const cfm_contour *contour, cfm_edge *edges,
                          size_t count);

static inline void cfm_edge_point(const cfm_mesh *mesh, const cfm_edge *edge, double along,
                                  double at[3])
{
    const double *from = cfm_vertex_at(mesh, edge->ends[0]);
    const double *to = cfm_vertex_at(mesh, edge->ends[1]);
    for (int k = 0; k < 3; k++)
        at[k] = from[k] + along * (to[k] - from[k]);
}

/* In cells. */
static inline double cfm_edge_length(const cfm_mesh *mesh, const cfm_edge *edge)
{
    const double *from = cfm_vertex_at(mesh, edge->ends[0]);
    const double *to = cfm_vertex_at(mesh, edge->ends[1]);
    double step[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
    return sqrt(cfm_dot(step, step));
}

#endif
