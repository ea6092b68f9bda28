/* Parts whose level nothing fixes: the whole box between Neumann or periodic walls, or whatever
 * insulators enclose. */
#include "core/schemes/simplex/system/solve.h"
#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>

/* Of all that flows in and out. Quadrature alone leaves less than the first on all but the coarsest
 * grids; and u is bent by about this share of its range. */
#define MINOR_IMBALANCE 3e-3
#define MAJOR_IMBALANCE 1e-2

typedef struct {
    double sum, weight;
    double data;  /* the sum of the sizes of what flows in and out */
    size_t place; /* one of its own */
} tally;

static uint32_t part_of(const cfm_simplex_system *system, size_t place)
{
    uint32_t unknown = system->unknowns[place];
    return unknown == CFM_NONE ? CFM_GROUNDED : system->parts[unknown];
}

/* So that what is taken from f is beta times a constant. */
static double weigh(const cfm_stiffness *stiffness, size_t place, cfm_plain_row *row)
{
    if (place >= cfm_place_count(stiffness->mesh))
        return 0;
    return cfm_place_volume(stiffness, place, row) * cfm_typical_beta(stiffness, place) + DBL_MIN;
}

static void add_data(const cfm_solving *job, tally *tallies)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    const cfm_interface *interfaces = job->work->problem->interfaces;
    size_t places = cfm_place_count(mesh);
    for (size_t place = 0; place < cfm_value_count(mesh); place++)
        if (part_of(system, place) != CFM_GROUNDED)
            tallies[part_of(system, place)].data +=
                fabs(place >= places ? interfaces[place - places].charge
                     : job->sources  ? job->sources[place]
                                     : 0);
    for (size_t i = 0; i < cfm_coupling_count(mesh); i++) {
        const cfm_flow_coupling *c = &system->couplings[i];
        if (c->place != CFM_NONE && part_of(system, c->place) != CFM_GROUNDED)
            tallies[part_of(system, c->place)].data +=
                fabs(c->other == CFM_NONE     ? job->drives.drives[i]
                     : i < mesh->joints.count ? job->drives.sheets[i]
                                              : 0);
    }
}

static void warn_of_imbalance(const cfm_solving *job, tally *tallies)
{
    const cfm_mesh *mesh = job->system->stiffness->mesh;
    add_data(job, tallies);
    const tally *worst = NULL;
    double share = MINOR_IMBALANCE;
    for (const tally *part = tallies; part < tallies + job->system->part_count; part++)
        if (part->data > 0 && fabs(part->sum) > share * part->data) {
            share = fabs(part->sum) / part->data;
            worst = part;
        }
    if (!worst)
        return;
    double point[3];
    cfm_place_at(mesh, worst->place, point);
    cfm_grid_point_at(mesh->grid, point, point);
    cfm_warn(
        job->work->warnings, "incompatible",
        share > MAJOR_IMBALANCE ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, -1, point,
        "Nothing fixes u in the part that holds %s, so its sources, flux jumps and wall fluxes "
        "must sum to zero, but they are out by %.3g. The constant %.6g was taken from f/beta "
        "there to make the problem solvable.",
        cfm_format_point(mesh->grid->dim, point).text, worst->sum, worst->sum / worst->weight);
}

cfm_status cfm_balance_floating_parts(cfm_solving *job, bool warn)
{
    const cfm_simplex_system *system = job->system;
    if (!system->part_count)
        return CFM_OK;
    tally *tallies = cfm_allocate_zeros(system->part_count, sizeof *tallies);
    if (!tallies)
        return cfm_fail_memory(job->work->error);
    size_t count = cfm_value_count(system->stiffness->mesh);
    cfm_plain_row row = {0};
    for (size_t place = count; place-- > 0;) {
        uint32_t part = part_of(system, place);
        if (part == CFM_GROUNDED)
            continue;
        tallies[part].sum += job->needs[place];
        tallies[part].weight += weigh(system->stiffness, place, &row);
        tallies[part].place = place;
    }
    for (size_t place = 0; place < count; place++) {
        uint32_t part = part_of(system, place);
        if (part != CFM_GROUNDED)
            job->needs[place] -=
                tallies[part].sum * (weigh(system->stiffness, place, &row) / tallies[part].weight);
    }
    if (warn)
        warn_of_imbalance(job, tallies);
    free(tallies);
    return CFM_OK;
}

cfm_status cfm_level_floating_parts(cfm_solving *job)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    if (!system->part_count)
        return CFM_OK;
    tally *tallies = cfm_allocate_zeros(system->part_count, sizeof *tallies);
    if (!tallies)
        return cfm_fail_memory(job->work->error);
    double *u = job->solution->base.u;
    for (size_t place = 0; place < cfm_value_count(mesh); place++) {
        uint32_t part = part_of(system, place);
        /* A part with no node takes the level of its first place. */
        if (part != CFM_GROUNDED && (place < cfm_grid_nodes(mesh->grid) || !tallies[part].weight)) {
            tallies[part].sum += u[place];
            tallies[part].weight++;
        }
    }
    for (size_t place = 0; place < cfm_value_count(mesh); place++) {
        uint32_t part = part_of(system, place);
        u[place] -= part == CFM_GROUNDED ? 0 : tallies[part].sum / tallies[part].weight;
    }
    free(tallies);
    return CFM_OK;
}
