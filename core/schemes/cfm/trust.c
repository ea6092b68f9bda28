#include "core/schemes/cfm/trust.h"

#include "core/schemes/cfm/atlas/specks.h"
#include "core/schemes/cfm/diagnosis/variation.h"
#include "core/schemes/cfm/fits/kind.h"
#include "core/schemes/cfm/symptoms.h"

/* The next four were measured on 300 jobs in 2-D with small bodies, corners, gaps, coatings and
 * boundary layers, against order 2 on the same grid. */

/* Beside the variation of u: a usual error (kind.h) above the first can in fact be 0.1%, and one
 * above the second 1%. */
#define LARGEST_ERROR 1.5e-4
#define GRAVE_ERROR 5e-3

/* Order 2 errs by about this share of the second differences of u. */
#define BREAK_EVEN 0.11

/* In cells. A gap at a wall that narrows to less is fitted up to 20 times worse, with a small
 * misfit. A surface runs along a wall if their normals make a cosine above the second, and above
 * the third it is an even coating, which is fitted well. */
#define THINNEST_WALL_FILM 0.4
#define ALONG_WALL 0.9
#define PARALLEL_TO_WALL (1 - 1e-9)

/* In cells. A layer between two interfaces that is thinner may hold too few nodes to show a misfit.
 */
#define THINNEST_LAYER 1.3

/* Of u: what the iteration can leave in a misfit. */
#define ITERATION_NOISE 1e-8

/* A coefficient is rough if its fourth differences are this large beside it. That is a wave of ten
 * cells for sqrt(beta), and a step of a third for the reaction, which matters less. */
#define ROUGH_BETA 0.1
#define ROUGH_REACTION 1.0

/* Of c h^2 / beta. The quasi-Trefftz polynomials lose its square in digits. */
#define STRONGEST_REACTION 2e4

/* Beyond this, rounding alone moves a floating body's level by what order 2 errs. */
#define LARGEST_AMPLIFICATION 3e8

static cfm_status object_at(const cfm_problem *problem, int interface, const double at[3],
                            const char *fault, cfm_objection *objection)
{
    return cfm_object(objection, "under_resolved", interface, at, "%s %s near %s",
                      cfm_problem_name_interface(problem, interface).text, fault,
                      cfm_format_point(problem->grid.dim, at).text);
}

static cfm_status object_on(const cfm_atlas *atlas, int surface, const double at[3],
                            const char *fault, cfm_objection *objection)
{
    return object_at(atlas->problem, atlas->zones.items[surface].interface, at, fault, objection);
}

cfm_status cfm_trust_geometry(const cfm_geometry *geometry, cfm_objection *objection)
{
    const cfm_problem *problem = geometry->problem;
    const cfm_zones *zones = &geometry->zones;
    if (zones->crossing.interface >= 0) {
        object_at(problem, zones->crossing.interface, zones->crossing.at, "meets another",
                  objection);
        objection->code = "lower_order";
        return CFM_UNSUPPORTED;
    }
    if (zones->nodeless.interface >= 0)
        return object_at(problem, zones->nodeless.interface, zones->nodeless.at,
                         "lies between the nodes", objection);
    for (int surface = 1; surface < (int)zones->count; surface++) {
        int interface = zones->items[surface].interface;
        double at[3];
        if (!cfm_surface_couples(geometry, surface))
            continue;
        if (cfm_level_set_has_corners(geometry->level_sets[interface], at))
            return object_at(problem, interface, at, "has a corner or a crease", objection);
        if (cfm_level_set_shape(geometry->level_sets[interface]) == CFM_SHAPE_MASK &&
            geometry->band.count)
            return cfm_object(objection, "under_resolved", interface, NULL,
                              "the level set of %s is a mask",
                              cfm_problem_name_interface(problem, interface).text);
    }
    return CFM_OK;
}

/* Whether a band of samples ends so near a site that it is read at a lower degree. */
static bool lacks_samples(const cfm_atlas *atlas, const cfm_site *site)
{
    const cfm_level_set *level_set = cfm_surface_level_set(atlas->geometry, site->surface);
    if (cfm_level_set_shape(level_set) != CFM_SHAPE_BANDED)
        return false;
    cfm_values values;
    cfm_level_set_read(level_set, site->centre, 0, &values);
    return values.degree[0] < cfm_problem_degree(atlas->problem);
}

static void warn_of_thin_band(cfm_work *work, const cfm_atlas *atlas, const cfm_site *site)
{
    int interface = atlas->zones.items[site->surface].interface;
    cfm_warn(work->warnings, "thin_band", CFM_SEVERITY_MINOR, interface, site->centre,
             "The level set of %s has too thin a band of usable values near %s, and the order "
             "drops. Give values, neither clamped nor missing, at least %d cells wide on each "
             "side of the interface.",
             cfm_problem_name_interface(work->problem, interface).text,
             cfm_format_point(work->problem->grid.dim, site->centre).text,
             cfm_problem_degree(work->problem));
}

static bool grazes_wall(const cfm_atlas *atlas, const cfm_site *section)
{
    const cfm_grid *grid = &atlas->zones.grid;
    bool found = false;
    for (int k = 0; k < grid->dim && k < 3; k++) {
        double gap = fmin(section->centre[k] - grid->min[k], grid->max[k] - section->centre[k]);
        double cosine = fabs(section->normal[k]);
        found = found || (!grid->periodic[k] && cosine > ALONG_WALL && cosine < PARALLEL_TO_WALL &&
                          gap < THINNEST_WALL_FILM * grid->spacing[k]);
    }
    int body = found ? cfm_surface_body(atlas, section->surface) : CFM_NO_BODY;
    return found &&
           (body == CFM_NO_BODY || !cfm_interface_is_electrode(&atlas->problem->interfaces[body]));
}

static bool borders_thin_layer(const cfm_atlas *atlas, const cfm_site *section)
{
    const cfm_zones *zones = &atlas->zones;
    bool found = false;
    for (int side = 0; side < 2 && zones->count > 2; side++) {
        double beyond[3];
        for (int k = 0; k < 3; k++)
            beyond[k] = cfm_grid_wrap_coordinate(
                &zones->grid, k,
                section->centre[k] + (side == CFM_INSIDE ? -THINNEST_LAYER : THINNEST_LAYER) *
                                         zones->grid.spacing[k] * section->normal[k]);
        int zone = cfm_geometry_zone_of(atlas->geometry, beyond);
        found =
            found || (zone != section->surface && zone != zones->items[section->surface].parent &&
                      cfm_material_is_solved(cfm_material_beside(zones, section->surface, side)));
    }
    return found;
}

/* What rules out a coupled fit at a section, or NULL. */
static const char *fault_of(const cfm_atlas *atlas, size_t number)
{
    const cfm_site *section = &atlas->sections.sites.items[number];
    if (atlas->sections.facing[number] != CFM_NONE)
        return "has a gap or a part thinner than two cells";
    if (section->rough)
        return "has a corner or a sharp bend";
    if (cfm_surface_is_coupled(atlas, section->surface) && borders_thin_layer(atlas, section))
        return "is within about a cell of another";
    return grazes_wall(atlas, section) ? "all but touches a wall" : NULL;
}

/* With one beta, D may be smooth though the surface is not, so there the misfits decide. */
cfm_status cfm_trust_atlas(cfm_work *work, const cfm_atlas *atlas, cfm_objection *objection)
{
    const cfm_sections *sections = &atlas->sections;
    int warned = 0;
    for (size_t s = 0; s < sections->sites.count; s++) {
        const cfm_site *section = &sections->sites.items[s];
        const char *fault = fault_of(atlas, s);
        if (fault && cfm_surface_is_coupled(atlas, section->surface))
            return object_on(atlas, section->surface, section->centre, fault, objection);
        if (section->surface != warned && lacks_samples(atlas, section)) {
            warn_of_thin_band(work, atlas, section);
            warned = section->surface;
        }
    }
    cfm_spot speck = cfm_find_speck(work->pool, atlas);
    return speck.interface < 0 ? CFM_OK
                               : object_at(atlas->problem, speck.interface, speck.at,
                                           "has a part that lies between the nodes", objection);
}

static cfm_status object_to_node(const cfm_grid *grid, size_t node, const char *what,
                                 cfm_objection *objection)
{
    int index[3];
    double at[3];
    cfm_grid_index(grid, node, index);
    cfm_grid_point(grid, index, at);
    return cfm_object(objection, "lower_order", -1, at, "%s changes within a few cells near %s",
                      what, cfm_format_point(grid->dim, at).text);
}

cfm_status cfm_trust_media(const cfm_corrections *corrections, cfm_objection *objection)
{
    const cfm_atlas *atlas = corrections->atlas;
    const cfm_media *media = corrections->media;
    const cfm_grid *grid = &atlas->zones.grid;
    double h = atlas->sites.tiling.unit;
    double weakest = INFINITY;
    for (size_t z = 0; z < atlas->zones.count; z++) {
        if (media->zones[z].decay[1] * h * h > STRONGEST_REACTION && atlas->patches.count)
            return cfm_object(objection, "lower_order", -1, NULL, "c h^2 / beta is above %g",
                              STRONGEST_REACTION);
        weakest = media->zones[z].beta > 0 ? fmin(weakest, media->zones[z].beta) : weakest;
    }
    size_t node = cfm_find_rough_node(&atlas->zones, media->roots, ROUGH_BETA, 0);
    if (node != SIZE_MAX)
        return object_to_node(grid, node, "beta", objection);
    node = cfm_find_rough_node(&atlas->zones, media->reactions, ROUGH_REACTION,
                               cfm_box_eigenvalue(grid) * fmin(sqrt(weakest), 1));
    if (node != SIZE_MAX)
        return object_to_node(grid, node, "the reaction", objection);
    int surface = 0;
    size_t stacked = cfm_find_stacked_link(corrections, &surface);
    if (stacked == SIZE_MAX)
        return CFM_OK;
    double at[3];
    cfm_grid_point(grid, atlas->band.nodes[stacked].index, at);
    return object_on(atlas, surface, at, "is within about a cell of another", objection);
}

static cfm_status object_to_patch(const cfm_atlas *atlas, size_t number, const char *fault,
                                  cfm_objection *objection)
{
    const cfm_patch *patch = &atlas->patches.items[number];
    return object_on(atlas, patch->surface, patch->centre, fault, objection);
}

cfm_status cfm_trust_couplings(const cfm_couplings *couplings, cfm_objection *objection)
{
    return couplings->unfit == SIZE_MAX
               ? CFM_OK
               : object_to_patch(couplings->atlas, couplings->unfit,
                                 "has too few nodes on one side", objection);
}

static size_t worst_patch(const cfm_corrections *corrections)
{
    size_t worst = 0;
    for (size_t p = 1; p < corrections->atlas->patches.count; p++)
        worst = corrections->misfits[p] > corrections->misfits[worst] ? p : worst;
    return worst;
}

cfm_status cfm_trust_fits(const cfm_operator *left, cfm_corrections *corrections,
                          cfm_objection *objection)
{
    if (left->balance.clusters.amplification > LARGEST_AMPLIFICATION)
        return cfm_object(
            objection, "lower_order", -1, NULL,
            "a region conducts over %g times better than what holds its level, and the job "
            "has more than jumps in beta",
            LARGEST_AMPLIFICATION);
    cfm_add_unseen_jumps(corrections);
    size_t worst = worst_patch(corrections);
    return corrections->atlas->patches.count && isinf(corrections->misfits[worst])
               ? object_to_patch(corrections->atlas, worst,
                                 "has a corner, or jumps that change within a cell,", objection)
               : CFM_OK;
}

/* Of u at a patch, with the known parts that were taken out of its data. */
static double size_of_u(const cfm_problem *problem, const cfm_atlas *atlas, size_t number,
                        const cfm_nodal_solution *solution)
{
    const cfm_patch *patch = &atlas->patches.items[number];
    cfm_sides sides = cfm_surface_sides(atlas->geometry, patch->surface);
    cfm_points points = {.count = 1,
                         .x = {{patch->centre[0]}, {patch->centre[1]}, {patch->centre[2]}}};
    double size = fmax(-solution->range[0], solution->range[1]);
    for (int side = 0; side < 2; side++) {
        const cfm_field *known = problem->media[sides.region[side]].known;
        cfm_values values;
        if (!known)
            continue;
        cfm_field_evaluate(known, &points, 1, 1, &values);
        for (int k = 0; k < 3; k++)
            size = fmax(size, fabs(values.value[0]) +
                                  fabs(values.gradient[k][0]) * problem->grid.spacing[k]);
    }
    return size;
}

cfm_status cfm_trust_solution(cfm_work *work, const cfm_corrections *corrections,
                              const cfm_nodal_solution *solution, cfm_objection *objection)
{
    const cfm_atlas *atlas = corrections->atlas;
    if (atlas->patches.count == 0)
        return CFM_OK;
    size_t worst = worst_patch(corrections);
    double error = corrections->kind->error_per_misfit * corrections->misfits[worst];
    double variation = cfm_solution_variation(corrections, solution->u);
    double noise = ITERATION_NOISE * size_of_u(work->problem, atlas, worst, solution);
    if (error <= LARGEST_ERROR * variation + corrections->kind->error_per_misfit * noise)
        return CFM_OK;
    if (error > BREAK_EVEN * cfm_band_second_difference(corrections, solution->u))
        return object_to_patch(atlas, worst,
                               "has a shape, a gap or a solution that changes within a cell or two",
                               objection);
    const cfm_patch *patch = &atlas->patches.items[worst];
    int interface = atlas->zones.items[patch->surface].interface;
    cfm_warn(
        work->warnings, "under_resolved",
        error > GRAVE_ERROR * variation ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, interface,
        patch->centre,
        "The grid barely resolves the solution at %s near %s: the shape, the jumps or a narrow "
        "gap change quickly there, and the error may be about %.1g of the range of u. Refine "
        "the grid.",
        cfm_problem_name_interface(work->problem, interface).text,
        cfm_format_point(work->problem->grid.dim, patch->centre).text, error / variation);
    return CFM_OK;
}
