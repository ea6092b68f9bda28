/* Moving points onto an interface, by Newton's method. */
#ifndef CFM_GEOMETRY_PROJECTION_H
#define CFM_GEOMETRY_PROJECTION_H

#include "core/fields/level_set.h"
#include "core/support/space.h"

typedef struct {
    double x[3];
    /* A unit vector to move along. When following the gradient: 1 on the axes that may change. */
    double direction[3];
    double normal[3]; /* set if found */
    bool found;
} cfm_projection;

typedef struct {
    const cfm_grid *grid;
    const cfm_level_set *level_set;
    bool follow_gradient;
    double tolerance; /* the length of a step that ends the search */
    double reach;     /* the distance at which it gives up */
} cfm_search;

void cfm_project(const cfm_search *search, cfm_projection *projections, int count);

/* Bisects between a point inside and a point outside, which needs no gradient. The normal is set
 * only if the gradient there has a direction. */
void cfm_bisect(const cfm_search *search, const double inside[3], const double outside[3],
                cfm_projection *projection);

/* phi / |grad phi|; NaN where the level set has no value or no slope. */
double cfm_signed_distance(const cfm_level_set *level_set, const double point[3]);
double cfm_distance_and_normal(const cfm_level_set *level_set, const double point[3],
                               double normal[3]);

/* Sets one point of a batch, wrapped into the box along periodic axes. */
static inline void cfm_points_set(cfm_points *points, const cfm_grid *grid, int slot,
                                  const double x[3])
{
    for (int k = 0; k < 3; k++)
        points->x[k][slot] = cfm_grid_wrap_coordinate(grid, k, x[k]);
}

#endif
