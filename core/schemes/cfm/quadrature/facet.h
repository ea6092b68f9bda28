/* The cells about the nodes within a surface form a staircase, with one facet across each cut edge.
 * Moving the points P of each facet along a direction m, interpolated between the normals at its
 * corners, lays the facets on the surface with no gap; where they fold over, the Jacobian's sign
 * cancels the overlap. With J(t) = m . (P_1 + t m_1) x (P_2 + t m_2) and the surface at t = T,
 *
 *   the surface's element is J(T) / (n . m), and the sliver between them is J(t) dt from 0 to T.
 *
 * All the points of a facet's rules lie within a cell or two of its edge. */
#ifndef CFM_QUADRATURE_FACET_H
#define CFM_QUADRATURE_FACET_H

#include "core/schemes/cfm/quadrature/domain.h"

enum { CFM_MAX_RAYS = 16 };

/* A Gauss point of a facet, and where it meets the surface. One that misses, as on a rough surface,
 * ends where it starts. */
typedef struct {
    double weight, start[3], m[3], slopes[2][3];
    double depth; /* T */
    double x[3], normal[3], area;
} cfm_ray;

typedef struct {
    const cfm_domain *domain;
    cfm_cut_edge edge;
    int sides[2];           /* its axes, in right-handed order after the edge's */
    double corner[3];       /* its least one */
    double extent[2];       /* less where the domain ends; 1 along an axis that is not spanned */
    double direction[4][3]; /* m at its corners */
    bool grazes;            /* the surface is nearly tangent to the end of the domain here */
    int count;
    cfm_ray rays[CFM_MAX_RAYS];
} cfm_surface_facet;

/* With `across` (2 to 4) Gauss points each way, which is of twice that order. */
void cfm_surface_facet_lay(const cfm_domain *domain, const cfm_cut_edge *edge, int across,
                           cfm_surface_facet *facet);

/* The points of a quadrature, which are not wrapped into the box. */
typedef struct {
    int count;
    double x[CFM_BATCH][3], weight[CFM_BATCH];
} cfm_rule;

/* These two append what the sum over the nodes within the surface lacks of an integral there: the
 * sliver, with `along` (2 or 3) Gauss points on each ray, and the sum's end correction at an order
 * of 4 or 6. The zone outside the surface takes the same points with the other sign. */
void cfm_surface_facet_add_sliver(const cfm_surface_facet *facet, int along, cfm_rule *rule);
void cfm_surface_facet_add_end(const cfm_surface_facet *facet, int order, cfm_rule *rule);

#endif
