/* The cells about a body's nodes form a staircase, with one face across each crossed edge. Moving
 * the points P of each face along a direction m, interpolated between the normals at its corners,
 * lays the faces on the surface with no gap; where they fold over, the Jacobian's sign cancels the
 * overlap. With J(t) = m . (P_1 + t m_1) x (P_2 + t m_2) and the surface at t = T, a face gives
 *
 *   integral of b J(T) / (n . m)  -  integral of [f] J(t) from 0 to T  +  stencil's part,
 *
 * where the last is the gap between the smoothed source and its mean over a cell, as a flux. */
#include "core/schemes/cfm/system/crossing.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/fits/jump_data.h"
#include "core/schemes/cfm/fits/source_fit.h"

#include <string.h>

enum { MAX_POINTS = 9, DEPTH_POINTS = 3 };

typedef struct {
    const cfm_corrections *corrections;
    const cfm_crossing *crossing;
    const cfm_grid *grid;
    int sides[2];        /* the face's axes, in right-handed order after the edge's */
    double corner[3];    /* its least one */
    double extent[2];    /* less where a wall cuts it; 1 along the absent axis in 2-D */
    double normal[4][3]; /* at its corners */
    cfm_cloud *cloud;    /* points at which to weigh [f] */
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

static void lay_face(face *job)
{
    const cfm_crossing *crossing = job->crossing;
    cfm_grid_position(job->grid, crossing->inside, job->corner);
    job->corner[crossing->axis] += crossing->step * job->grid->spacing[crossing->axis] / 2;
    for (int s = 0; s < 2; s++) {
        int axis = job->sides[s] = (crossing->axis + 1 + s) % 3;
        int wall = cfm_wall_side(job->grid, axis, crossing->inside);
        double h = job->grid->spacing[axis];
        job->corner[axis] -= wall == 0 ? 0 : h / 2;
        job->extent[s] = axis >= job->grid->dim ? 1 : wall >= 0 ? h / 2 : h;
    }
}

/* A corner on a wall moves within it, so that the faces end where the surface does. */
static void find_directions(face *job, const cfm_level_set *level_set)
{
    cfm_points points;
    cfm_values values;
    points.count = 4;
    for (int c = 0; c < 4; c++) {
        double x[3] = {job->corner[0], job->corner[1], job->corner[2]};
        for (int s = 0; s < 2; s++)
            x[job->sides[s]] += (c >> s & 1) && job->sides[s] < job->grid->dim ? job->extent[s] : 0;
        cfm_points_set(&points, job->grid, c, x);
    }
    cfm_level_set_evaluate(level_set, &points, 1, &values);
    for (int c = 0; c < 4; c++) {
        for (int k = 0; k < 3; k++)
            job->normal[c][k] = values.gradient[k][c];
        for (int s = 0; s < 2; s++)
            if (cfm_wall_side(job->grid, job->sides[s], job->crossing->inside) == (c >> s & 1))
                job->normal[c][job->sides[s]] = 0;
        if (isnan(cfm_normalise(job->normal[c])))
            for (int k = 0; k < 3; k++)
                job->normal[c][k] = k == job->crossing->axis ? job->crossing->step : 0;
    }
}

/* A Gauss point of the face, with the direction there and its two derivatives. */
typedef struct {
    double weight, start[3], m[3], slopes[2][3];
} ray;

static ray aim(const face *job, int number)
{
    double at[3];
    int dim = job->grid->dim;
    ray out = {.weight = cfm_gauss_point(dim == 2 ? 4 : 3, dim - 1, number, at)};
    double place[2];
    memcpy(out.start, job->corner, sizeof out.start);
    for (int s = 0; s < 2; s++) {
        place[s] = job->sides[s] < dim ? 0.5 + at[dim == 2 ? 0 : s] : 0;
        out.start[job->sides[s]] += place[s] * job->extent[s];
    }
    for (int c = 0; c < 4; c++) {
        double share[2] = {c & 1 ? place[0] : 1 - place[0], c & 2 ? place[1] : 1 - place[1]};
        for (int k = 0; k < 3; k++) {
            out.m[k] += share[0] * share[1] * job->normal[c][k];
            for (int s = 0; s < 2; s++)
                out.slopes[s][k] += (c >> s & 1 ? 1 : -1) * share[1 - s] * job->normal[c][k];
        }
    }
    return out;
}

/* The Gauss weight times J(t). */
static double jacobian(const face *job, const ray *along, double t)
{
    double edges[2][3];
    double area[3];
    for (int s = 0; s < 2; s++)
        for (int k = 0; k < 3; k++)
            edges[s][k] = t * along->slopes[s][k] + (k == job->sides[s] ? job->extent[s] : 0);
    cfm_cross(edges[0], edges[1], area);
    return along->weight * job->crossing->step * cfm_dot(along->m, area);
}

static void weigh_source_at(const face *job, const double point[3], double weight)
{
    cfm_cloud_add(job->cloud, job->corrections, job->crossing->patch, point);
    job->cloud->weight[job->cloud->count - 1] = weight;
}

static void weigh_sliver(const face *job, const ray *along, double depth)
{
    for (int p = 0; p < DEPTH_POINTS; p++) {
        double at[3];
        double weight = cfm_gauss_point(DEPTH_POINTS, 1, p, at);
        double t = (0.5 + at[0]) * depth;
        for (int k = 0; k < 3; k++)
            at[k] = along->start[k] + t * along->m[k];
        weigh_source_at(job, at, -weight * depth * jacobian(job, along, t));
    }
}

/* Returns the integral of b. A ray that misses, on a rough surface, ends where it starts. */
static double integrate(const face *job, const cfm_level_set *level_set)
{
    const cfm_atlas *atlas = job->corrections->atlas;
    int count = job->grid->dim == 2 ? 4 : MAX_POINTS;
    ray rays[MAX_POINTS];
    cfm_seeker seekers[MAX_POINTS];
    for (int p = 0; p < count; p++) {
        rays[p] = aim(job, p);
        memcpy(seekers[p].x, rays[p].start, sizeof seekers[p].x);
        memcpy(seekers[p].direction, rays[p].m, sizeof seekers[p].direction);
    }
    double unit = atlas->sites.tiling.unit;
    cfm_project(&(cfm_search){job->grid, level_set, false, 1e-10 * unit, 3 * unit}, seekers, count);
    cfm_surface_point points[MAX_POINTS];
    const cfm_surface_point *pointers[MAX_POINTS];
    for (int p = 0; p < count; p++) {
        const double *m = rays[p].m;
        bool found = seekers[p].found && cfm_dot(seekers[p].normal, m) > 0.1;
        memcpy(points[p].x, found ? seekers[p].x : rays[p].start, sizeof points[p].x);
        memcpy(points[p].normal, found ? seekers[p].normal : m, sizeof points[p].normal);
        double moved[3];
        for (int k = 0; k < 3; k++)
            moved[k] = points[p].x[k] - rays[p].start[k];
        double depth = found ? cfm_dot(moved, m) / cfm_dot(m, m) : 0;
        points[p].area =
            jacobian(job, &rays[p], depth) / (found ? cfm_dot(points[p].normal, m) : 1);
        pointers[p] = &points[p];
        weigh_sliver(job, &rays[p], depth);
    }
    cfm_jump_data data[MAX_POINTS];
    cfm_jump_data_read(job->corrections->problem, atlas, job->crossing->surface, pointers, count,
                       data);
    double sum = 0;
    for (int p = 0; p < count; p++)
        sum += isfinite(data[p].flux) ? data[p].flux * points[p].area : 0;
    return sum;
}

/* Weighs the difference of [f] along the edge, moved by `shift` nodes along `axis`. */
static void weigh_difference(const face *job, int axis, int shift, double weight)
{
    const cfm_crossing *crossing = job->crossing;
    int index[3] = {crossing->inside[0], crossing->inside[1], crossing->inside[2]};
    double volume = job->grid->spacing[crossing->axis] * job->extent[0] * job->extent[1];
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
    double shift[3];
    cfm_cloud_pad(job->cloud);
    cfm_anchor_shift(corrections, job->crossing->patch, shift);
    double betas[2] = {cfm_material_beside(zones, job->crossing->surface, CFM_OUTSIDE)->beta,
                       -cfm_material_beside(zones, job->crossing->surface, CFM_INSIDE)->beta};
    for (int side = 0; side < 2; side++)
        cfm_polynomial_add(&corrections->basis, corrections->source_degree,
                           cfm_patch_source(corrections, job->crossing->patch, side), shift,
                           betas[side], job->cloud, (cfm_columns){.values = values});
    double sum = 0;
    for (int i = 0; i < job->cloud->count; i++)
        sum += values[i];
    return sum / (corrections->scale * corrections->scale);
}

/* beta g on one side of the edge, carried along its line: the value at the middle, and the rise. */
static void read_wall_flux(const face *job, const double *values, int wall_axis, int end,
                           double flux[2])
{
    const cfm_crossing *crossing = job->crossing;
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
    const cfm_crossing *crossing = job->crossing;
    double h = job->grid->spacing[crossing->axis];
    double ends[2][3];
    cfm_seeker seeker;
    for (int end = 0; end < 2; end++) {
        cfm_grid_position(job->grid, crossing->inside, ends[end]);
        ends[end][crossing->axis] += end * crossing->step * h;
    }
    cfm_bisect(&(cfm_search){.grid = job->grid, level_set}, ends[0], ends[1], &seeker);
    return fabs(seeker.x[crossing->axis] - ends[0][crossing->axis]) / h - 0.5;
}

/* On a Neumann wall the body's footprint differs from the staircase's too. The edges along the two
 * tangents each measure that difference, and share it by the square of the normal. The sum of the
 * wall's terms also exceeds the integral of g, by (h_t^2 / 24 - h_n^2 / 12) times its slope. */
static double wall_source(const face *job, const cfm_walls *walls, const cfm_level_set *level_set,
                          int s)
{
    const cfm_crossing *crossing = job->crossing;
    int wall_axis = job->sides[s];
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
        if ((c >> s & 1) == side)
            share += pow(job->normal[c][crossing->axis], 2) / 2;
    double h = job->grid->spacing[crossing->axis];
    double excess = 1.0 / 24 - pow(job->grid->spacing[wall_axis] / h, 2) / 12;
    double beyond = overshoot(job, level_set);
    return h * job->extent[1 - s] * (share * beyond * (jump + rise * beyond / 2) - excess * rise);
}

double cfm_crossing_source(const cfm_corrections *corrections, const cfm_walls *walls,
                           const cfm_crossing *crossing)
{
    const cfm_level_set *level_set =
        cfm_surface_level_set(corrections->atlas->geometry, crossing->surface);
    cfm_cloud cloud;
    cloud.count = 0;
    face job = {corrections, crossing, &corrections->atlas->zones.grid, .cloud = &cloud};
    lay_face(&job);
    find_directions(&job, level_set);
    double sum = integrate(&job, level_set);
    if (cfm_patch_has_sources(corrections, crossing->patch)) {
        weigh_stencil(&job);
        sum += sum_sources(&job);
    }
    return sum + wall_source(&job, walls, level_set, 0) + wall_source(&job, walls, level_set, 1);
}
