/* Sections: overlapping pieces of the surfaces, each the part over a square of its tangent plane,
 * with the Gauss points at which the jump conditions are imposed. */
#ifndef CFM_ATLAS_SECTIONS_H
#define CFM_ATLAS_SECTIONS_H

#include "core/geometry/geometry.h"
#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/sites.h"

typedef struct {
    double x[3], normal[3];
    /* The Gauss weight times the Jacobian, over unit^(dim-1); 0 if the point is void. */
    double area;
} cfm_surface_point;

typedef struct {
    cfm_sites sites; /* a section's centre, normal, and whether it is rough */
    int points_each;
    cfm_surface_point *points;
    /* For each, a site of its surface that faces the other way, and is so near that a link can
     * cross both sheets; or CFM_NONE. */
    uint32_t *facing;
} cfm_sections;

/* The paper's test: a section is resolved while 1/Jac, the cosine of the surface's tilt from the
 * tangent plane, stays above this. */
#define CFM_RESOLVED_COSINE 0.83

/* In cells. Closer sections in 2-D add cost and no accuracy. */
#define CFM_SECTION_SPACING_2D 0.41

/* How a kind of fit places its sections. */
typedef struct {
    const cfm_sites *candidates; /* for their centres */
    double spacing;              /* the least between two, in the tiling's units */
    /* The side of a square, and the way to move its points to the surface. If these are NULL, they
     * are a bin's diagonal and Newton's method. */
    double (*side)(const cfm_level_set *level_set);
    void (*lift)(const cfm_level_set *level_set, const cfm_grid *grid, const cfm_site *section,
                 double side, cfm_projection *projections, int count);
} cfm_section_rule;

cfm_status cfm_sections_place(cfm_work *work, const cfm_geometry *geometry, const cfm_sites *sites,
                              cfm_section_rule rule, cfm_sections *sections);
void cfm_sections_release(cfm_sections *sections);

static inline size_t cfm_sections_count_points(const cfm_sections *sections)
{
    return sections->sites.count * (size_t)sections->points_each;
}

static inline int cfm_sections_surface_of(const cfm_sections *sections, size_t point)
{
    return sections->sites.items[point / (size_t)sections->points_each].surface;
}

/* Calls `visit`, on many threads, on groups of sections of one surface whose points fit a batch. */
void cfm_sections_visit(cfm_pool *pool, const cfm_sections *sections, cfm_site_visitor visit,
                        void *shared);

/* The points of such a group that are not void, and their numbers. Each section has at least one.
 */
void cfm_sections_batch(const cfm_sections *sections, const size_t *group, int count,
                        cfm_points *points, size_t *numbers);

/* Point `number` of the product of Gauss rules of `order` (1 to 4) points on [-1/2, 1/2], over
 * `axes` axes. Returns its weight. */
double cfm_gauss_point(int order, int axes, int number, double at[3]);

/* Whether a point is no more than a cell beyond the walls, where data may still be read. */
bool cfm_point_is_near_box(const cfm_grid *grid, const double x[3]);

#endif
