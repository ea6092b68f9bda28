/* Triangles in 3-D and segments in 2-D: the distance from one, and how often many wind around a
 * point. */
#ifndef CFM_FIELDS_SHAPES_FACET_H
#define CFM_FIELDS_SHAPES_FACET_H

#include "core/fields/shapes/tree.h"

/* A segment repeats its second corner. */
typedef struct {
    double corner[3][3];
    uint32_t shell;  /* the connected part of the mesh that it belongs to */
    int8_t weight;   /* 1 if its right-hand normal points out of the solid, else -1 */
    bool fills_hole; /* it is not the user's */
} cfm_facet;

extern const cfm_item_type cfm_facet_type;

/* Its nearest point to x. Returns whether that is straight below x, and not on its rim. */
bool cfm_facet_foot(const cfm_facet *facet, const double x[3], double foot[3]);

/* Its right-hand normal, as long as its area. */
void cfm_facet_area(int dim, const cfm_facet *facet, double area[3]);
void cfm_facet_centroid(int dim, const cfm_facet *facet, double centroid[3]);

enum { CFM_NO_SHELL = -1 };

/* The sum of the weights of the facets that a ray from x leaves through, less those that it enters
 * through, with one shell left out. The facets must form closed surfaces. */
int cfm_facets_winding(int dim, const cfm_tree *facets, const double x[3], int64_t without_shell);

#endif
