#include "core/schemes/cfm/quadrature/facet.h"

#include "core/geometry/projection.h"
#include "core/schemes/cfm/atlas/sections.h"

#include <string.h>

/* Where a facet meets the end of the domain its directions turn quickly, and it takes these. */
enum { MOST_ACROSS = 4 };

/* In cells: how closely a ray finds the surface, and how far it looks. */
#define RAY_TOLERANCE 1e-10
#define RAY_REACH 3.0

/* Where the surface meets the end of the domain at an angle with a smaller sine, the directions
 * grow no further, and the area may err by a part of the facet. */
#define GRAZING 0.1

/* A ray with a smaller n . m runs along the surface, and is of no use. */
#define LEAST_SLOPE 3e-3

static void place(cfm_surface_facet *facet)
{
    const cfm_cut_edge *edge = &facet->edge;
    const cfm_grid *grid = facet->domain->grid;
    cfm_grid_position(grid, edge->inside, facet->corner);
    facet->corner[edge->axis] += edge->step * grid->spacing[edge->axis] / 2;
    for (int s = 0; s < 2; s++) {
        int axis = facet->sides[s] = (edge->axis + 1 + s) % 3;
        int end = cfm_domain_end(facet->domain, axis, edge->inside[axis]);
        bool spanned = cfm_domain_spans(facet->domain, axis);
        facet->corner[axis] -= spanned && end != 0 ? grid->spacing[axis] / 2 : 0;
        facet->extent[s] = !spanned ? 1 : end < 0 ? grid->spacing[axis] : grid->spacing[axis] / 2;
    }
}

/* The point at `share` of the way along each side. */
static void point_of(const cfm_surface_facet *facet, const double share[2], double x[3])
{
    memcpy(x, facet->corner, sizeof facet->corner);
    for (int s = 0; s < 2; s++)
        if (cfm_domain_spans(facet->domain, facet->sides[s]))
            x[facet->sides[s]] += share[s] * facet->extent[s];
}

/* A corner at the end of the domain moves within it, so that the facets end where the surface does.
 * With n . m = 1 at every corner, a plane is integrated exactly. */
static void direct_corner(cfm_surface_facet *facet, int corner)
{
    const cfm_cut_edge *edge = &facet->edge;
    double *m = facet->direction[corner];
    for (int s = 0; s < 2; s++)
        if (!cfm_domain_spans(facet->domain, facet->sides[s]))
            m[facet->sides[s]] = 0;
    cfm_normalise(m);
    for (int s = 0; s < 2; s++)
        if (cfm_domain_end(facet->domain, facet->sides[s], edge->inside[facet->sides[s]]) ==
            (corner >> s & 1))
            m[facet->sides[s]] = 0;
    double squared = cfm_dot(m, m);
    facet->grazes = facet->grazes || squared < GRAZING * GRAZING;
    for (int k = 0; k < 3; k++)
        m[k] = squared > 0       ? m[k] / cfm_max(squared, GRAZING * GRAZING)
               : k == edge->axis ? edge->step
                                 : 0;
}

static void find_directions(cfm_surface_facet *facet, const cfm_level_set *level_set)
{
    cfm_points points;
    cfm_values values;
    points.count = 4;
    for (int c = 0; c < 4; c++) {
        double x[3];
        point_of(facet, (double[2]){c & 1, c >> 1}, x);
        cfm_points_set(&points, facet->domain->grid, c, x);
    }
    cfm_level_set_evaluate(level_set, &points, 1, &values);
    for (int c = 0; c < 4; c++) {
        for (int k = 0; k < 3; k++)
            facet->direction[c][k] = values.gradient[k][c];
        direct_corner(facet, c);
    }
}

/* Point `number` of a product of Gauss rules with these many points along each side. */
static double gauss_share(const int counts[2], int number, double share[2])
{
    double weight = 1;
    for (int s = 0; s < 2; number /= counts[s++]) {
        double at[3];
        weight *= cfm_gauss_point(counts[s], 1, number % counts[s], at);
        share[s] = 0.5 + at[0];
    }
    return weight;
}

static void aim(const cfm_surface_facet *facet, const int counts[2], int number, cfm_ray *ray)
{
    double at[2];
    *ray = (cfm_ray){.weight = gauss_share(counts, number, at)};
    point_of(facet, at, ray->start);
    for (int c = 0; c < 4; c++) {
        double share[2] = {c & 1 ? at[0] : 1 - at[0], c & 2 ? at[1] : 1 - at[1]};
        for (int k = 0; k < 3; k++) {
            ray->m[k] += share[0] * share[1] * facet->direction[c][k];
            for (int s = 0; s < 2; s++)
                ray->slopes[s][k] += (c >> s & 1 ? 1 : -1) * share[1 - s] * facet->direction[c][k];
        }
    }
}

/* The Gauss weight times J(t). */
static double jacobian(const cfm_surface_facet *facet, const cfm_ray *ray, double t)
{
    double edges[2][3];
    double area[3];
    for (int s = 0; s < 2; s++)
        for (int k = 0; k < 3; k++)
            edges[s][k] = t * ray->slopes[s][k] + (k == facet->sides[s] ? facet->extent[s] : 0);
    cfm_cross(edges[0], edges[1], area);
    return ray->weight * facet->edge.step * cfm_dot(ray->m, area);
}

static void land(const cfm_surface_facet *facet, const cfm_projection *projection, cfm_ray *ray)
{
    bool found = projection->found && cfm_dot(projection->normal, ray->m) > LEAST_SLOPE;
    double moved[3];
    for (int k = 0; k < 3; k++) {
        ray->x[k] = found ? projection->x[k] : ray->start[k];
        ray->normal[k] = found                   ? projection->normal[k]
                         : k == facet->edge.axis ? facet->edge.step
                                                 : 0;
        moved[k] = ray->x[k] - ray->start[k];
    }
    ray->depth = found ? cfm_dot(moved, ray->m) / cfm_dot(ray->m, ray->m) : 0;
    ray->area = jacobian(facet, ray, ray->depth) / (found ? cfm_dot(ray->normal, ray->m) : 1);
}

void cfm_surface_facet_lay(const cfm_domain *domain, const cfm_cut_edge *edge, int across,
                           cfm_surface_facet *facet)
{
    const cfm_level_set *level_set = cfm_surface_level_set(domain->geometry, edge->surface);
    facet->domain = domain;
    facet->edge = *edge;
    facet->grazes = false;
    place(facet);
    find_directions(facet, level_set);
    int counts[2];
    for (int s = 0; s < 2; s++)
        if (cfm_domain_end(domain, facet->sides[s], edge->inside[facet->sides[s]]) >= 0)
            across = MOST_ACROSS;
    for (int s = 0; s < 2; s++)
        counts[s] = cfm_domain_spans(domain, facet->sides[s]) ? across : 1;
    facet->count = counts[0] * counts[1];
    cfm_projection projections[CFM_MAX_RAYS];
    for (int p = 0; p < facet->count; p++) {
        aim(facet, counts, p, &facet->rays[p]);
        memcpy(projections[p].x, facet->rays[p].start, sizeof projections[p].x);
        memcpy(projections[p].direction, facet->rays[p].m, sizeof projections[p].direction);
    }
    double unit = cfm_grid_largest_spacing(domain->grid);
    cfm_search search = {domain->grid, level_set, false, RAY_TOLERANCE * unit, RAY_REACH * unit};
    cfm_project(&search, projections, facet->count);
    for (int p = 0; p < facet->count; p++)
        land(facet, &projections[p], &facet->rays[p]);
}

void cfm_surface_facet_add_sliver(const cfm_surface_facet *facet, int along, cfm_rule *rule)
{
    for (const cfm_ray *ray = facet->rays; ray < facet->rays + facet->count; ray++)
        for (int p = 0; p < along; p++, rule->count++) {
            double at[3];
            double weight = cfm_gauss_point(along, 1, p, at);
            double t = (0.5 + at[0]) * ray->depth;
            for (int k = 0; k < 3; k++)
                rule->x[rule->count][k] = ray->start[k] + t * ray->m[k];
            rule->weight[rule->count] = weight * ray->depth * jacobian(facet, ray, t);
        }
}

/* The integral up to the facet less the sum up to it, as weights in cells for the nodes of the
 * edge's line, by their offset from its lower end. That is d/24 - 17 d^3/5760 in the central
 * difference d, with the parts of Gregory's weights that fall beyond the facet. */
static double end_weight(const cfm_surface_facet *facet, int order, int lower, int offset)
{
    static const double first[4] = {0, -1, 1, 0};
    static const double third[4] = {-1, 3, -3, 1};
    int side = offset <= 0;
    double weight = cfm_domain_end_weight(facet->domain, facet->edge.axis, side, lower + offset);
    weight = side ? -weight : weight;
    if (offset >= -1 && offset <= 2)
        weight += first[offset + 1] / 24 - (order == 6 ? 17 * third[offset + 1] / 5760 : 0);
    return weight;
}

/* The product of the axes' integrals less that of their sums telescopes: a term for each axis, with
 * the integral along the earlier ones and the sum along the later ones. */
static void add_across(const cfm_surface_facet *facet, int gauss_points, const double node[3],
                       double weight, cfm_rule *rule)
{
    const cfm_cut_edge *edge = &facet->edge;
    int counts[2];
    for (int s = 0; s < 2; s++) {
        int axis = facet->sides[s];
        bool integrated = axis < edge->axis && cfm_domain_spans(facet->domain, axis);
        counts[s] = integrated ? gauss_points : 1;
        weight *= integrated ? facet->extent[s]
                             : cfm_domain_weight(facet->domain, axis, edge->inside[axis]);
    }
    for (int p = 0; p < counts[0] * counts[1]; p++, rule->count++) {
        double share[2];
        double *x = rule->x[rule->count];
        rule->weight[rule->count] = weight * gauss_share(counts, p, share);
        point_of(facet, share, x);
        for (int k = edge->axis; k < 3; k++)
            x[k] = node[k];
    }
}

void cfm_surface_facet_add_end(const cfm_surface_facet *facet, int order, cfm_rule *rule)
{
    const cfm_cut_edge *edge = &facet->edge;
    const cfm_domain *domain = facet->domain;
    int axis = edge->axis;
    int lower = edge->inside[axis] - (edge->step < 0);
    bool near_end = cfm_domain_end_weight(domain, axis, 0, lower + 1) != 0 ||
                    cfm_domain_end_weight(domain, axis, 1, lower) != 0;
    for (int offset = 2 - CFM_GREGORY_NODES; offset < CFM_GREGORY_NODES; offset++) {
        double weight = end_weight(facet, order, lower, offset);
        if (weight == 0)
            continue;
        int index[3] = {edge->inside[0], edge->inside[1], edge->inside[2]};
        double node[3];
        index[axis] = lower + offset;
        cfm_grid_position(domain->grid, index, node);
        add_across(facet, order == 6 || near_end ? 2 : 1, node,
                   edge->step * weight * domain->grid->spacing[axis], rule);
    }
}
