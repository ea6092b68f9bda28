/* Which way several closed shells face, and which parts of them bound the solid that they make. */
#ifndef CFM_FIELDS_SHAPES_EXPOSURE_H
#define CFM_FIELDS_SHAPES_EXPOSURE_H

#include "core/fields/shapes/facet.h"
#include "core/fields/shapes/shape.h"

/* In cells: where solids cross, their surfaces are cut into pieces this small. */
#define CFM_SMALLEST_PIECE 0.125

/* In 3-D. Turns a shell that is inside out, unless it lies wholly within another that faces the
 * other way, and so is a cavity. Sets `lost` to a point of a shell that lies within one that faces
 * the same way, or else to NaN. False when memory runs out. */
bool cfm_shells_orient(const cfm_tree *facets, size_t shells, double lost[3]);

/* Appends the facets, or pieces of them, that have the solid on just one side. Those far from the
 * grid are kept as they are. */
cfm_status cfm_facets_expose(cfm_work *work, const cfm_grid *grid, const cfm_tree *facets,
                             cfm_list *exposed);

/* Surfaces that are nearer to each other than this touch. */
double cfm_facets_contact(const cfm_tree *facets);

#endif
