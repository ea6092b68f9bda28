/* Sections: overlapping pieces of the surfaces, each the part over a square of its tangent plane,
 * with the Gauss points at which the jump conditions are imposed. */
#ifndef CFM_ATLAS_SECTIONS_H
#define CFM_ATLAS_SECTIONS_H

#include "core/schemes/cfm/atlas/sites.h"

typedef struct {
    double x[3], normal[3];
    double
        area; /* the Gauss weight times the Jacobian, over unit^(dim-1); 0 if the point is void */
} cfm_surface_point;

typedef struct {
    cfm_sites sites; /* a section's centre, normal, and whether it is rough */
    int points_each;
    cfm_surface_point *points;
} cfm_sections;

/* The paper's test: a section is resolved while 1/Jac, the cosine of the surface's tilt from the
 * tangent plane, stays above this. */
#define CFM_RESOLVED_COSINE 0.83

/* Sections about some of the sites, with points placed by Newton's method. For the hermite scheme,
 * about the cut cells of each level set's own grid, with points placed by the local map. */
cfm_status cfm_sections_place(cfm_work *work, const cfm_zones *zones, const cfm_sites *sites,
                              cfm_level_set *const *level_sets, cfm_sections *sections);
void cfm_sections_release(cfm_sections *sections);

/* Point `number` of the product of Gauss rules of `order` (1 to 4) points on [-1/2, 1/2], over
 * `axes` axes. Returns its weight. */
double cfm_gauss_point(int order, int axes, int number, double at[3]);

/* Whether a point is no more than a cell beyond the walls, where data may still be read. */
bool cfm_point_is_near_box(const cfm_grid *grid, const double x[3]);

#endif
