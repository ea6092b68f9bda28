/* Integrals over a zone, in the box or in one of its faces, are sums over the zone's nodes plus a
 * correction at each grid edge that a surface cuts. This file has the nodes' weights and the edges;
 * facet.h has the corrections. */
#ifndef CFM_QUADRATURE_DOMAIN_H
#define CFM_QUADRATURE_DOMAIN_H

#include "core/geometry/geometry.h"

/* The nodes at an end of an axis whose weights Gregory's rule changes. That makes it of order 6. */
enum { CFM_GREGORY_NODES = 5 };

typedef struct {
    const cfm_geometry *geometry;
    const cfm_grid *grid;
    int low[3], high[3]; /* its nodes, both included; equal along an axis that it does not span */
    bool wraps[3];       /* then node high + 1 is node low again */
} cfm_domain;

/* With `cut_seams`, periodic axes end at the faces like any other. */
cfm_domain cfm_domain_of_box(const cfm_geometry *geometry, bool cut_seams);
cfm_domain cfm_domain_of_face(const cfm_domain *box, int axis, int side);

static inline bool cfm_domain_spans(const cfm_domain *domain, int axis)
{
    return domain->high[axis] > domain->low[axis];
}

/* 0 or 1 for a node at that end of an axis, else -1. */
static inline int cfm_domain_end(const cfm_domain *domain, int axis, int index)
{
    if (domain->wraps[axis] || !cfm_domain_spans(domain, axis))
        return -1;
    return index == domain->low[axis] ? 0 : index == domain->high[axis] ? 1 : -1;
}

/* What Gregory's rule adds, for one end, to the trapezoid's weight of a node. In cells. */
double cfm_domain_end_weight(const cfm_domain *domain, int axis, int side, int index);

/* A node's weight along one axis, a length; 1 along an axis that the domain does not span. */
double cfm_domain_weight(const cfm_domain *domain, int axis, int index);

typedef struct {
    int inside[3];  /* its end within the surface */
    int axis, step; /* the way to its other end */
    int surface;
} cfm_cut_edge;

/* Appends a cfm_cut_edge for each surface that crosses each edge, in the order of the edges' lower
 * nodes. False when memory runs out. */
bool cfm_domain_list_edges(cfm_pool *pool, const cfm_domain *domain, cfm_list *edges);

#endif
