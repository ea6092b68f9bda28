#include "core/solve/charges/data.h"

#include "core/problem/coefficients.h"
#include "core/results/fields.h"
#include "core/support/memory.h"

#include <stdio.h>
#include <stdlib.h>

/* The volume that a node stands for, along one axis. */
static double node_length(const cfm_problem *problem, int axis, int index)
{
    const cfm_grid *grid = &problem->grid;
    double x = cfm_grid_coordinate(grid, axis, index);
    double low = x - grid->spacing[axis] / 2;
    double high = x + grid->spacing[axis] / 2;
    if (!grid->periodic[axis]) {
        low = fmax(low, cfm_problem_face(problem, axis, 0));
        high = fmin(high, cfm_problem_face(problem, axis, 1));
    }
    return (high - low) * (problem->axisymmetric && axis == 0 ? M_PI * (high + low) : 1);
}

/* Shares a charge among the corners of its cell that are solved, by their linear weights. */
static void spread(const cfm_charges *charges, const cfm_charge *charge)
{
    const cfm_grid *grid = &charges->geometry->zones.grid;
    cfm_assert_dim(grid);
    double weights[8];
    double volumes[8];
    int corners[8][3] = {{0}};
    double total = 0;
    for (int c = 0; c < 1 << grid->dim; c++) {
        weights[c] = volumes[c] = 1;
        for (int k = 0; k < grid->dim; k++) {
            double x = fmin(fmax((charge->at[k] - grid->min[k]) / grid->spacing[k], 0),
                            grid->shape[k] - 1);
            int low = cfm_clamp((int)x, 0, grid->shape[k] > 1 ? grid->shape[k] - 2 : 0);
            int upper = c >> k & 1;
            int node = cfm_clamp(low + upper, 0, grid->shape[k] - 1);
            corners[c][k] = grid->periodic[k] && node == grid->shape[k] - 1 ? 0 : node;
            weights[c] *= upper ? x - low : low + 1 - x;
            volumes[c] *= node_length(charges->problem, k, corners[c][k]);
        }
        weights[c] *= cfm_node_takes_charge(charges, corners[c]);
        total += weights[c];
    }
    for (int c = 0; c < 1 << grid->dim && total > 0; c++)
        charges->density[cfm_grid_node(grid, corners[c])] -=
            charge->charge * weights[c] / total / volumes[c];
}

static void repeat_seams(const cfm_grid *grid, double *values)
{
    for (size_t node = 0; node < cfm_grid_nodes(grid); node++) {
        int index[3];
        int first[3];
        cfm_grid_index(grid, node, index);
        cfm_grid_locate(grid, index, first);
        values[node] = values[cfm_grid_node(grid, first)];
    }
}

/* Leaves *density NULL if no charge is spread. */
static cfm_status spread_all(cfm_work *work, cfm_charges *charges, cfm_problem *problem,
                             cfm_field **density)
{
    const cfm_grid *grid = &problem->grid;
    for (size_t j = 0; j < problem->charge_count; j++) {
        if (!charges->placed[j].spread)
            continue;
        if (!charges->density) {
            if (cfm_work_claim(work, 8.0 * (double)cfm_grid_nodes(grid)))
                return CFM_TOO_LARGE;
            charges->density = cfm_allocate_zeros(cfm_grid_nodes(grid), sizeof(double));
        }
        if (!charges->density)
            return cfm_fail_memory(work->error);
        spread(charges, &problem->charges[j]);
    }
    if (!charges->density)
        return CFM_OK;
    repeat_seams(grid, charges->density);
    size_t shape[3] = {(size_t)grid->shape[0], (size_t)grid->shape[1], (size_t)grid->shape[2]};
    return cfm_problem_add_samples(problem, "/charges", charges->density, shape, NULL, density,
                                   work->error);
}

/* What a rewritten field reads. */
typedef struct {
    const cfm_charges *charges;
    const cfm_field *given;   /* the user's, or NULL */
    const cfm_known *known;   /* for a source */
    const cfm_field *density; /* for a source, or NULL */
    cfm_wall wall;            /* for a wall's value */
    int face;
} wrapper;

static void evaluate_source(const void *user, const cfm_points *points, int derivatives,
                            cfm_values *values)
{
    (void)derivatives;
    const wrapper *job = user;
    double density[CFM_BATCH];
    cfm_problem_read_field(job->charges->problem, job->given, points, values->value);
    cfm_problem_read_field(job->charges->problem, job->density, points, density);
    for (int i = 0; i < points->count; i++)
        values->value[i] += density[i];
    if (job->known->remainder || job->known->capped)
        cfm_known_subtract_source(job->known, points, values->value);
}

static void evaluate_wall(const void *user, const cfm_points *points, int derivatives,
                          cfm_values *values)
{
    (void)derivatives;
    const wrapper *job = user;
    const cfm_problem *problem = job->charges->problem;
    const cfm_geometry *geometry = job->charges->geometry;
    cfm_wall_condition conditions[CFM_BATCH];
    cfm_wall_read(problem, &job->wall, points, conditions);
    for (int i = 0; i < points->count; i++) {
        double at[3] = {points->x[0][i], points->x[1][i],
                        problem->grid.dim == 3 ? points->x[2][i] : 0};
        double normal[3] = {0};
        double gradient[3];
        const cfm_zone *zone = &geometry->zones.items[cfm_geometry_zone_of(geometry, at)];
        normal[job->face / 2] = job->face % 2 ? 1 : -1;
        values->value[i] = conditions[i].datum -
                           conditions[i].value * cfm_known_at(problem, zone->region, at, gradient);
        if (conditions[i].slope != 0 && problem->media[zone->region].known)
            values->value[i] -=
                cfm_material_flux_at(problem, &zone->material, at, gradient, normal) /
                cfm_material_flux_at(problem, &zone->material, at, normal, normal);
    }
}

static cfm_status wrap(cfm_work *work, cfm_charges *charges, cfm_problem *problem,
                       cfm_function function, const wrapper *parts, const cfm_field **field)
{
    wrapper *kept = malloc(sizeof *kept);
    wrapper **slot = kept ? cfm_list_extend(&charges->wrappers, 1) : NULL;
    if (!slot) {
        free(kept);
        return cfm_fail_memory(work->error);
    }
    *kept = *parts;
    *slot = kept;
    cfm_field_traits traits = {.has_values = true,
                               .branches = cfm_field_may_jump(parts->given) || parts->density ||
                                           (!parts->known && problem->interface_count)};
    cfm_field *made = NULL;
    cfm_status status =
        cfm_field_create_function(parts->given ? cfm_field_place(parts->given) : "/charges",
                                  function, kept, traits, &made, work->error);
    status = cfm_problem_adopt_field(problem, status, &made, work->error);
    *field = made;
    return status;
}

/* Gives each region that is solved the source that it inherits, or 0, as its own. */
static cfm_status pin_sources(cfm_work *work, const cfm_zones *zones, cfm_problem *problem)
{
    for (int z = (int)problem->region_count; z < (int)zones->count; z++) {
        const cfm_zone *zone = &zones->items[z];
        const cfm_field *here = cfm_zone_source(zones, problem, z);
        const cfm_field *first = cfm_zone_source(zones, problem, zone->region);
        if (!cfm_material_is_solved(&zone->material) || problem->media[zone->region].source ||
            (cfm_field_is_zero(here) && cfm_field_is_zero(first)) ||
            (here && first && cfm_field_same(here, first)))
            continue;
        char place[64];
        (void)snprintf(place, sizeof place, "/interfaces/%d", zone->interface);
        return cfm_fail(work->error, CFM_UNSUPPORTED, place,
                        "the bodies of %s inherit different sources, which does not combine with "
                        "these charges: give its inside a source, or make an interface of each",
                        cfm_problem_name_interface(problem, zone->interface).text);
    }
    cfm_field *zero = NULL;
    cfm_status status = cfm_problem_add_constant(problem, "/source", 0, &zero, work->error);
    for (int z = 0; z < (int)zones->count && !status; z++) {
        const cfm_field *given = cfm_zone_source(zones, problem, z);
        if (cfm_material_is_solved(&zones->items[z].material))
            problem->media[zones->items[z].region].source = given ? given : zero;
    }
    return status;
}

/* They are pinned first, so that no region inherits a rewritten one. */
static cfm_status rewrite_sources(cfm_work *work, cfm_charges *charges, cfm_problem *problem,
                                  const cfm_field *density)
{
    cfm_status status = pin_sources(work, &charges->geometry->zones, problem);
    for (size_t region = 0; region < problem->region_count && !status; region++) {
        const cfm_field **source = &problem->media[region].source;
        const cfm_known *known = &charges->known[region];
        bool leaves_source = known->remainder || known->capped;
        if (leaves_source || (density && !cfm_field_is_zero(*source)))
            status = wrap(work, charges, problem, evaluate_source,
                          &(wrapper){charges, *source, known, .density = density}, source);
        else if (density)
            *source = density;
    }
    return status;
}

static cfm_status rewrite_walls(cfm_work *work, cfm_charges *charges, cfm_problem *problem)
{
    cfm_status status = CFM_OK;
    for (int face = problem->axisymmetric && problem->grid.min[0] == 0;
         face < 2 * problem->grid.dim; face++)
        for (cfm_wall *part = &problem->walls[face / 2][face % 2];
             part && part->kind < CFM_WALL_PERIODIC && !status; part = part->otherwise) {
            wrapper parts = {charges, part->value, .wall = *part, .face = face};
            parts.wall.where = NULL;
            parts.wall.otherwise = NULL;
            status = wrap(work, charges, problem, evaluate_wall, &parts, &part->value);
        }
    return status;
}

/* Whether a region with a known part may reach a wall, as one may between the nodes. */
static bool reaches_a_wall(const cfm_charges *charges)
{
    const cfm_zones *zones = &charges->geometry->zones;
    const cfm_grid *grid = &zones->grid;
    int length = cfm_grid_line_length(grid);
    bool found = charges->known[0].sum;
    for (size_t line = 0; line < cfm_grid_lines(grid) && !found; line++) {
        int index[3];
        cfm_grid_line_index(grid, line, 0, index);
        bool outer = false;
        for (int k = 0; k < grid->dim - 1; k++)
            outer = outer || index[k] < 2 || index[k] > grid->shape[k] - 3;
        for (int j = 0; j < length && !found; j++)
            found =
                (outer || j < 2 || j > length - 3) &&
                charges
                    ->known[zones->items[zones->of_node[line * (size_t)length + (size_t)j]].region]
                    .sum;
    }
    return found;
}

cfm_status cfm_charges_rewrite(cfm_work *work, cfm_charges *charges, cfm_problem *problem)
{
    cfm_field *density = NULL;
    cfm_status status = spread_all(work, charges, problem, &density);
    bool sources = density;
    for (size_t region = 0; region < problem->region_count && !status; region++) {
        const cfm_known *known = &charges->known[region];
        cfm_field *field = NULL;
        if (!known->sum)
            continue;
        status =
            cfm_field_create_function("/charges", cfm_known_evaluate, known,
                                      (cfm_field_traits){.has_values = true}, &field, work->error);
        status = cfm_problem_adopt_field(problem, status, &field, work->error);
        problem->media[region].known = field;
        sources = sources || known->remainder || known->capped;
    }
    if (!status && sources)
        status = rewrite_sources(work, charges, problem, density);
    return !status && reaches_a_wall(charges) ? rewrite_walls(work, charges, problem) : status;
}
