/* Integrals by the scheme's own sums. Over the links of a zone, w (u_a - u_b)^2 / 2 adds up to the
 * energy, and w (u_a - u_b) (x_a - x_b) to the integral of beta grad u. */
#include "core/schemes/simplex/readout/readout.h"

#include "core/schemes/electrodes.h"

#include <stdlib.h>

/* Of the places in one zone that follow each other. Means are still integrals. */
typedef struct {
    int region;
    cfm_region_report sums;
} tally;

static void add_link(double weight, double rise, const double run[3], cfm_region_report *sums)
{
    sums->energy += weight * rise * rise / 4;
    for (int k = 0; k < 3; k++)
        sums->mean_flux[k] += weight * rise * run[k] / 2;
}

static void add_place(const cfm_simplex_solution *solution, size_t place, cfm_plain_row *plain,
                      cfm_region_report *sums)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    const double *u = solution->base.u;
    double volume = cfm_place_volume(solution->stiffness, place, plain);
    sums->volume += volume;
    sums->mean += volume * u[place];
    for (int i = 0; i < plain->count; i++) {
        int corner = abs(plain->corners[i]);
        double rise = u[place + (size_t)plain->steps[i]] - u[place];
        double run[3];
        for (int k = 0; k < 3; k++)
            run[k] = corner >> k & 1 ? mesh->grid->spacing[k] : 0;
        add_link(plain->weights[i], plain->corners[i] < 0 ? -rise : rise, run, sums);
    }
    uint32_t slot = cfm_place_slot(mesh, place);
    cfm_band_row band = cfm_band_row_read(solution->stiffness, slot);
    for (size_t i = 0; i < band.count; i++) {
        double run[3];
        cfm_lattice_vector(mesh->grid, cfm_slot_at(mesh, slot),
                           cfm_slot_at(mesh, cfm_place_slot(mesh, band.to[i])), run);
        add_link(band.weights[i], u[band.to[i]] - u[place], run, sums);
    }
}

double cfm_place_energy(const cfm_simplex_solution *solution, size_t place, cfm_plain_row *row)
{
    cfm_region_report sums = {0};
    add_place(solution, place, row, &sums);
    return sums.energy;
}

static void tally_places(void *shared, size_t begin, size_t end, cfm_list *tallies)
{
    const cfm_simplex_solution *solution = shared;
    const cfm_mesh *mesh = solution->stiffness->mesh;
    cfm_plain_row row = {0};
    for (size_t place = begin; place < end;) {
        int zone = cfm_place_zone(mesh, place);
        tally own = {.region = mesh->zones.items[zone].region};
        for (; place < end && cfm_place_zone(mesh, place) == zone; place++)
            add_place(solution, place, &row, &own.sums);
        own.sums.mean = cfm_zone_is_solved(mesh, zone) ? own.sums.mean : 0;
        cfm_list_append(tallies, &own);
    }
}

/* A thin layer has the volume of its fitted masses. Its gradient has half of its energy, and its
 * reaction the other half, of which the fit gets only the sum right. */
static void correct_for_layers(const cfm_simplex_solution *solution, cfm_region_report *regions)
{
    const cfm_stiffness *stiffness = solution->stiffness;
    const cfm_mesh *mesh = stiffness->mesh;
    cfm_plain_row row = {0};
    for (size_t i = 0; i < stiffness->layers.count; i++) {
        const cfm_layer_place *layer = (const cfm_layer_place *)stiffness->layers.items + i;
        if (!layer->fitted)
            continue;
        cfm_region_report own = {0};
        add_place(solution, layer->place, &row, &own);
        double excess = solution->excesses[i];
        double absorbed = stiffness->absorption[layer->place] * excess * excess / 2;
        cfm_region_report *region =
            &regions[mesh->zones.items[cfm_place_zone(mesh, layer->place)].region];
        region->mean += (layer->factor - 1) * own.volume * excess;
        region->energy += cfm_min(layer->thinness, 1) * (absorbed - own.energy) / 2;
    }
}

static bool integrate_regions(cfm_pool *pool, const cfm_simplex_solution *solution,
                              cfm_region_report *regions)
{
    cfm_list tallies = CFM_LIST(tally);
    bool done = cfm_collect(pool, cfm_place_count(solution->stiffness->mesh), 16384, tally_places,
                            (void *)solution, &tallies);
    for (size_t i = 0; i < tallies.count; i++) {
        const tally *own = (const tally *)tallies.items + i;
        cfm_region_report *region = &regions[own->region];
        region->volume += own->sums.volume;
        region->mean += own->sums.mean;
        region->energy += own->sums.energy;
        for (int k = 0; k < 3; k++)
            region->mean_flux[k] += own->sums.mean_flux[k];
    }
    free(tallies.items);
    correct_for_layers(solution, regions);
    for (size_t r = 0; r < solution->base.problem->region_count; r++) {
        double share = regions[r].volume > 0 ? 1 / regions[r].volume : 0;
        regions[r].mean *= share;
        for (int k = 0; k < 3; k++)
            regions[r].mean_flux[k] *= share;
    }
    return done;
}

static void integrate_surfaces(const cfm_simplex_solution *solution, cfm_integrals *integrals)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    for (size_t j = 0; j < mesh->joints.count; j++) {
        const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + j;
        cfm_boundary_point point = {
            .normal = {joint->normal[0], joint->normal[1], joint->normal[2]},
            .area = joint->area,
            .interface = cfm_joint_sides(mesh, joint).interface};
        for (int side = 0; side < 2; side++)
            point.region[side] =
                cfm_solved_region(mesh, cfm_mesh_slot(mesh, joint->slots[side])->zone);
        cfm_interface_report *report = &integrals->interfaces[point.interface];
        report->area += joint->area;
        if (point.region[CFM_OUTSIDE] >= 0) {
            report->flux += cfm_joint_flux(solution, j, CFM_OUTSIDE);
            report->mean +=
                joint->area * solution->base.u[cfm_slot_place(mesh, joint->slots[CFM_OUTSIDE])];
        }
        int body = cfm_joint_sides(mesh, joint).material[CFM_OUTSIDE]->body;
        if (body != CFM_NO_BODY && point.region[CFM_INSIDE] >= 0 &&
            cfm_wants_only_electrodes(solution->base.problem, integrals))
            integrals->interfaces[body].flux -= cfm_joint_flux(solution, j, CFM_INSIDE);
        cfm_grid_point_at(mesh->grid, cfm_slot_at(mesh, joint->slots[0]), point.x);
        if (integrals->boundary)
            cfm_list_append(integrals->boundary, &point);
    }
    for (size_t k = 0; k < solution->base.problem->interface_count; k++)
        if (integrals->interfaces[k].area > 0)
            integrals->interfaces[k].mean /= integrals->interfaces[k].area;
}

static void integrate_wall(const cfm_simplex_solution *solution, int face, cfm_integrals *integrals)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    cfm_wall_report *report = &integrals->walls[face / 2][face % 2];
    for (size_t c = mesh->first_contact[face]; c < mesh->first_contact[face + 1]; c++) {
        const cfm_contact *contact = (const cfm_contact *)mesh->contacts.items + c;
        report->area += contact->area;
        report->flux += solution->flows[mesh->joints.count + c];
        if (!integrals->boundary || contact->area == 0)
            continue;
        cfm_boundary_point point = {
            .area = contact->area,
            .interface = -1,
            .face = face,
            .region = {-1, cfm_solved_region(mesh, cfm_place_zone(mesh, contact->place))}};
        point.normal[face / 2] = face % 2 ? 1 : -1;
        cfm_place_at(mesh, contact->place, point.x);
        cfm_grid_point_at(mesh->grid, point.x, point.x);
        cfm_list_append(integrals->boundary, &point);
    }
}

cfm_status cfm_simplex_integrate(cfm_work *work, const cfm_solution *base, cfm_integrals *integrals)
{
    const cfm_simplex_solution *solution = (const cfm_simplex_solution *)base;
    const cfm_grid *grid = solution->stiffness->mesh->grid;
    integrate_surfaces(solution, integrals);
    for (int face = 0; face < 2 * grid->dim; face++)
        integrate_wall(solution, face, integrals);
    for (int k = 0; k < grid->dim; k++)
        if (grid->periodic[k])
            integrals->walls[k][0].flux = -integrals->walls[k][1].flux;
    bool done = !integrals->regions || integrate_regions(work->pool, solution, integrals->regions);
    return done ? CFM_OK : cfm_fail_memory(work->error);
}
