/* The lengths and weights that shape the fits. Lengths are in the grid's largest spacing, and are
 * not round numbers, so that symmetric shapes do not put points exactly on a limit. */
#ifndef CFM_SUPPORT_TUNING_H
#define CFM_SUPPORT_TUNING_H

/* Sections are at least this far apart. Sparser ones in 3-D cost order 6 its accuracy. */
#define CFM_SECTION_SPACING_2D 0.41
#define CFM_SECTION_SPACING_3D 0.91

/* Sites this near, whose normals make a cosine above the last, share a patch. Up to here the
 * stencil's own error still dominates, and the fits' cost falls with the square. */
#define CFM_PATCH_REACH_2D 1.37
#define CFM_PATCH_REACH_3D 2.71
#define CFM_PATCH_ALIGNMENT 0.95

/* A fit reads the surface within base + step * degree + share * the patch's spread, and further
 * until it has this many points for each unknown. */
#define CFM_SURFACE_RADIUS_BASE 0.93
#define CFM_SURFACE_RADIUS_STEP 0.26
#define CFM_SURFACE_RADIUS_SHARE 0.5
#define CFM_POINTS_PER_UNKNOWN 1.1

/* Slopes are weighed against values over this fraction of the polynomials' scale. */
#define CFM_SLOPE_WEIGHT 0.4

/* A column this near to a combination of the earlier ones is dropped; squared and relative. */
#define CFM_PIVOT_TOLERANCE 1e-11

/* Nearer than this, which about one fit in a hundred is, the points amplify its error. */
#define CFM_SAFE_PIVOT 1e-4
#define CFM_SAFE_COUPLED_PIVOT 1e-6

/* Where beta jumps, a fit also reads u within a like radius. A small weight lets the jump
 * conditions hold closely. With fewer nodes on a side for each of its unknowns, it is unfit. */
#define CFM_NODE_RADIUS_BASE 1.31
#define CFM_NODE_RADIUS_STEP 0.36
#define CFM_NODE_RADIUS_SHARE 0.3
#define CFM_NODE_WEIGHT 0.04
#define CFM_FEWEST_NODES_PER_UNKNOWN 0.3

#endif
