/* A polygon or a mesh as a solid. It is inside wherever its facets wind around a point, and |phi|
 * is the distance from those that are not buried where solids overlap or touch. */
#include "core/fields/shapes/exposure.h"
#include "core/fields/shapes/mesh.h"
#include "core/fields/shapes/weld.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* Relative to its coordinates: a point this near to a facet is on it. */
#define ON_FACET (16 * DBL_EPSILON)

/* In faces of a cell: holes that add up to less than the first are cracks between faces that do not
 * share their corners, and up to the second they change little. */
#define CRACK_AREA 0.01
#define SMALL_HOLE_AREA 1.0

/* Points of the surface that a scheme may check that it has found. */
enum { MOST_SUSPECTS = 4096 };

typedef struct {
    cfm_solid solid;
    int dim;
    cfm_tree all;
    cfm_tree exposed; /* unset if all of them are */
    double contact;
    double hole_area, hole_at[3]; /* in faces of a cell */
    double lost_at[3];            /* as in cfm_shells_orient */
} facets;

static const cfm_tree *surface_of(const facets *own)
{
    return own->exposed.type ? &own->exposed : &own->all;
}

/* A point has the side of any that is nearer to it than the surface is. A step in a skew direction
 * leaves the seam between solids that touch, which grids often lie in. */
static bool is_inside(const facets *own, const double x[3], double clearance)
{
    static const double skew[3] = {0.4142, 0.5774, 0.3090};
    double step = cfm_min(clearance, 4 * own->contact);
    double moved[3] = {0};
    for (int k = 0; k < 3; k++)
        moved[k] = k < own->dim ? x[k] + step * skew[k] : 0;
    return cfm_facets_winding(own->dim, &own->all, moved, CFM_NO_SHELL);
}

/* Close to the surface, the way from the foot is lost in rounding, and the facet's normal serves.
 */
static void find_normal(const facets *own, const cfm_facet *facet, const double x[3], double phi,
                        double normal[3])
{
    double foot[3] = {0};
    cfm_facet_foot(facet, x, foot);
    cfm_subtract(x, foot, normal);
    bool backwards = phi < 0;
    if (fabs(phi) < own->contact) {
        cfm_facet_area(own->dim, facet, normal);
        cfm_normalise(normal);
        cfm_facet_centroid(own->dim, facet, foot);
        for (int k = 0; k < 3; k++)
            foot[k] += own->contact * normal[k];
        backwards = cfm_facets_winding(own->dim, &own->all, foot, CFM_NO_SHELL);
    }
    cfm_normalise(normal);
    for (int k = 0; backwards && k < 3; k++)
        normal[k] = -normal[k];
}

static double distance(const cfm_solid *solid, const double x[3], double limit,
                       cfm_distance *details)
{
    const facets *own = (const facets *)solid;
    double phi = limit;
    const cfm_facet *nearest = cfm_tree_nearest(surface_of(own), x, &phi);
    if (nearest &&
        phi <= ON_FACET * (fabs(x[0]) + fabs(x[1]) + fabs(x[2]) + own->contact / CFM_WELD_DISTANCE))
        phi = 0;
    else if (is_inside(own, x, phi))
        phi = -phi;
    if (nearest && details)
        find_normal(own, nearest, x, phi, details->normal);
    return phi;
}

static void warn(const cfm_solid *solid, const cfm_warning_subject *subject)
{
    const facets *own = (const facets *)solid;
    if (own->hole_area > CRACK_AREA)
        cfm_warn(
            subject->warnings, "open_mesh",
            own->hole_area > SMALL_HOLE_AREA ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR,
            subject->interface, own->hole_at,
            "The mesh of %s is not closed: it has a hole near %s. Its holes were filled with "
            "flat pieces, as large as %.3g faces of a cell in all. Export the part as a closed "
            "solid, or mend it in a mesh editor.",
            subject->name, cfm_format_point(own->dim, own->hole_at).text, own->hole_area);
    if (!isnan(own->lost_at[0]))
        cfm_warn(
            subject->warnings, "inner_shell", CFM_SEVERITY_MAJOR, subject->interface, own->lost_at,
            "The mesh of %s has a shell near %s that lies within another and faces the same way, "
            "so it has no effect. For a cavity, turn its faces inwards; for another material, "
            "make it an interface of its own.",
            subject->name, cfm_format_point(own->dim, own->lost_at).text);
    if (subject->uses_kappa)
        cfm_warn(subject->warnings, "flat_facets", CFM_SEVERITY_MAJOR, subject->interface, NULL,
                 "The faces of %s are flat, so kappa is 0 on them. Give the shape as a formula, as "
                 "spheres or as samples of its signed distance.",
                 subject->name);
}

static void release(cfm_solid *solid)
{
    facets *own = (facets *)solid;
    cfm_tree_release(&own->all);
    cfm_tree_release(&own->exposed);
}

/* ---- Building ---- */

static void list_edges(const cfm_shape *polygon, cfm_list *list)
{
    for (size_t i = 0; i < polygon->count; i++) {
        const double *from = polygon->numbers + 2 * i;
        const double *to = polygon->numbers + 2 * ((i + 1) % polygon->count);
        if (from[0] != to[0] || from[1] != to[1])
            cfm_list_append(list, &(cfm_facet){{{from[0], from[1]}, {to[0], to[1]}, {to[0], to[1]}},
                                               .weight = 1});
    }
}

static cfm_status find_surface(cfm_work *work, const cfm_grid *grid, facets *own)
{
    cfm_list list = CFM_LIST(cfm_facet);
    cfm_status status = cfm_facets_expose(work, grid, &own->all, &list);
    if (!status && !cfm_tree_build(&own->exposed, &cfm_facet_type, &list))
        status = cfm_fail_memory(work->error);
    free(list.items);
    own->solid.slack = CFM_SMALLEST_PIECE * cfm_grid_largest_spacing(grid);
    return status;
}

/* Notes the holes, a corner and some suspects, from the facets that reach into the box. */
static void inspect(facets *own, cfm_level_set *level_set)
{
    const cfm_list *list = &surface_of(own)->items;
    double spacing = cfm_grid_largest_spacing(&level_set->grid);
    cfm_extent grid = cfm_grid_extent(&level_set->grid, 0);
    double largest_hole = 0;
    for (size_t i = 0; i < list->count; i++) {
        const cfm_facet *facet = (const cfm_facet *)list->items + i;
        cfm_extent box;
        double centroid[3];
        double area[3];
        cfm_facet_type.bound(facet, &box);
        if (!cfm_extents_meet(&box, &grid))
            continue;
        if (cfm_extent_holds(&grid, facet->corner[0]) ||
            (own->dim == 3 && !level_set->has_corners)) {
            level_set->has_corners = true;
            memcpy(level_set->corner, facet->corner[0], sizeof level_set->corner);
        }
        cfm_facet_centroid(own->dim, facet, centroid);
        if (i % (1 + list->count / MOST_SUSPECTS) == 0)
            cfm_list_append(&level_set->suspects, centroid);
        cfm_facet_area(own->dim, facet, area);
        double hole = facet->fills_hole ? sqrt(cfm_dot(area, area)) / (spacing * spacing) : 0;
        own->hole_area += hole;
        if (hole > largest_hole)
            memcpy(own->hole_at, centroid, sizeof centroid);
        largest_hole = cfm_max(hole, largest_hole);
    }
}

static cfm_status build(cfm_work *work, const cfm_shape *shape, const cfm_grid *grid, facets *own)
{
    cfm_list list = CFM_LIST(cfm_facet);
    cfm_mesh_topology topology = {1, false}; /* a polygon may run over itself */
    bool done = true;
    if (own->dim == 2)
        list_edges(shape, &list);
    else
        done = cfm_mesh_close(shape->numbers, shape->count, &list, &topology);
    done = done && cfm_tree_build(&own->all, &cfm_facet_type, &list) &&
           (topology.shells < 2 || cfm_shells_orient(&own->all, topology.shells, own->lost_at));
    free(list.items);
    if (!done)
        return cfm_fail_memory(work->error);
    own->contact = cfm_facets_contact(&own->all);
    own->solid.extent = cfm_tree_extent(&own->all);
    bool may_bury = topology.shells > 1 || !topology.is_manifold;
    return may_bury ? find_surface(work, grid, own) : CFM_OK;
}

cfm_status cfm_facets_create(cfm_work *work, cfm_level_set *level_set, cfm_solid **solid)
{
    static const cfm_solid_kind kind = {distance, warn, release};
    const cfm_shape *shape = (const cfm_shape *)level_set->field;
    facets *own = malloc(sizeof *own);
    *solid = (cfm_solid *)own;
    if (!own)
        return cfm_fail_memory(work->error);
    *own = (facets){.solid.kind = &kind, .dim = shape->dim, .lost_at = {NAN}};
    cfm_status status = cfm_work_claim(work, (double)shape->count * CFM_FACET_BYTES);
    if (!status)
        status = build(work, shape, &level_set->grid, own);
    if (status)
        return status;
    if (surface_of(own)->items.count == 0)
        return cfm_fail(work->error, CFM_INVALID, shape->field.place, "%s",
                        own->dim == 2
                            ? "this polygon encloses no area: list its corners in order around it"
                            : "this mesh encloses no volume, even with its holes filled: export "
                              "the part as a closed solid, and give a sheet a thickness");
    inspect(own, level_set);
    return CFM_OK;
}
