/* A union of spheres has phi = the least of |x - centre| - radius.
 *
 * With a probe, the solid is what no probe can reach: phi = probe - (the distance to the nearest
 * place that a probe's centre can go). That place is straight out from the sphere that gave the
 * least, unless a neighbour covers it there, and is then on an arc of the accessible surface. */
#include "core/fields/shapes/accessible.h"

#include <stdlib.h>
#include <string.h>

/* Relative to a radius: a sphere that sticks out of another by less is a copy of it. */
#define SAME_SPHERE 1e-9

typedef struct {
    cfm_solid solid;
    double probe;
    cfm_tree tree;
    cfm_accessible_surface accessible; /* with a probe */
} spheres;

static void bound(const void *item, cfm_extent *box)
{
    const cfm_sphere *sphere = item;
    for (int k = 0; k < 3; k++) {
        box->min[k] = sphere->centre[k] - sphere->radius;
        box->max[k] = sphere->centre[k] + sphere->radius;
    }
}

static double distance_to_sphere(const void *item, const double x[3])
{
    const cfm_sphere *sphere = item;
    return sqrt(cfm_squared_distance(x, sphere->centre)) - sphere->radius;
}

static const cfm_item_type sphere_type = {bound, distance_to_sphere};

static double distance(const cfm_solid *solid, const double x[3], double limit,
                       cfm_distance *details)
{
    const spheres *own = (const spheres *)solid;
    double phi = cfm_max(limit, own->probe);
    const cfm_sphere *nearest = cfm_tree_nearest(&own->tree, x, &phi);
    if (!nearest || phi <= -limit)
        return nearest ? -limit : limit;
    double outwards[3];
    cfm_subtract(x, nearest->centre, outwards);
    size_t number = (size_t)(nearest - (const cfm_sphere *)own->tree.items.items);
    if (own->probe > 0 && phi < own->probe &&
        !cfm_accessible_is_exposed(&own->accessible, number, outwards, phi + nearest->radius)) {
        double farthest = own->probe + limit;
        double found = cfm_accessible_distance_to_arcs(&own->accessible, x, farthest, details);
        return found < farthest ? cfm_min(own->probe - found, limit) : -limit;
    }
    if (details) {
        memcpy(details->normal, outwards, sizeof outwards);
        details->bend = 1 / cfm_normalise(details->normal);
    }
    return cfm_min(phi, limit);
}

static void release(cfm_solid *solid)
{
    spheres *own = (spheres *)solid;
    cfm_tree_release(&own->tree);
    cfm_accessible_release(&own->accessible);
}

/* A sphere, and its images across periodic seams, as far as they can matter within `near`. */
static void append_images(const cfm_grid *grid, const cfm_extent *near, cfm_sphere sphere,
                          cfm_list *out)
{
    int steps[3];
    for (steps[0] = -grid->periodic[0]; steps[0] <= grid->periodic[0]; steps[0]++)
        for (steps[1] = -grid->periodic[1]; steps[1] <= grid->periodic[1]; steps[1]++)
            for (steps[2] = -grid->periodic[2]; steps[2] <= grid->periodic[2]; steps[2]++) {
                cfm_sphere image = sphere;
                cfm_extent box;
                for (int k = 0; k < grid->dim; k++)
                    image.centre[k] = cfm_grid_wrap_coordinate(grid, k, sphere.centre[k]) +
                                      steps[k] * (grid->max[k] - grid->min[k]);
                bound(&image, &box);
                if (cfm_extents_meet(&box, near))
                    cfm_list_append(out, &image);
            }
}

static cfm_status gather(cfm_work *work, const cfm_level_set *level_set, spheres *own)
{
    const cfm_shape *shape = (const cfm_shape *)level_set->field;
    const cfm_grid *grid = &level_set->grid;
    cfm_extent near =
        cfm_grid_extent(grid, 2 * own->probe + CFM_SHAPE_REACH * cfm_grid_largest_spacing(grid));
    cfm_list list = CFM_LIST(cfm_sphere);
    cfm_status status = CFM_OK;
    for (size_t i = 0; i < shape->count && !status; i++) {
        const double *row = shape->numbers + i * (size_t)(grid->dim + 1);
        cfm_sphere sphere = {{row[0], row[1], grid->dim == 3 ? row[2] : 0}, row[grid->dim]};
        size_t before = list.count;
        if (sphere.radius > 0)
            append_images(grid, &near, sphere, &list);
        status = cfm_work_claim(work, (double)(list.count - before) * CFM_SPHERE_BYTES);
    }
    if (!status && !cfm_tree_build(&own->tree, &sphere_type, &list))
        status = cfm_fail_memory(work->error);
    free(list.items);
    return status;
}

/* ---- Creases and specks ---- */

typedef struct {
    const cfm_sphere *own;
    double probe;
    bool hidden; /* within another */
    bool meets;
    double at[3];
} encounter;

static bool meet(void *user, const void *item)
{
    encounter *e = user;
    const cfm_sphere *other = item;
    double apart = sqrt(cfm_squared_distance(e->own->centre, other->centre));
    double slack = SAME_SPHERE * other->radius;
    if (apart <= fabs(e->own->radius - other->radius) + slack) {
        e->hidden =
            other->radius > e->own->radius || (other->radius == e->own->radius && other < e->own);
    } else if (apart <= e->own->radius + other->radius + 2 * e->probe + slack) {
        double share = (apart + e->own->radius - other->radius) / (2 * apart);
        e->meets = true;
        for (int k = 0; k < 3; k++)
            e->at[k] = e->own->centre[k] + share * (other->centre[k] - e->own->centre[k]);
    }
    return !e->hidden;
}

/* Spheres that meet make a crease, or with a probe a jump in curvature. Without any, one that is
 * smaller than a cell could lie between the nodes. */
static void find_creases(const spheres *own, cfm_level_set *level_set)
{
    const cfm_sphere *all = own->tree.items.items;
    double spacing = cfm_grid_largest_spacing(&level_set->grid);
    cfm_extent near = cfm_grid_extent(&level_set->grid, 2 * own->probe);
    for (size_t i = 0; i < own->tree.items.count && !level_set->has_corners; i++) {
        encounter e = {.own = &all[i], .probe = own->probe};
        cfm_sphere grown = all[i];
        cfm_extent box;
        bound(&grown, &box);
        if (!cfm_extents_meet(&box, &near))
            continue;
        grown.radius += 2 * own->probe;
        bound(&grown, &box);
        cfm_tree_visit(&own->tree, &box, meet, &e);
        level_set->has_corners = e.meets && !e.hidden;
        memcpy(level_set->corner, e.at, sizeof e.at);
        const double *centre = all[i].centre;
        if (all[i].radius < spacing && !e.hidden)
            cfm_list_append(&level_set->suspects,
                            (double[3]){centre[0] + all[i].radius, centre[1], centre[2]});
    }
}

cfm_status cfm_spheres_create(cfm_work *work, cfm_level_set *level_set, cfm_solid **solid)
{
    static const cfm_solid_kind kind = {distance, NULL, release};
    const cfm_shape *shape = (const cfm_shape *)level_set->field;
    spheres *own = calloc(1, sizeof *own);
    *solid = (cfm_solid *)own;
    if (!own)
        return cfm_fail_memory(work->error);
    own->solid.kind = &kind;
    own->probe = shape->probe;
    cfm_status status = gather(work, level_set, own);
    if (status)
        return status;
    own->solid.extent = cfm_tree_extent(&own->tree); /* a probe reaches all beyond their hull */
    find_creases(own, level_set);
    return own->probe > 0 ? cfm_accessible_build(work, shape, &own->tree, &own->accessible)
                          : CFM_OK;
}
