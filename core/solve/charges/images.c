#include "core/solve/charges/images.h"

#include "core/geometry/projection.h"
#include "core/problem/coefficients.h"

/* In cells, by order. Data from a charge d cells away leave an error of about d^-order. */
static const int SURFACE_REACH[3] = {2, 6, 6};
#define WALL_REACH 16.0

/* A wall's own data may be the charge's potential, which an image would only spoil. */
#define VARYING_WALL_REACH 5.0

/* An image must lie this share of its depth from every part of the surface. */
#define LEAST_CLEARANCE 0.6

/* Of curvature times distance. Beyond it the surface is nothing like a plane to the charge. */
#define MOST_BEND 0.5

/* In cells: data from a charge that is nearer, and has no exact image, are not resolved. */
#define UNRESOLVED_DISTANCE 1.0

enum { PROJECTION_STEPS = 5, CHARGES_BETWEEN_REPORTS = 1024 };

typedef struct {
    int surface, side; /* the charge's side of it */
    double at[3];      /* the nearest point */
    double normal[3];  /* towards the charge */
    double distance;
    double bend; /* mean curvature times distance, positive where the far side is convex */
} foot;

/* Looks along one line of nodes for one of another zone that is nearer than *least, squared. */
static void search_line(const cfm_zones *zones, int zone, const double point[3], const int first[3],
                        int count, double *least, int *other)
{
    const cfm_grid *grid = &zones->grid;
    int last = grid->dim == 3 ? 2 : 1;
    int index[3] = {0};
    double across = 0;
    for (int k = 0; k < last; k++) {
        index[k] = cfm_grid_wrap(grid, k, first[k]);
        across += pow(grid->min[k] + first[k] * grid->spacing[k] - point[k], 2);
        if (index[k] < 0 || index[k] >= grid->shape[k] || across >= *least)
            return;
    }
    const uint16_t *line = zones->of_node + cfm_grid_node(grid, index);
    for (int j = first[last]; j < first[last] + count; j++) {
        int node = cfm_grid_wrap(grid, last, j);
        if (node < 0 || node >= grid->shape[last] || line[node] == zone)
            continue;
        double square = across + pow(grid->min[last] + j * grid->spacing[last] - point[last], 2);
        *other = square < *least ? line[node] : *other;
        *least = cfm_min(square, *least);
    }
}

/* The surface of a zone that has the nearest node beyond it, within `reach` cells; or 0. */
static int nearest_surface(const cfm_zones *zones, int zone, const double point[3], int reach)
{
    const cfm_grid *grid = &zones->grid;
    int across = 2 * reach + 3;
    int other = zone;
    int corner[3];
    double least = pow((reach + 1) * cfm_grid_largest_spacing(grid), 2);
    for (int k = 0; k < 3; k++)
        corner[k] = cfm_nearest_node(grid, k, point[k]) - reach - 1;
    for (int i = 0; i < across; i++)
        for (int j = 0; j < (grid->dim == 3 ? across : 1); j++)
            search_line(zones, zone, point, (int[3]){corner[0] + i, corner[1] + j, corner[2]},
                        across, &least, &other);
    if (other == zone)
        return 0;
    if (!cfm_zone_within(zones, other, zone))
        return zone;
    while (zones->items[other].parent != zone)
        other = zones->items[other].parent;
    return other;
}

/* The mean of the principal curvatures, from the turn of the normal over a fraction of a cell. */
static double mean_curvature(const cfm_problem *problem, const cfm_level_set *level_set,
                             const double at[3], const double normal[3])
{
    int dim = problem->grid.dim;
    double step = cfm_grid_largest_spacing(&problem->grid) / 4;
    double tangents[2][3];
    double sum = 0;
    cfm_tangents(dim, normal, tangents);
    for (int t = 0; t < 2 * (dim - 1); t++) {
        double sign = t % 2 ? -1 : 1;
        double moved[3];
        double turned[3];
        for (int k = 0; k < 3; k++)
            moved[k] = at[k] + sign * step * tangents[t / 2][k];
        cfm_distance_and_normal(level_set, moved, turned);
        sum += sign * cfm_dot(turned, tangents[t / 2]) / step;
    }
    return sum / (2 * (dim - 1));
}

static bool find_foot(const cfm_charges *charges, int zone, const double point[3], int reach,
                      foot *found)
{
    int surface = nearest_surface(&charges->geometry->zones, zone, point, reach);
    if (!surface)
        return false;
    const cfm_level_set *level_set = cfm_surface_level_set(charges->geometry, surface);
    *found = (foot){surface, surface == zone, .at = {point[0], point[1], point[2]}};
    for (int step = 0; step < PROJECTION_STEPS; step++) {
        double depth = cfm_distance_and_normal(level_set, found->at, found->normal);
        if (!isfinite(depth))
            return false;
        for (int k = 0; k < 3; k++)
            depth += (point[k] - found->at[k]) * found->normal[k];
        for (int k = 0; k < 3; k++)
            found->at[k] = point[k] - depth * found->normal[k];
        found->distance = fabs(depth);
    }
    double sign = found->side == CFM_INSIDE ? -1 : 1;
    found->bend = sign * found->distance *
                  mean_curvature(charges->problem, level_set, found->at, found->normal);
    for (int k = 0; k < 3; k++)
        found->normal[k] *= sign;
    return found->distance <= reach * cfm_grid_largest_spacing(&charges->problem->grid);
}

static cfm_points batch_of_one(const double at[3], const double normal[3])
{
    return (cfm_points){.count = 1,
                        .x = {{at[0]}, {at[1]}, {at[2]}},
                        .normal = {{normal[0]}, {normal[1]}, {normal[2]}}};
}

/* Of a condition a u + b du/dn, on the scale of the distance: -1 for a value and 1 for a slope. */
static double reflection_of(double value, double slope, double distance)
{
    return slope == 0 ? -1 : (slope - value * distance) / (slope + value * distance);
}

/* The image's charge over the original's, in the tangent plane, and the same for the one that the
 * far side sees. A resistance is in series with the far side. */
static void find_reflection(const cfm_charges *charges, const cfm_sides *sides, const foot *near,
                            double *reflected, double *transmitted)
{
    cfm_points points = batch_of_one(near->at, near->normal);
    cfm_condition conditions[1][2];
    double beta[2];
    cfm_sides_read_conditions(charges->problem, sides, &points, conditions);
    for (int side = 0; side < 2; side++)
        beta[side] = cfm_known_beta_at(&charges->known[sides->region[side]], near->at);
    double own = beta[near->side];
    double other = beta[!near->side];
    double length = fmax(near->distance, CFM_ON_SURFACE * charges->problem->grid.spacing[0]);
    if (cfm_sides_only_solved(sides) >= 0) {
        *reflected = reflection_of(fabs(conditions[0][0].value[near->side]),
                                   fabs(conditions[0][0].flux[near->side]) * own, length);
        *transmitted = 0;
        return;
    }
    double resistance = fabs(conditions[0][0].flux[CFM_OUTSIDE]);
    *reflected = reflection_of(1, own * (length / other + resistance), length);
    *transmitted = 1 - *reflected;
}

static bool takes_images(const cfm_known *known, int order)
{
    return !cfm_material_is_tensor(known->material) &&
           (known->kind == CFM_MEDIUM_UNIFORM || (known->kind == CFM_MEDIUM_SMOOTH && order == 2));
}

static bool is_in_box(const cfm_problem *problem, const double point[3])
{
    bool within = true;
    for (int k = 0; k < problem->grid.dim; k++)
        within = within && (problem->grid.periodic[k] ||
                            (point[k] > problem->grid.min[k] && point[k] < problem->grid.max[k]));
    return within;
}

/* Beyond an open wall, an image would be in the region's own space. */
static bool is_clear_of(const cfm_charges *charges, int region, const foot *near,
                        const double image[3], double depth)
{
    const cfm_problem *problem = charges->problem;
    const cfm_geometry *geometry = charges->geometry;
    double cell = cfm_grid_largest_spacing(&problem->grid);
    double wrapped[3];
    for (int k = 0; k < 3; k++)
        wrapped[k] = cfm_grid_wrap_coordinate(&problem->grid, k, image[k]);
    if (problem->axisymmetric && fabs(image[0]) > CFM_ON_SURFACE * cell)
        return false;
    if (near->distance < CFM_ON_SURFACE * cell)
        return true;
    if (!problem->axisymmetric && !is_in_box(problem, image))
        return !cfm_problem_is_open(problem);
    return geometry->zones.items[cfm_geometry_zone_of(geometry, wrapped)].region != region &&
           fabs(cfm_signed_distance(cfm_surface_level_set(geometry, near->surface), wrapped)) >
               LEAST_CLEARANCE * depth;
}

/* Kelvin's image, in the sphere that fits the surface. Returns whether it leaves nothing. */
static bool mirror_in_surface(cfm_charges *charges, const cfm_charge *charge, const foot *near,
                              int order, bool *mirrored)
{
    cfm_sides sides = cfm_surface_sides(charges->geometry, near->surface);
    cfm_known *own = &charges->known[sides.region[near->side]];
    cfm_known *other = &charges->known[sides.region[!near->side]];
    double shrink = 1 / (1 + near->bend);
    double reflected = 0;
    double transmitted = 0;
    cfm_charge image = {0};
    for (int k = 0; k < 3; k++)
        image.at[k] = near->at[k] - shrink * near->distance * near->normal[k];
    *mirrored =
        fabs(near->bend) < MOST_BEND && takes_images(own, order) &&
        is_clear_of(charges, sides.region[near->side], near, image.at, shrink * near->distance);
    if (*mirrored)
        find_reflection(charges, &sides, near, &reflected, &transmitted);
    if (!*mirrored || !isfinite(reflected))
        return false;
    image.charge = reflected * charge->charge / sqrt(cfm_known_beta_at(own, charge->at)) *
                   (own->plan.kernel.dim == 3 ? shrink : 1);
    if (reflected != 0)
        cfm_list_append(&own->sources, &image);
    image = *charge;
    image.charge *= transmitted / sqrt(cfm_known_beta_at(other, near->at));
    if (transmitted != 0 && takes_images(other, order))
        cfm_list_append(&other->sources, &image);
    return fabs(near->bend) < CFM_ON_SURFACE && (transmitted == 0 || takes_images(other, order));
}

static cfm_status reflect_in_surfaces(cfm_work *work, cfm_charges *charges, int order)
{
    const cfm_problem *problem = charges->problem;
    /* In the plane, the image is exact for a circle too. */
    cfm_severity if_mirrored =
        charges->known[0].plan.kernel.dim == 2 ? CFM_SEVERITY_NOTE : CFM_SEVERITY_MINOR;
    cfm_status status = CFM_OK;
    for (size_t j = 0; j < problem->charge_count && !status; j++) {
        const cfm_charge *charge = &problem->charges[j];
        cfm_placed_charge *placed = &charges->placed[j];
        foot near;
        if (j % CHARGES_BETWEEN_REPORTS == 0)
            status = cfm_work_report(work, "charges", 0);
        if (charge->charge == 0 ||
            !find_foot(charges, placed->zone, charge->at, SURFACE_REACH[order / 2 - 1], &near))
            continue;
        placed->interface = charges->geometry->zones.items[near.surface].interface;
        placed->distance = near.distance / cfm_grid_largest_spacing(&problem->grid);
        bool mirrored = false;
        bool exact = !placed->spread && mirror_in_surface(charges, charge, &near, order, &mirrored);
        if (!exact && placed->distance < UNRESOLVED_DISTANCE * (1 + placed->spread))
            cfm_warn(work->warnings, "charge_near_surface",
                     mirrored ? if_mirrored : CFM_SEVERITY_MAJOR, placed->interface, charge->at,
                     "Charge %zu is %.2g cells from %s, so u near it and its reaction potential "
                     "are less accurate than the rest. Refine the grid, or set "
                     "solver.estimate_error.",
                     j, placed->distance,
                     cfm_problem_name_interface(problem, placed->interface).text);
    }
    return status;
}

/* Also of earlier images, which serves the corners. */
static void reflect_in_face(cfm_charges *charges, cfm_known *known, int face)
{
    const cfm_problem *problem = charges->problem;
    int axis = face / 2;
    double plane = cfm_problem_face(problem, axis, face % 2);
    bool constant = cfm_field_get_traits(problem->walls[axis][face % 2].value)->constant;
    double reach = (constant ? WALL_REACH : VARYING_WALL_REACH) * problem->grid.spacing[axis];
    for (size_t j = 0, count = known->sources.count; j < count; j++) {
        cfm_charge image = ((cfm_charge *)known->sources.items)[j];
        double distance = (face % 2 ? -1 : 1) * (image.at[axis] - plane);
        if (distance < 0 || distance > reach)
            continue;
        double nearest[3];
        for (int k = 0; k < 3; k++)
            nearest[k] = k == axis
                             ? plane
                             : fmin(fmax(image.at[k], problem->grid.min[k]), problem->grid.max[k]);
        cfm_points points = batch_of_one(nearest, nearest);
        cfm_wall_condition condition;
        cfm_wall_read(problem, &problem->walls[axis][face % 2], &points, &condition);
        image.at[axis] = 2 * plane - image.at[axis];
        image.charge *= reflection_of(condition.value, condition.slope, distance);
        if (isfinite(image.charge))
            cfm_list_append(&known->sources, &image);
    }
}

static void note_face(cfm_charges *charges, int face)
{
    const cfm_problem *problem = charges->problem;
    int axis = face / 2;
    for (size_t j = 0; j < problem->charge_count; j++) {
        cfm_placed_charge *placed = &charges->placed[j];
        double cells =
            fabs(problem->charges[j].at[axis] - cfm_problem_face(problem, axis, face % 2)) /
            problem->grid.spacing[axis];
        if (cells < fmin(placed->distance, WALL_REACH) && !(problem->axisymmetric && face == 0))
            *placed = (cfm_placed_charge){placed->zone, placed->spread, -1, face, cells};
    }
}

cfm_status cfm_images_add(cfm_work *work, cfm_charges *charges, int order)
{
    const cfm_problem *problem = charges->problem;
    cfm_status status = problem->voxels ? CFM_OK : reflect_in_surfaces(work, charges, order);
    for (int face = 0; face < 2 * problem->grid.dim && !status; face++) {
        cfm_wall_kind kind = problem->walls[face / 2][face % 2].kind;
        if (kind != CFM_WALL_PERIODIC)
            note_face(charges, face);
        if (kind >= CFM_WALL_PERIODIC || (problem->axisymmetric && face < 2))
            continue;
        for (size_t region = 0; region < problem->region_count; region++)
            reflect_in_face(charges, &charges->known[region], face);
    }
    return status;
}
