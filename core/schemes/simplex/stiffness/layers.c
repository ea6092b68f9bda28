/* Near a boundary the masses are chosen so that e = exp(-kappa d) satisfies each place's equation,
 * with the flux beta kappa at the boundary. The links are exact for the linear function d, so
 *
 *   c mass_a  =  sum over the links of  weight (e_b / e_a - 1 - kappa (d_a - d_b)).
 *
 * A flat layer is then exact at any thickness, and the matrix stays positive definite. The source
 * is scaled alike, which is right where u = -f/c outside the layers. If f varies that is so only
 * roughly, and the fit would cost smooth solutions their order, so it is then left out. */
#include "core/schemes/simplex/stiffness/layers.h"

#include <stdlib.h>

/* Of kappa times a cell. Below this, lumped masses miss the flux by under 1%. */
#define LEAST_THINNESS 0.28

/* In cells. Further in, a layer that needs a fit has died out. */
#define REACH 2.2

/* Of e_b / e_a. A place that deep is as good as held at -f/c. */
#define GREATEST_EXPONENT 9.0

/* A link that leaves a surface at a smaller sine than this runs along it. */
#define ALONG_SURFACE 0.35

/* A place, and the nearest point of a boundary. */
typedef struct {
    uint32_t place;
    double distance; /* squared */
    double origin[3], inward[3];
} bearing;

typedef struct {
    cfm_stiffness *stiffness;
    cfm_list bearings;
    cfm_list queue; /* their numbers, whenever one changes */
    cfm_map numbers;
    cfm_plain_row plain;
} spreading;

static double kappa_at(const cfm_stiffness *stiffness, uint32_t place, cfm_plain_row *plain)
{
    double volume = cfm_place_volume(stiffness, place, plain);
    double beta = cfm_typical_beta(stiffness, place);
    return volume > 0 ? sqrt(stiffness->absorption[place] / (volume * beta)) : 0;
}

static void offer(spreading *job, bearing from, uint32_t place)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    double step[3];
    cfm_place_at(mesh, place, step);
    cfm_lattice_vector(mesh->grid, from.origin, step, step);
    from.place = place;
    from.distance = cfm_dot(step, step);
    if (sqrt(from.distance) > REACH * cfm_grid_largest_spacing(mesh->grid))
        return;
    uint32_t number = cfm_map_add(&job->numbers, place, (uint32_t)job->bearings.count);
    if (number == job->bearings.count)
        cfm_list_append(&job->bearings, &from);
    else if (number < job->bearings.count &&
             from.distance < ((bearing *)job->bearings.items)[number].distance)
        ((bearing *)job->bearings.items)[number] = from;
    else
        return;
    cfm_list_append(&job->queue, &number);
}

static void start_at(spreading *job, uint32_t place, const double normal[3], double way)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    if (job->stiffness->absorption[place] == 0 ||
        kappa_at(job->stiffness, place, &job->plain) * cfm_grid_largest_spacing(mesh->grid) <
            LEAST_THINNESS)
        return;
    bearing own = {.inward = {way * normal[0], way * normal[1], way * normal[2]}};
    cfm_place_at(mesh, place, own.origin);
    offer(job, own, place);
}

static bool is_sealed(const cfm_wall *wall)
{
    return wall->kind == CFM_WALL_PERIODIC ||
           (wall->kind == CFM_WALL_NEUMANN && !wall->where && cfm_field_is_zero(wall->value));
}

/* The job's own data tell where a layer can be. The masses serve any other data as well. */
static void start_at_boundaries(spreading *job, const cfm_problem *problem)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    for (size_t j = 0; j < mesh->joints.count; j++) {
        const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + j;
        cfm_sides sides = cfm_joint_sides(mesh, joint);
        int solved = cfm_sides_only_solved(&sides);
        if (solved >= 0 && cfm_sides_have_no_data(problem, &sides) &&
            !problem->interfaces[sides.material[!solved]->body].condition.kind)
            continue;
        for (int side = 0; side < 2; side++)
            start_at(job, cfm_slot_place(mesh, joint->slots[side]), joint->normal,
                     side == CFM_OUTSIDE ? 1 : -1);
    }
    for (int face = 0; face < 2 * mesh->grid->dim; face++) {
        double axis[3] = {face / 2 == 0, face / 2 == 1, face / 2 == 2};
        for (size_t c = mesh->first_contact[face]; c < mesh->first_contact[face + 1]; c++) {
            const cfm_contact *contact = (const cfm_contact *)mesh->contacts.items + c;
            if (contact->area > 0 && !is_sealed(&problem->walls[face / 2][face % 2]))
                start_at(job, contact->place, axis, face % 2 ? -1 : 1);
        }
    }
}

static void spread_inwards(spreading *job)
{
    for (size_t q = 0; q < job->queue.count && !job->bearings.failed; q++) {
        bearing from = ((bearing *)job->bearings.items)[((uint32_t *)job->queue.items)[q]];
        cfm_links links = cfm_links_read(job->stiffness, from.place, &job->plain);
        for (size_t i = 0; i < links.count; i++)
            offer(job, from, cfm_link_to(&links, i));
    }
}

/* From the tangent plane. */
static double depth_of(const cfm_mesh *mesh, const bearing *own, uint32_t place, double *distance)
{
    double step[3];
    cfm_place_at(mesh, place, step);
    cfm_lattice_vector(mesh->grid, own->origin, step, step);
    *distance = sqrt(cfm_dot(step, step));
    return cfm_dot(step, own->inward);
}

/* In a thick layer the tangent plane and the true volume keep the order; in a thin one the surface
 * itself and the fitted mass keep the flux. `thin` goes from one to the other. */
static cfm_layer_place fit(const cfm_stiffness *stiffness, const bearing *own, cfm_plain_row *plain)
{
    const cfm_mesh *mesh = stiffness->mesh;
    double kappa = kappa_at(stiffness, own->place, plain);
    cfm_links links = cfm_links_read(stiffness, own->place, plain);
    double distance = 0;
    double depth = depth_of(mesh, own, own->place, &distance);
    double thinness = 0;
    for (size_t i = 0; i < links.count; i++)
        thinness = cfm_max(
            kappa * fabs(depth_of(mesh, own, cfm_link_to(&links, i), &distance) - depth), thinness);
    double thin = thinness * thinness / (1 + thinness * thinness);
    double fitted = 0;
    double quadratic = 0;
    for (size_t i = 0; i < links.count; i++) {
        uint32_t slot = cfm_place_slot(mesh, cfm_link_to(&links, i));
        double other = depth_of(mesh, own, cfm_link_to(&links, i), &distance);
        double rise = kappa * (depth - other);
        if (slot != CFM_NONE && cfm_mesh_slot(mesh, slot)->on_surface &&
            other < ALONG_SURFACE * distance)
            other *= 1 - thin;
        double exponent = cfm_min(kappa * (depth - other), GREATEST_EXPONENT);
        fitted += cfm_link_weight(&links, i) * (expm1(exponent) - rise);
        quadratic += cfm_link_weight(&links, i) * rise * rise / 2;
    }
    double lumped = stiffness->absorption[own->place];
    double factor = (fitted + (lumped - quadratic) * (1 - thin) * (1 - thin)) / lumped;
    return (cfm_layer_place){own->place, true,
                             (float)(depth / cfm_grid_largest_spacing(mesh->grid)), (float)thinness,
                             cfm_max(factor, 0.1 / (1 + thinness))};
}

static bool can_fit(const cfm_problem *problem, const cfm_mesh *mesh, int zone)
{
    const cfm_field *source = cfm_zone_source(&mesh->zones, problem, zone);
    return !isnan(cfm_mesh_material(mesh, zone)->beta) &&
           (cfm_field_is_zero(source) ||
            (cfm_field_get_traits(source)->constant &&
             cfm_field_get_traits(cfm_mesh_material(mesh, zone)->reaction)->constant));
}

cfm_status cfm_fit_layers(cfm_work *work, cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    stiffness->layers = CFM_LIST(cfm_layer_place);
    if (!stiffness->absorption)
        return CFM_OK;
    spreading job = {stiffness, CFM_LIST(bearing), .queue = CFM_LIST(uint32_t)};
    start_at_boundaries(&job, work->problem);
    double passing = 2 * REACH * sizeof(bearing) * (double)job.bearings.count;
    cfm_status status = cfm_work_claim(work, 1.5 * passing);
    cfm_work_unclaim(work, passing);
    if (!status)
        spread_inwards(&job);
    for (size_t i = 0; i < job.bearings.count && !status; i++) {
        const bearing *own = (const bearing *)job.bearings.items + i;
        if (stiffness->absorption[own->place] == 0)
            continue;
        cfm_layer_place made = fit(stiffness, own, &job.plain);
        made.fitted = can_fit(work->problem, mesh, cfm_place_zone(mesh, own->place));
        made.factor = made.fitted ? made.factor : 1;
        stiffness->absorption[own->place] *= made.factor;
        cfm_list_append(&stiffness->layers, &made);
    }
    bool failed =
        job.bearings.failed || job.queue.failed || job.numbers.failed || stiffness->layers.failed;
    free(job.bearings.items);
    free(job.queue.items);
    free(job.numbers.entries);
    return !status && failed ? cfm_fail_memory(work->error) : status;
}
