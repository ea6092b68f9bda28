#include "core/schemes/cfm/diagnosis.h"

#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/fits/extension.h"

#include <float.h>

/* Beside the range of u. An error this large is far from what a resolved problem gives. */
#define LARGEST_MISFIT 3e-5
#define LARGEST_ROUGHNESS 1e-4

/* In cells, between the centres of a patch and a section. */
#define NARROW_GAP 2.27

/* Errors in a body's level are divided by alpha times the box's length, or by the ratio of betas.
 */
#define WEAKEST_GRIP 1e-4

/* What differences in u are compared with: its range, unless that is only rounding. */
static double variation(const cfm_nodal_solution *solution)
{
    return solution->range[1] - solution->range[0] +
           1e-6 * fmax(fabs(solution->range[0]), fabs(solution->range[1]));
}

static void check_misfits(cfm_work *work, const cfm_corrections *corrections,
                          const cfm_nodal_solution *solution)
{
    const cfm_atlas *atlas = corrections->atlas;
    for (size_t p = 0; p < atlas->patches.count; p++) {
        const cfm_patch *patch = &atlas->patches.items[p];
        int interface = atlas->zones.items[patch->surface].interface;

        if (corrections->misfits[p] > LARGEST_MISFIT * variation(solution))
            cfm_warn(
                work->warnings, "under_resolved", CFM_SEVERITY_MAJOR, interface, patch->centre,
                "The grid does not resolve the solution at %s near %s: the shape, the jumps or "
                "a narrow gap change too quickly there, and the order drops. Refine the grid.",
                cfm_problem_name_interface(work->problem, interface).text,
                cfm_format_point(work->problem->grid.dim, patch->centre).text);
    }
}

/* A narrow gap between different media can hold a field far stronger than the grid shows. */
static void check_gaps(cfm_work *work, const cfm_atlas *atlas)
{
    const cfm_sites *sections = &atlas->sections.sites;
    for (size_t p = 0; p < atlas->patches.count; p++) {
        const cfm_patch *patch = &atlas->patches.items[p];
        if (!cfm_surface_beta_jumps(&atlas->zones, patch->surface))
            continue;
        cfm_nearby nearby;
        bool narrow = false;
        cfm_sites_near(sections, CFM_ANY_SURFACE, patch->centre, NARROW_GAP * sections->tiling.unit,
                       &nearby);
        for (int n = 0; n < nearby.count; n++) {
            const cfm_site *other = &sections->items[nearby.items[n].number];
            narrow = narrow || other->surface != patch->surface ||
                     cfm_dot(other->normal, patch->normal) < -0.5;
        }
        int interface = atlas->zones.items[patch->surface].interface;
        if (narrow)
            cfm_warn(work->warnings, "under_resolved", CFM_SEVERITY_MAJOR, interface, patch->centre,
                     "Near %s, %s is within about two cells of another interface or of itself, and "
                     "beta jumps there. The field in so narrow a gap may be inaccurate: refine the "
                     "grid.",
                     cfm_format_point(work->problem->grid.dim, patch->centre).text,
                     cfm_problem_name_interface(work->problem, interface).text);
    }
}

/* The axis across a wall on which a band node lies beside a node of another zone, or -1. */
static int contact_axis(const cfm_grid *grid, const cfm_band_node *node, uint32_t *along_wall)
{
    cfm_assert_dim(grid);
    for (int k = 0; k < grid->dim; k++) {
        if (cfm_wall_side(grid, k, node->index) < 0)
            continue;
        *along_wall = 0;
        for (int n = 0; n < CFM_NEIGHBOURS; n++)
            *along_wall |= (uint32_t)(cfm_neighbour_step(n, k) == 0) << n;
        if (node->others & *along_wall)
            return k;
    }
    return -1;
}

/* The fifth difference of a wall node's own side of u, going inwards: tiny if that is smooth. */
static double roughness(const cfm_corrections *corrections, const double *u, const int index[3],
                        int axis)
{
    static const double fifth[6] = {1, -5, 10, -10, 5, -1};
    if (corrections->atlas->zones.grid.shape[axis] < 6)
        return 0;
    cfm_view view = cfm_view_from_node(corrections, CFM_EXTEND_SOLUTION, index);
    int moved[3] = {index[0], index[1], index[2]};
    double sum = 0;
    for (int i = 0; i < 6; i++, moved[axis] += index[axis] ? -1 : 1)
        sum += fifth[i] * cfm_view_read(&view, u, moved);
    return fabs(sum);
}

static bool is_oblique(const cfm_atlas *atlas, int surface, const double point[3], int axis)
{
    uint32_t site = cfm_sites_nearest(&atlas->sites, surface, point);
    return site == CFM_NONE || fabs(atlas->sites.items[site].normal[axis]) > 0.2;
}

static void check_contacts(cfm_work *work, const cfm_corrections *corrections,
                           const cfm_nodal_solution *solution)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_grid *grid = &atlas->zones.grid;
    for (const cfm_band_node *node = atlas->band.nodes;
         node < atlas->band.nodes + atlas->band.count; node++) {
        uint32_t along_wall = 0;
        int axis = contact_axis(grid, node, &along_wall);
        if (axis < 0)
            continue;
        double point[3];
        cfm_grid_point(grid, node->index, point);
        int surface = cfm_band_crossings(&atlas->zones, node, along_wall).surfaces[0];
        int interface = atlas->zones.items[surface].interface;
        const cfm_wall *wall = &work->problem->walls[axis][node->index[axis] > 0];
        /* The balance sums the wall's flux under a floating body to third order only. */
        bool balanced =
            solution->floats && wall->kind == CFM_WALL_NEUMANN && !cfm_field_is_zero(wall->value);
        if (balanced ||
            (cfm_wall_takes_flux(wall->kind) && is_oblique(atlas, surface, point, axis)) ||
            roughness(corrections, solution->u, node->index, axis) >
                LARGEST_ROUGHNESS * variation(solution))
            cfm_warn(work->warnings, "wall_contact", CFM_SEVERITY_MAJOR, interface, point,
                     "Near %s, %s meets a wall in a way that can lower the order, to 2 or less if "
                     "the solution is singular there. Compare two grids before relying on it.",
                     cfm_format_point(grid->dim, point).text,
                     cfm_problem_name_interface(work->problem, interface).text);
    }
}

/* A body of high beta that only a weak Robin wall holds nearly floats, but has no flux balance. */
static void check_grip(cfm_work *work, const cfm_zones *zones, int axis, int side)
{
    const cfm_grid *grid = &zones->grid;
    double biot = work->problem->walls[axis][side].alpha * (grid->max[axis] - grid->min[axis]);
    double least = INFINITY;
    for (size_t z = 0; z < zones->count; z++)
        least = fmin(least, zones->items[z].material.beta);
    int p = (axis + 1) % 3;
    int q = (axis + 2) % 3;
    int index[3];
    index[axis] = side * (grid->shape[axis] - 1);
    for (index[p] = 0; biot > 0 && biot < WEAKEST_GRIP && index[p] < grid->shape[p]; index[p]++)
        for (index[q] = 0; index[q] < grid->shape[q]; index[q]++) {
            const cfm_zone *zone = &zones->items[cfm_zone_at(zones, index)];
            if (least > WEAKEST_GRIP * zone->material.beta)
                continue;
            double point[3];
            cfm_grid_point(grid, index, point);
            cfm_warn(
                work->warnings, "wall_contact", CFM_SEVERITY_MAJOR, zone->interface, point,
                "Near %s a region of very high beta lies on a Robin wall of very small alpha, "
                "which can leave its level inaccurate. Compare two grids, or use a Neumann wall.",
                cfm_format_point(grid->dim, point).text);
            return;
        }
}

/* A defect d bends u by about d L^2. Discretisation alone keeps that below (h/L)^2 of its range,
 * or h/L where the order is lost. */
static void check_solvability(cfm_work *work, const cfm_nodal_solution *solution)
{
    const cfm_grid *grid = &work->problem->grid;
    double length = 0;
    double volume = 1;
    for (int k = 0; k < grid->dim; k++) {
        length = fmax(length, grid->max[k] - grid->min[k]);
        volume *= grid->max[k] - grid->min[k];
    }
    double fineness = cfm_grid_largest_spacing(grid) / length;
    double allowed = cfm_order_is_lost(work->warnings) ? fineness : fineness * fineness;
    if (fabs(solution->defect) * length * length > allowed * variation(solution))
        cfm_warn(
            work->warnings, "incompatible", CFM_SEVERITY_MAJOR, -1, NULL,
            "With no Dirichlet or Robin wall, the sources, flux jumps and wall fluxes must sum "
            "to zero, but they are out by about %.3g (over beta). The constant %.6g was taken "
            "from f/beta to make the problem solvable.",
            solution->defect * volume, solution->defect);
}

void cfm_diagnose(cfm_work *work, const cfm_corrections *corrections,
                  const cfm_nodal_solution *solution)
{
    check_gaps(work, corrections->atlas);
    check_misfits(work, corrections, solution);
    check_contacts(work, corrections, solution);
    for (int face = 0; face < 2 * work->problem->grid.dim; face++)
        check_grip(work, &corrections->atlas->zones, face / 2, face % 2);
    check_solvability(work, solution);
}
