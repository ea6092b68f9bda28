/* Polygons, meshes and spheres as fields and as level sets. The field is only the description; a
 * level set builds a solid from it, which knows the signed distance from its surface. */
#ifndef CFM_FIELDS_SHAPES_SHAPE_H
#define CFM_FIELDS_SHAPES_SHAPE_H

#include "core/fields/level_set_kind.h"
#include "core/fields/shapes/tree.h"

/* In cells: phi is cut off here, beyond where any scheme looks, which keeps searches short. */
#define CFM_SHAPE_REACH 8.0

/* An item, its copy in a tree, and its share of the tree and of the work to build it. */
enum { CFM_SPHERE_BYTES = 128, CFM_FACET_BYTES = 240 };

typedef struct {
    cfm_field field;
    cfm_outline outline;
    int dim;
    size_t count;
    double probe;
    double *numbers; /* as in cfm_problem_add_shape */
} cfm_shape;

/* The derivatives of phi at a point: its gradient is `normal`, and its Hessian is
 * bend (I - normal normal^T - flatness tangent tangent^T). */
typedef struct {
    double normal[3];
    double bend, flatness, tangent[3];
} cfm_distance;

typedef struct cfm_solid cfm_solid;

typedef struct {
    /* phi, which is at most the distance from the surface, and is cut off at `limit` on either
     * side. Unless `details` is NULL, it is filled; it starts as zeros. */
    double (*distance)(const cfm_solid *solid, const double x[3], double limit,
                       cfm_distance *details);
    void (*warn)(const cfm_solid *solid, const cfm_warning_subject *subject); /* or NULL */
    void (*release)(cfm_solid *solid);
} cfm_solid_kind;

/* A kind's own struct starts with this. */
struct cfm_solid {
    const cfm_solid_kind *kind;
    cfm_extent extent; /* nothing beyond it is inside */
    double slack;      /* by how much phi may exceed the distance after all */
};

/* These make the solid of a level set's field, and note its corners and suspects in the level set.
 * The caller releases and frees *solid if it is set, after failure too. */
cfm_status cfm_facets_create(cfm_work *work, cfm_level_set *level_set, cfm_solid **solid);
cfm_status cfm_spheres_create(cfm_work *work, cfm_level_set *level_set, cfm_solid **solid);

cfm_status cfm_shape_create_level_set(cfm_work *work, const cfm_level_set *common,
                                      cfm_level_set **level_set);

cfm_interface_measure cfm_shape_measure(const cfm_field *field, const cfm_grid *grid,
                                        double seconds);

/* The grid's box, and `margin` around it. */
static inline cfm_extent cfm_grid_extent(const cfm_grid *grid, double margin)
{
    cfm_extent box = {0};
    for (int k = 0; k < grid->dim; k++) {
        box.min[k] = grid->min[k] - margin;
        box.max[k] = grid->max[k] + margin;
    }
    return box;
}

static inline bool cfm_extent_holds(const cfm_extent *box, const double x[3])
{
    return cfm_extents_meet(box, &(cfm_extent){{x[0], x[1], x[2]}, {x[0], x[1], x[2]}});
}

#endif
