#include "core/schemes/cfm/readout/excerpt.h"

#include "core/problem/coefficients.h"
#include "core/schemes/cfm/atlas/nearby.h"
#include "core/schemes/cfm/readout/traces.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

enum { FACES = 6 };

static const cfm_zones *whole_zones(const cfm_excerpt *excerpt)
{
    return &cfm_readout_geometry(&excerpt->whole)->zones;
}

static void point_at(const double coordinates[3][CFM_BATCH], int slot, double point[3])
{
    for (int k = 0; k < 3; k++)
        point[k] = coordinates[k][slot];
}

/* The kept side of a surface whose other side is solved but not kept; else -1. */
static int kept_side(const cfm_excerpt *excerpt, int surface)
{
    int parent = whole_zones(excerpt)->items[surface].parent;
    bool solved =
        cfm_readout_solves(&excerpt->whole, surface) && cfm_readout_solves(&excerpt->whole, parent);
    return solved && excerpt->kept[surface] != excerpt->kept[parent] ? excerpt->kept[surface] : -1;
}

/* The nearest such surface that faces along a normal, or 0. */
static int find_border(const cfm_excerpt *excerpt, const double x[3], const double normal[3])
{
    const cfm_sites *sites = &excerpt->whole.corrections->atlas->sites;
    cfm_nearby nearby;
    int surface = 0;
    double least = INFINITY;
    cfm_sites_near(sites, CFM_ANY_SURFACE, x, sites->tiling.diagonal + sites->tiling.unit, &nearby);
    for (const cfm_neighbour *near = nearby.items; near < nearby.items + nearby.count; near++) {
        const cfm_site *site = &sites->items[near->number];
        if (near->squared < least && cfm_dot(site->normal, normal) > 0 &&
            kept_side(excerpt, site->surface) >= 0) {
            least = near->squared;
            surface = site->surface;
        }
    }
    return surface;
}

/* An insulator's flux_jump: the flux outside less that inside, of which its own is 0. It holds that
 * of a known part too, which the scheme takes out again. */
static void read_border(const void *user, const cfm_points *points, int derivatives,
                        cfm_values *values)
{
    (void)derivatives;
    const cfm_excerpt *excerpt = user;
    const cfm_zones *zones = whole_zones(excerpt);
    for (int i = 0; i < points->count; i++) {
        double x[3];
        double normal[3];
        point_at(points->x, i, x);
        point_at(points->normal, i, normal);
        int surface = find_border(excerpt, x, normal);
        values->value[i] = NAN;
        values->degree[i] = CFM_MAX_WINDOW;
        if (!surface)
            continue;
        int side = kept_side(excerpt, surface);
        cfm_surface_window window;
        cfm_surface_window_open(&window, &excerpt->whole, surface, x, 1U << !side);
        double flux =
            cfm_trace_at(&window, x, normal).flux[side] +
            cfm_zone_known_flux(excerpt->whole.solution->problem,
                                &zones->items[cfm_zone_beside(zones, surface, side)], x, normal);
        values->value[i] = side == CFM_OUTSIDE ? flux : -flux;
    }
}

/* The datum of a Dirichlet or Robin condition, less what the level contributes. */
static void read_wall(const void *user, const cfm_points *points, int derivatives,
                      cfm_values *values)
{
    (void)derivatives;
    const cfm_shifted_wall *shifted = user;
    cfm_wall_condition conditions[CFM_BATCH];
    cfm_wall_read(shifted->excerpt->whole.solution->problem, shifted->wall, points, conditions);
    for (int i = 0; i < points->count; i++) {
        double x[3];
        int zone = 0;
        point_at(points->x, i, x);
        values->value[i] =
            conditions[i].datum -
            conditions[i].value * cfm_level_near(&shifted->excerpt->levels, x, &zone);
        values->degree[i] = CFM_MAX_WINDOW;
    }
}

/* f + c times the level, from the zone of the nearest node. */
static void read_source(const void *user, const cfm_points *points, int derivatives,
                        cfm_values *values)
{
    (void)derivatives;
    const cfm_excerpt *excerpt = user;
    const cfm_problem *problem = excerpt->whole.solution->problem;
    const cfm_zones *zones = whole_zones(excerpt);
    double sources[CFM_BATCH];
    double reactions[CFM_BATCH];
    for (int i = 0, loaded = -1; i < points->count; i++) {
        double x[3];
        int zone = 0;
        point_at(points->x, i, x);
        double level = cfm_level_near(&excerpt->levels, x, &zone);
        values->value[i] = 0;
        values->degree[i] = CFM_MAX_WINDOW;
        if (zone < 0)
            continue;
        if (zone != loaded) {
            cfm_problem_read_field(problem, cfm_zone_source(zones, problem, zone), points, sources);
            cfm_problem_read_field(problem, zones->items[zone].material.reaction, points,
                                   reactions);
            loaded = zone;
        }
        values->value[i] = sources[i] + reactions[i] * level;
    }
}

static cfm_status add_function(cfm_work *work, cfm_excerpt *excerpt, cfm_function function,
                               const void *user, cfm_field_traits traits, const cfm_field **slot)
{
    cfm_field *field = NULL;
    traits.has_values = true;
    cfm_status status =
        cfm_field_create_function("/outputs", function, user, traits, &field, work->error);
    status = cfm_problem_adopt_field(excerpt->problem, status, &field, work->error);
    *slot = field;
    return status;
}

static cfm_status shift_wall(cfm_work *work, cfm_excerpt *excerpt, size_t number,
                             const cfm_wall *whole, cfm_wall *own)
{
    if (!own->value || (own->kind != CFM_WALL_DIRICHLET && own->kind != CFM_WALL_ROBIN))
        return CFM_OK;
    const cfm_field_traits *traits = cfm_field_get_traits(whole->value);
    excerpt->walls[number] = (cfm_shifted_wall){excerpt, whole};
    return add_function(work, excerpt, read_wall, &excerpt->walls[number],
                        (cfm_field_traits){.branches = true,
                                           .uses_normal = traits->uses_normal,
                                           .uses_kappa = traits->uses_kappa},
                        &own->value);
}

static cfm_status shift_data(cfm_work *work, cfm_excerpt *excerpt)
{
    const cfm_problem *whole = excerpt->whole.solution->problem;
    const cfm_zones *zones = whole_zones(excerpt);
    cfm_problem *own = excerpt->problem;
    cfm_status status = CFM_OK;
    for (size_t f = 0; f < FACES && !status; f++)
        status =
            shift_wall(work, excerpt, f, &whole->walls[f / 2][f % 2], &own->walls[f / 2][f % 2]);
    for (size_t k = 0; k < own->interface_count && !status; k++)
        status = shift_wall(work, excerpt, FACES + k, &whole->interfaces[k].condition,
                            &own->interfaces[k].condition);
    bool reacts = false;
    for (size_t z = 0; z < zones->count; z++)
        reacts =
            reacts || (excerpt->kept[z] && !cfm_field_is_zero(zones->items[z].material.reaction));
    if (status || !reacts)
        return status;
    for (size_t r = 0; r < own->region_count; r++)
        own->media[r].source = NULL;
    return add_function(work, excerpt, read_source, excerpt, (cfm_field_traits){.branches = true},
                        &own->media[0].source);
}

/* What the surfaces that an interface's conditions hold on lie beside. */
enum { KEPT = 1, BORDER = 2 };

static void find_roles(const cfm_excerpt *excerpt, unsigned char *roles)
{
    const cfm_zones *zones = whole_zones(excerpt);
    for (int surface = 1; surface < (int)zones->count; surface++) {
        const cfm_zone *inside = &zones->items[surface];
        int body = cfm_surface_body(excerpt->whole.corrections->atlas, surface);
        int solved = cfm_readout_solves(&excerpt->whole, surface) ? surface : inside->parent;
        if (cfm_readout_solves(&excerpt->whole, solved))
            roles[body == CFM_NO_BODY ? inside->interface : body] |=
                kept_side(excerpt, surface) >= 0 ? BORDER
                : excerpt->kept[solved]          ? KEPT
                                                 : 0;
    }
}

/* The interface whose conditions can become the insulators', or -1. */
static int choose_holder(const cfm_problem *problem, const unsigned char *roles)
{
    int holder = -1;
    for (size_t k = 0; k < problem->interface_count; k++) {
        if (problem->interfaces[k].conductor && (roles[k] & KEPT))
            return -1;
        holder = (roles[k] & (KEPT | BORDER)) == BORDER ? (int)k : holder;
    }
    return holder;
}

static void drop_zones(cfm_excerpt *excerpt, const unsigned char *roles, int holder)
{
    for (size_t z = 0; z < excerpt->geometry.zones.count; z++) {
        cfm_material *material = &excerpt->geometry.zones.items[z].material;
        if (cfm_material_is_solved(material) ? !excerpt->kept[z] : !(roles[material->body] & KEPT))
            *material = (cfm_material){.beta = 1, .body = holder};
    }
    for (size_t k = 0; k < excerpt->problem->interface_count; k++) {
        cfm_interface *interface = &excerpt->problem->interfaces[k];
        if (!(roles[k] & KEPT))
            *interface = (cfm_interface){interface->name, interface->level_set,
                                         .positive_inside = interface->positive_inside};
    }
}

static cfm_status copy_whole(cfm_work *work, cfm_excerpt *excerpt)
{
    const cfm_zones *zones = whole_zones(excerpt);
    const cfm_problem *whole = excerpt->whole.solution->problem;
    cfm_status status = cfm_problem_create_variant(whole, true, &excerpt->problem, work->error);
    if (status)
        return status;
    memset(excerpt->problem->mean_gradient, 0, sizeof whole->mean_gradient);
    excerpt->geometry = *cfm_readout_geometry(&excerpt->whole);
    excerpt->geometry.problem = excerpt->problem;
    excerpt->geometry.zones.items = cfm_allocate(zones->count, sizeof(cfm_zone));
    excerpt->walls = cfm_allocate(FACES + whole->interface_count, sizeof *excerpt->walls);
    if (!excerpt->geometry.zones.items || !excerpt->walls)
        return cfm_fail_memory(work->error);
    memcpy(excerpt->geometry.zones.items, zones->items, zones->count * sizeof(cfm_zone));
    return CFM_OK;
}

cfm_status cfm_excerpt_pose(cfm_work *work, cfm_excerpt *excerpt)
{
    unsigned char roles[CFM_MAX_INTERFACES] = {0};
    find_roles(excerpt, roles);
    int holder = choose_holder(excerpt->whole.solution->problem, roles);
    cfm_status status = holder < 0 ? CFM_UNSUPPORTED : copy_whole(work, excerpt);
    if (status)
        return status;
    drop_zones(excerpt, roles, holder);
    status = shift_data(work, excerpt);
    return status ? status
                  : add_function(work, excerpt, read_border, excerpt,
                                 (cfm_field_traits){.uses_normal = true},
                                 &excerpt->problem->interfaces[holder].flux[0]);
}

cfm_status cfm_excerpt_start(cfm_work *work, const cfm_readout *whole, bool *kept,
                             cfm_excerpt *excerpt)
{
    *excerpt = (cfm_excerpt){*whole, .kept = kept};
    return cfm_levels_find(work->pool, whole_zones(excerpt), kept, whole->solution->u,
                           &excerpt->levels)
               ? CFM_OK
               : cfm_fail_memory(work->error);
}

void cfm_excerpt_release(cfm_excerpt *excerpt)
{
    cfm_problem_destroy(excerpt->problem);
    free(excerpt->geometry.zones.items);
    free(excerpt->walls);
    cfm_levels_release(&excerpt->levels);
    free(excerpt->kept);
}
