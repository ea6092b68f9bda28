#include "core/fields/shapes/facet.h"

#include <string.h>

static void bound(const void *item, cfm_extent *box)
{
    const cfm_facet *facet = item;
    *box = cfm_extent_empty();
    for (int c = 0; c < 3; c++)
        cfm_extent_include(box, facet->corner[c]);
}

static void foot_on_edge(const double from[3], const double edge[3], const double x[3],
                         double foot[3])
{
    double offset[3];
    cfm_subtract(x, from, offset);
    double share = cfm_min(cfm_max(cfm_dot(offset, edge) / cfm_dot(edge, edge), 0), 1);
    for (int k = 0; k < 3; k++)
        foot[k] = from[k] + share * edge[k];
}

/* The foot is on an edge that x lies beyond, if there is one. With no area, x is beyond them all.
 */
bool cfm_facet_foot(const cfm_facet *facet, const double x[3], double foot[3])
{
    double edges[3][3];
    double normal[3];
    for (int c = 0; c < 3; c++)
        cfm_subtract(facet->corner[(c + 1) % 3], facet->corner[c], edges[c]);
    cfm_cross(edges[0], edges[1], normal);
    double least = INFINITY;
    double offset[3];
#pragma GCC unroll 3
    for (int c = 0; c < 3; c++) {
        double inwards[3];
        cfm_cross(normal, edges[c], inwards);
        cfm_subtract(x, facet->corner[c], offset);
        if (cfm_dot(offset, inwards) > 0)
            continue;
        double point[3];
        foot_on_edge(facet->corner[c], edges[c], x, point);
        double squared = cfm_squared_distance(x, point);
        if (!(squared >= least)) {
            least = squared;
            memcpy(foot, point, sizeof point);
        }
    }
    if (least != INFINITY)
        return false;
    double height = cfm_dot(offset, normal) / cfm_dot(normal, normal);
    for (int k = 0; k < 3; k++)
        foot[k] = x[k] - height * normal[k];
    return true;
}

static double distance(const void *item, const double x[3])
{
    double foot[3] = {0};
    cfm_facet_foot(item, x, foot);
    return sqrt(cfm_squared_distance(x, foot));
}

const cfm_item_type cfm_facet_type = {bound, distance};

void cfm_facet_area(int dim, const cfm_facet *facet, double area[3])
{
    double edges[2][3] = {{0}, {0, 0, 2}};
    for (int c = 1; c < dim; c++)
        cfm_subtract(facet->corner[c], facet->corner[0], edges[c - 1]);
    cfm_cross(edges[0], edges[1], area);
    for (int k = 0; k < 3; k++)
        area[k] /= 2;
}

void cfm_facet_centroid(int dim, const cfm_facet *facet, double centroid[3])
{
    for (int k = 0; k < 3; k++)
        centroid[k] =
            (facet->corner[0][k] + facet->corner[1][k] + (dim == 3 ? facet->corner[2][k] : 0)) /
            dim;
}

/* ---- Winding ---- */

/* Along `axis`, forwards or backwards. The other axes, in cyclic order, are called u and v. */
typedef struct {
    const double *x;
    int axis, direction;
    int64_t without_shell;
    int winding;
} ray;

/* 1 or -1 if the segment from a to b crosses the half-line v = 0, u > 0 upwards or downwards.
 * Swapping the ends changes nothing but the sign, whatever the rounding, so no ray slips between
 * two facets or counts both. */
static int crossing(const double a[2], const double b[2])
{
    if ((a[1] > 0) == (b[1] > 0))
        return 0;
    double left = a[0] * b[1];
    double right = a[1] * b[0];
    return b[1] > 0 ? left > right : -(right > left);
}

static bool cross_segment(void *user, const void *item)
{
    ray *r = user;
    const cfm_facet *facet = item;
    double ends[2][2];
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < 2; k++)
            ends[c][k] = r->direction * (facet->corner[c][k] - r->x[k]);
    r->winding += facet->weight * crossing(ends[0], ends[1]);
    return true;
}

static bool cross_triangle(void *user, const void *item)
{
    ray *r = user;
    const cfm_facet *facet = item;
    double p[3][3]; /* u, v and the height along the ray */
    for (int c = 0; c < 3; c++)
        for (int k = 0; k < 3; k++)
            p[c][k] = facet->corner[c][(r->axis + 1 + k) % 3] - r->x[(r->axis + 1 + k) % 3];
    int turn = crossing(p[0], p[1]) + crossing(p[1], p[2]) + crossing(p[2], p[0]);
    if (turn == 0 || facet->shell == r->without_shell)
        return true;
    double height = 0;
    for (int c = 0; c < 3; c++) {
        const double *a = p[(c + 1) % 3];
        const double *b = p[(c + 2) % 3];
        height += p[c][2] * fabs(a[0] * b[1] - a[1] * b[0]);
    }
    if (r->direction * height > 0)
        r->winding += r->direction * turn * facet->weight;
    return true;
}

/* The ray takes the shortest way out of the facets' box, and in 2-D runs along x. */
int cfm_facets_winding(int dim, const cfm_tree *facets, const double x[3], int64_t without_shell)
{
    cfm_extent all = cfm_tree_extent(facets);
    ray r = {.x = x, .direction = 1, .without_shell = without_shell};
    double shortest = INFINITY;
    for (int way = 0; way < (dim == 2 ? 2 : 6); way++) {
        int k = way / 2;
        double length = way % 2 ? all.max[k] - x[k] : x[k] - all.min[k];
        if (length < shortest) {
            shortest = length;
            r.axis = k;
            r.direction = way % 2 ? 1 : -1;
        }
    }
    if (shortest < 0)
        return 0;
    cfm_extent path = {{x[0], x[1], x[2]}, {x[0], x[1], x[2]}};
    (r.direction > 0 ? path.max : path.min)[r.axis] = r.direction * (double)INFINITY;
    cfm_tree_visit(facets, &path, dim == 2 ? cross_segment : cross_triangle, &r);
    return r.winding;
}
