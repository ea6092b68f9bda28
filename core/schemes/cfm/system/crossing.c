/* The facet across a crossed edge (facet.h) gives
 *
 *   integral of b over its part of the surface - integral of [f] over its sliver + stencil's part,
 *
 * where the last is the gap between the smoothed source and its mean over a cell, as a flux. */
#include "core/schemes/cfm/system/crossing.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/fits/continuation.h"
#include "core/schemes/cfm/quadrature/facet.h"

#include <string.h>

/* Gauss points. The ratio of betas multiplies the error, so they are more than the order needs. */
enum { POINTS_ACROSS_2D = 4, POINTS_ACROSS_3D = 3, DEPTH_POINTS = 3 };

typedef struct {
    const cfm_corrections *corrections;
    const cfm_cut_edge *crossing;
    size_t patch;
    const cfm_grid *grid;
    const cfm_surface_facet *facet;
    cfm_cloud *cloud; /* points at which to weigh [f] */
} face;

bool cfm_surface_carries_source(const cfm_corrections *corrections, int surface)
{
    const cfm_problem *problem = corrections->problem;
    cfm_sides sides = cfm_surface_sides(corrections->atlas->geometry, surface);
    bool found = cfm_surface_needs_sources(corrections, surface) ||
                 problem->media[sides.region[0]].known || problem->media[sides.region[1]].known;
    for (int k = 0; k < 3; k++) {
        found = found || !cfm_field_is_zero(problem->interfaces[sides.interface].flux[k]);
        for (int side = 0; side < 2; side++) {
            const cfm_wall *wall = &problem->walls[k][side];
            found = found || (wall->kind == CFM_WALL_NEUMANN && !cfm_field_is_zero(wall->value));
        }
    }
    return found;
}

static void weigh_source_at(const face *job, const double point[3], double weight)
{
    cfm_cloud_add(job->cloud, job->corrections, job->patch, point);
    job->cloud->weight[job->cloud->count - 1] = weight;
}

static void weigh_sliver(const face *job)
{
    cfm_rule rule;
    rule.count = 0;
    cfm_surface_facet_add_sliver(job->facet, DEPTH_POINTS, &rule);
    for (int p = 0; p < rule.count; p++)
        weigh_source_at(job, rule.x[p], -rule.weight[p]);
}

static double integrate_flux_jump(const face *job)
{
    const cfm_surface_facet *facet = job->facet;
    cfm_points points;
    points.count = facet->count;
    for (int p = 0; p < facet->count; p++) {
        cfm_points_set(&points, job->grid, p, facet->rays[p].x);
        for (int k = 0; k < 3; k++)
            points.normal[k][p] = facet->rays[p].normal[k];
    }
    double data[CFM_MAX_RAYS][2];
    cfm_sides sides = cfm_surface_sides(job->corrections->atlas->geometry, job->crossing->surface);
    cfm_sides_read_data(job->corrections->problem, &sides, &points, data);
    double sum = 0;
    for (int p = 0; p < facet->count; p++)
        sum += isfinite(data[p][1]) ? data[p][1] * facet->rays[p].area : 0;
    return sum;
}

/* Weighs the difference of [f] along the edge, moved by `shift` nodes along `axis`. */
static void weigh_difference(const face *job, int axis, int shift, double weight)
{
    const cfm_cut_edge *crossing = job->crossing;
    int index[3] = {crossing->inside[0], crossing->inside[1], crossing->inside[2]};
    double volume =
        job->grid->spacing[crossing->axis] * job->facet->extent[0] * job->facet->extent[1];
    index[axis] += shift;
    for (int end = 0; end < 2; end++, index[crossing->axis] += crossing->step) {
        double point[3];
        cfm_grid_position(job->grid, index, point);
        weigh_source_at(job, point, (end ? weight : -weight) * volume);
    }
}

/* Smoothing less the cell's mean is sum d_k / 24, and at order 6 also
 * (-7 sum d_k^2 + 54 sum_{k<l} d_k d_l) / 5760. */
static void weigh_stencil(const face *job)
{
    weigh_difference(job, 0, 0, 1.0 / 24);
    for (int k = 0; k < job->grid->dim && job->corrections->atlas->problem->order == 6; k++)
        for (int shift = -1; shift <= 1; shift++)
            weigh_difference(job, k, shift,
                             (k == job->crossing->axis ? -7.0 : 27.0) / 5760 * (shift ? 1 : -2));
}

static double sum_sources(const face *job)
{
    const cfm_corrections *corrections = job->corrections;
    const cfm_zones *zones = &corrections->atlas->zones;
    double values[CFM_MAX_CLOUD / 4] = {0};
    cfm_cloud_pad(job->cloud);
    double betas[2] = {cfm_material_beside(zones, job->crossing->surface, CFM_OUTSIDE)->beta,
                       -cfm_material_beside(zones, job->crossing->surface, CFM_INSIDE)->beta};
    for (int side = 0; side < 2; side++)
        cfm_term_add(corrections, CFM_SOURCE_TERM, job->patch, side, betas[side], job->cloud,
                     values);
    double sum = 0;
    for (int i = 0; i < job->cloud->count; i++)
        sum += values[i];
    return sum / (corrections->scale * corrections->scale);
}

/* beta g on one side of the edge, carried along its line: the value at the middle, and the rise. */
static void read_wall_flux(const face *job, const double *values, int wall_axis, int end,
                           double flux[2])
{
    const cfm_cut_edge *crossing = job->crossing;
    const cfm_zones *zones = &job->corrections->atlas->zones;
    int index[3] = {crossing->inside[0], crossing->inside[1], crossing->inside[2]};
    int near[3];
    int far[3];
    int away = end ? 1 : -1;
    index[crossing->axis] += end * crossing->step;
    cfm_grid_locate(job->grid, index, near);
    index[crossing->axis] += away * crossing->step;
    int zone = cfm_zone_at(zones, near);
    bool continues = cfm_grid_locate(job->grid, index, far) && cfm_zone_at(zones, far) == zone;
    double own = values[cfm_face_node(job->grid, wall_axis, near)];
    double change = continues ? values[cfm_face_node(job->grid, wall_axis, far)] - own : 0;
    flux[0] = zones->items[zone].material.beta * (own - change / 2);
    flux[1] = zones->items[zone].material.beta * change * away;
}

/* How far past the middle of the edge the surface lies, in edges. */
static double overshoot(const face *job, const cfm_level_set *level_set)
{
    const cfm_cut_edge *crossing = job->crossing;
    double h = job->grid->spacing[crossing->axis];
    double ends[2][3];
    cfm_projection projection;
    for (int end = 0; end < 2; end++) {
        cfm_grid_position(job->grid, crossing->inside, ends[end]);
        ends[end][crossing->axis] += end * crossing->step * h;
    }
    cfm_bisect(&(cfm_search){.grid = job->grid, level_set}, ends[0], ends[1], &projection);
    return fabs(projection.x[crossing->axis] - ends[0][crossing->axis]) / h - 0.5;
}

/* On a Neumann wall the body's footprint differs from the staircase's too. The edges along the two
 * tangents each measure that difference, and share it by the square of the normal. The sum of the
 * wall's terms also exceeds the integral of g, by (h_t^2 / 24 - h_n^2 / 12) times its slope. */
static double wall_source(const face *job, const cfm_walls *walls, const cfm_level_set *level_set,
                          int s)
{
    const cfm_cut_edge *crossing = job->crossing;
    int wall_axis = job->facet->sides[s];
    int side = cfm_wall_side(job->grid, wall_axis, crossing->inside);
    if (side < 0 || !walls->terms[wall_axis][side])
        return 0;
    double flux[2][2];
    for (int end = 0; end < 2; end++)
        read_wall_flux(job, walls->values[wall_axis][side], wall_axis, end, flux[end]);
    double jump = flux[1][0] - flux[0][0];
    double rise = flux[1][1] - flux[0][1];
    if (jump == 0 && rise == 0)
        return 0;
    double share = 0;
    for (int c = 0; c < 4; c++)
        if ((c >> s & 1) == side) {
            const double *m = job->facet->direction[c];
            share += m[crossing->axis] * m[crossing->axis] / cfm_dot(m, m) / 2;
        }
    double h = job->grid->spacing[crossing->axis];
    double excess = 1.0 / 24 - pow(job->grid->spacing[wall_axis] / h, 2) / 12;
    double beyond = overshoot(job, level_set);
    return h * job->facet->extent[1 - s] *
           (share * beyond * (jump + rise * beyond / 2) - excess * rise);
}

double cfm_crossing_source(const cfm_corrections *corrections, const cfm_walls *walls,
                           const cfm_crossing *crossing)
{
    const cfm_geometry *geometry = corrections->atlas->geometry;
    const cfm_level_set *level_set = cfm_surface_level_set(geometry, crossing->surface);
    cfm_domain box = cfm_domain_of_box(geometry, false);
    cfm_cut_edge edge = {.axis = crossing->axis, crossing->step, crossing->surface};
    cfm_surface_facet facet;
    cfm_cloud cloud;
    cloud.count = 0;
    memcpy(edge.inside, crossing->inside, sizeof edge.inside);
    cfm_surface_facet_lay(&box, &edge, box.grid->dim == 2 ? POINTS_ACROSS_2D : POINTS_ACROSS_3D,
                          &facet);
    face job = {corrections, &facet.edge, crossing->patch, box.grid, &facet, &cloud};
    double sum = integrate_flux_jump(&job);
    if (cfm_patch_has_sources(corrections, crossing->patch)) {
        weigh_sliver(&job);
        weigh_stencil(&job);
        sum += sum_sources(&job);
    }
    return sum + wall_source(&job, walls, level_set, 0) + wall_source(&job, walls, level_set, 1);
}
