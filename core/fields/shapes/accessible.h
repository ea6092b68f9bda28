/* The solvent-accessible surface: where the centre of a probe can go while it touches the spheres.
 * It is the boundary of their union when each has grown by the probe's radius, and consists of
 * patches of those spheres, which meet in circular arcs, or in points in 2-D. */
#ifndef CFM_FIELDS_SHAPES_ACCESSIBLE_H
#define CFM_FIELDS_SHAPES_ACCESSIBLE_H

#include "core/fields/shapes/shape.h"

typedef struct {
    double centre[3], radius;
} cfm_sphere;

/* The directions d from a sphere's centre with d . axis > cosine, which a neighbour covers. */
typedef struct {
    double axis[3], cosine;
} cfm_cap;

typedef struct {
    cfm_list caps;       /* by sphere, the largest first */
    uint32_t *first_cap; /* for each sphere, and one more */
    cfm_tree arcs;
} cfm_accessible_surface;

/* `spheres` holds cfm_sphere. Release `surface` after failure too. */
cfm_status cfm_accessible_build(cfm_work *work, const cfm_shape *shape, const cfm_tree *spheres,
                                cfm_accessible_surface *surface);
void cfm_accessible_release(cfm_accessible_surface *surface);

/* Whether the surface lies on a sphere in the direction of a vector of the given length. */
bool cfm_accessible_is_exposed(const cfm_accessible_surface *surface, size_t sphere,
                               const double direction[3], double length);

/* The distance to the nearest arc, or `limit`. Any `details` are those of minus that distance. */
double cfm_accessible_distance_to_arcs(const cfm_accessible_surface *surface, const double x[3],
                                       double limit, cfm_distance *details);

#endif
