/* The paper's local transformation and its approximate inverse (Algorithm 1), on a cubic Hermite
 * level set. About a point q of the surface, with normal n and tangents t1 and t2,
 *
 *   eta = phi / |grad phi(q)|,   xi = t1 . (x - q),   chi = t2 . (x - q). */
#ifndef CFM_HERMITE_LOCAL_MAP_H
#define CFM_HERMITE_LOCAL_MAP_H

#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/sites.h"

/* The cubic level set and the approximate inverse both err by the fourth power of the level set's
 * spacing, which the paper leaves free. At the solver's spacing that is up to 50 times the error of
 * the fit, so each cell is divided into this many parts along each axis: 3^4 is 81. */
enum { CFM_CELL_PARTS = 3 };

/* The cubic Hermite level set at a point, and its gradient. */
double cfm_hermite_level(const cfm_level_set *level_set, const cfm_grid *grid, const double x[3],
                         double gradient[3]);

/* Moves points of a section's tangent plane to their images under the inverse, at eta = 0. The
 * inverse is fitted on the cube of side `side` about the section's centre. */
void cfm_local_map_lift(const cfm_level_set *level_set, const cfm_grid *grid,
                        const cfm_site *section, double side, cfm_projection *projections,
                        int count);

#endif
