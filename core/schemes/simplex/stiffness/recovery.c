/* Central differences where plain cells lie on both sides, and elsewhere the slope of a quadratic
 * that is fitted to the places around. Both are exact for quadratics. */
#include "core/schemes/simplex/stiffness/recovery.h"

#include "core/problem/coefficients.h"
#include "core/schemes/simplex/stiffness/fitting.h"

/* Whole rings of neighbours are taken until there are this many. */
#define ENOUGH_PLACES(dim) ((dim) == 2 ? 20 : 40)

enum { MOST_PLACES = 128 };

/* Beside the radius of the places: those nearer than this weigh no more for it. Each also weighs as
 * its volume, since cuts crowd together and are less accurate than nodes. */
#define NEAR 0.35

/* Beside the weights' sum. It keeps the curvature small where few places tell of it. */
#define RIDGE 1e-5

typedef struct {
    size_t node;
    int index;    /* along the axis */
    double shift; /* of u, from crossing a seam */
} walker;

/* Steps along an edge of a plain cell, if there is one. */
static bool walk(const cfm_potential *potential, int axis, int way, walker *at)
{
    const cfm_grid *grid = potential->stiffness->mesh->grid;
    ptrdiff_t stride = way * (ptrdiff_t)cfm_axis_stride(grid, axis);
    int cells = grid->shape[axis] - 1;
    walker from = *at;
    if (grid->periodic[axis] && from.index == (way > 0 ? cells : 0)) {
        from.node -= (size_t)(cells * stride);
        from.index -= way * cells;
        from.shift += way * potential->mean_gradient[axis] * (grid->max[axis] - grid->min[axis]);
    }
    unsigned upper = cfm_upper_corners(axis);
    if (!(potential->stiffness->plain[from.node] & (way > 0 ? ~upper : upper)))
        return false;
    *at = (walker){from.node + (size_t)stride, from.index + way, from.shift};
    return true;
}

static double difference(const cfm_potential *potential, size_t node, const walker *to)
{
    return potential->u[to->node] - potential->u[node] + to->shift;
}

/* False unless plain cells lie on both sides, or for two steps from a wall. */
static bool take_differences(const cfm_potential *potential, size_t node, double gradient[3])
{
    const cfm_grid *grid = potential->stiffness->mesh->grid;
    cfm_assert_dim(grid);
    int index[3];
    cfm_grid_index(grid, node, index);
    gradient[2] = 0;
    for (int k = 0; k < grid->dim; k++) {
        walker ahead = {node, .index = index[k]};
        walker behind = ahead;
        bool at_wall = !grid->periodic[k] && (index[k] == 0 || index[k] == grid->shape[k] - 1);
        int way = at_wall && index[k] ? -1 : 1;
        if (!walk(potential, k, way, &ahead))
            return false;
        behind = at_wall ? ahead : behind;
        if (!walk(potential, k, at_wall ? way : -way, &behind))
            return false;
        gradient[k] = ((at_wall ? 4 : 1) * difference(potential, node, &ahead) -
                       difference(potential, node, &behind)) /
                      (2 * way * grid->spacing[k]);
    }
    return true;
}

static int add_place(uint32_t *places, int count, uint32_t place)
{
    for (int i = 0; i < count; i++)
        if (places[i] == place)
            return count;
    if (count < MOST_PLACES)
        places[count++] = place;
    return count;
}

static int gather_rings(const cfm_stiffness *stiffness, uint32_t *places)
{
    cfm_plain_row plain = {0};
    int count = 1;
    for (int done = 0; done < count && count <= ENOUGH_PLACES(stiffness->mesh->grid->dim);)
        for (int ring = count; done < ring; done++) {
            cfm_links links = cfm_links_read(stiffness, places[done], &plain);
            for (size_t i = 0; i < links.count; i++)
                count = add_place(places, count, cfm_link_to(&links, i));
        }
    return count;
}

static void fit_quadratic(const cfm_potential *potential, size_t place, double gradient[3])
{
    const cfm_mesh *mesh = potential->stiffness->mesh;
    cfm_assert_dim(mesh->grid);
    int dim = mesh->grid->dim;
    uint32_t places[MOST_PLACES] = {(uint32_t)place};
    int count = gather_rings(potential->stiffness, places);
    double offsets[MOST_PLACES][3];
    double radius = 0;
    for (int i = 0; i < count; i++)
        cfm_place_at(mesh, places[i], offsets[i]);
    for (int i = count - 1; i >= 0; i--) {
        for (int k = 0; k < 3; k++)
            offsets[i][k] -= offsets[0][k];
        radius = cfm_max(cfm_dot(offsets[i], offsets[i]), radius);
    }
    radius = radius > 0 ? sqrt(radius) : 1;
    cfm_fitting fit = {.terms = (dim + 1) * (dim + 2) / 2};
    cfm_plain_row row = {0};
    double total = 0;
    for (int i = 0; i < count; i++) {
        double terms[CFM_MOST_TERMS] = {1};
        double *linear = terms + 1;
        int next = dim + 1;
        for (int k = 0; k < dim; k++)
            linear[k] = offsets[i][k] / radius;
        for (int k = 0; k < dim; k++)
            for (int j = 0; j <= k; j++)
                terms[next++] = linear[k] * linear[j];
        double squared = cfm_dot(offsets[i], offsets[i]) / (radius * radius);
        double weight = cfm_place_volume(potential->stiffness, places[i], &row) /
                        ((squared + NEAR * NEAR) * (squared + NEAR * NEAR));
        cfm_fitting_add(&fit, terms, potential->u[places[i]] - potential->u[place], weight);
        total += weight * squared * squared;
    }
    for (int i = dim + 1; i < fit.terms; i++)
        fit.matrix[i][i] += RIDGE * total;
    cfm_fitting_solve(&fit);
    for (int k = 0; k < 3; k++)
        gradient[k] = k < dim ? fit.right[k + 1] / (radius * mesh->grid->spacing[k]) : 0;
}

void cfm_recover_gradient(const cfm_potential *potential, size_t place, double gradient[3])
{
    if (place >= cfm_grid_nodes(potential->stiffness->mesh->grid) ||
        !take_differences(potential, place, gradient))
        fit_quadratic(potential, place, gradient);
}

double cfm_recover_flux(const cfm_potential *potential, size_t place, const double normal[3])
{
    const cfm_mesh *mesh = potential->stiffness->mesh;
    double gradient[3];
    double point[3];
    cfm_recover_gradient(potential, place, gradient);
    cfm_place_at(mesh, place, point);
    cfm_grid_point_at(mesh->grid, point, point);
    double flux = cfm_material_flux_at(&potential->stiffness->linear,
                                       cfm_mesh_material(mesh, cfm_place_zone(mesh, place)), point,
                                       gradient, normal);
    return isfinite(flux) ? flux : 0; /* samples of beta may end at the surface */
}
