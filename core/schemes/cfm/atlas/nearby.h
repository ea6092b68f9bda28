/* Finding the sites near a point. */
#ifndef CFM_ATLAS_NEARBY_H
#define CFM_ATLAS_NEARBY_H

#include "core/schemes/cfm/atlas/sites.h"

enum { CFM_MAX_NEARBY = 512, CFM_ANY_SURFACE = -1 };

typedef struct {
    uint32_t number;
    double offset[3]; /* from the point to the site, or to its periodic image */
    double squared;   /* the offset's length, squared */
} cfm_neighbour;

typedef struct {
    int count;
    cfm_neighbour items[CFM_MAX_NEARBY];
} cfm_nearby;

/* The sites of a surface within `radius` of a point whose bins meet the cube of that radius. */
void cfm_sites_near(const cfm_sites *sites, int surface, const double point[3], double radius,
                    cfm_nearby *nearby);

/* The sites of a surface in the bins of the cells around a node. */
void cfm_sites_around(const cfm_sites *sites, int surface, const int index[3], cfm_nearby *nearby);

/* The site of a surface nearest to a point, if one is within a few cells; else CFM_NONE. */
uint32_t cfm_sites_nearest(const cfm_sites *sites, int surface, const double point[3]);

/* Whether one squared distance is the less, in a way that rounding cannot sway: symmetric shapes
 * are full of ties, and answers must not depend on the units. */
static inline bool cfm_clearly_less(double a, double b)
{
    const double tie = 1e-3;
    return a < b * (1 - tie);
}

#endif
