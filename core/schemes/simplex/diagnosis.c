/* Where facets miss a surface by some share of a box or of a gap, the energy there is wrong by
 * about that share. Summed and set beside the whole energy, this estimates the error of the fluxes.
 */
#include "core/schemes/simplex/diagnosis.h"

#include "core/geometry/nodeless.h"
#include "core/schemes/simplex/readout/readout.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* Facets miss on both sides, so that much of it cancels: measured on a protein. At a pinch the
 * vertex in the middle joins what should only touch, and nothing cancels. */
static const double uncancelled[] = {
    [CFM_FLAW_BEND] = 0.1, [CFM_FLAW_GAP] = 0.35, [CFM_FLAW_SPECK] = 0.35, [CFM_FLAW_PINCH] = 1};

/* Of that estimate. On a checkerboard the true error was 7 times as much. */
#define MINOR_ERROR 2.5e-3
#define MAJOR_ERROR 1e-2

/* A wire between the nodes fills under 1e-4 of a cell, so it must conduct this much better than
 * what is around it to carry 1% of the cell's flux. */
#define WIRE_CONTRAST 100

/* The stride is a prime, so that it seldom falls in step with the grid. */
enum { FEW_PLACES = 50000, SAMPLE_STRIDE = 23 };

typedef struct {
    uint32_t place;
    uint32_t flaw;
} doubt;

static const cfm_flaw *flaw_at(const cfm_mesh *mesh, size_t number)
{
    return (const cfm_flaw *)mesh->flaws.items + number;
}

static cfm_status warn_of_absent(cfm_work *work, const cfm_mesh *mesh)
{
    bool *found = cfm_allocate_zeros(work->problem->interface_count, sizeof *found);
    if (!found)
        return cfm_fail_memory(work->error);
    for (size_t j = 0; j < mesh->joints.count; j++)
        found[cfm_joint_sides(mesh, (const cfm_joint *)mesh->joints.items + j).interface] = true;
    for (size_t f = 0; f < mesh->flaws.count; f++)
        found[flaw_at(mesh, f)->interface] |= flaw_at(mesh, f)->kind == CFM_FLAW_SPECK;
    for (int k = 0; k < (int)work->problem->interface_count; k++)
        if (!found[k])
            cfm_warn_of_no_interface(work, k);
    free(found);
    return CFM_OK;
}

/* The smallest flaw around a position. `levels` has a bit for each size that there is. */
static uint32_t find_flaw(const cfm_grid *grid, const cfm_map *numbers, unsigned levels,
                          const double at[3])
{
    for (int level = 31 - __builtin_clz(levels); level >= 0; level--) {
        double parts = 1U << level;
        double centre[3] = {0};
        for (int k = 0; k < grid->dim && levels >> level & 1; k++)
            centre[k] = (floor(at[k] * parts) + 0.5) / parts;
        uint32_t flaw =
            levels >> level & 1 ? cfm_map_find(numbers, cfm_point_key(centre)) : CFM_NONE;
        if (flaw != CFM_NONE)
            return flaw;
    }
    return CFM_NONE;
}

cfm_status cfm_find_doubts(cfm_work *work, const cfm_mesh *mesh, cfm_list *doubts)
{
    *doubts = CFM_LIST(doubt);
    cfm_map numbers = {0};
    unsigned levels = 0;
    for (uint32_t f = 0; f < mesh->flaws.count; f++) {
        cfm_map_add(&numbers, cfm_point_key(flaw_at(mesh, f)->at), f);
        levels |= (unsigned)(1 / flaw_at(mesh, f)->size);
    }
    for (size_t s = 0; levels && s < mesh->slots.count; s++) {
        uint32_t flaw = find_flaw(mesh->grid, &numbers, levels, cfm_slot_at(mesh, s));
        if (flaw != CFM_NONE)
            cfm_list_append(doubts, &(doubt){cfm_slot_place(mesh, s), flaw});
    }
    free(numbers.entries);
    return numbers.failed || doubts->failed ? cfm_fail_memory(work->error)
                                            : warn_of_absent(work, mesh);
}

/* Whether something very thin could still change u around it. */
static bool speck_matters(const cfm_problem *problem, const cfm_stiffness *stiffness, int interface)
{
    const cfm_interface *own = &problem->interfaces[interface];
    const cfm_zone *zone = &stiffness->mesh->zones.items[interface + 1];
    const cfm_medium *inside = &problem->media[interface + 1];
    bool driven =
        !cfm_field_is_zero(inside->source) || !cfm_field_is_zero(inside->material.reaction);
    for (int k = 0; k < 3; k++)
        driven = driven || !cfm_field_is_zero(own->flux[k]);
    return driven || own->condition.kind || own->positive_inside ||
           stiffness->typical_beta[interface + 1] >
               WIRE_CONTRAST * stiffness->typical_beta[zone->parent];
}

static void warn_of_specks(cfm_work *work, const cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    for (size_t f = 0, last = SIZE_MAX; f < mesh->flaws.count; f++) {
        const cfm_flaw *flaw = flaw_at(mesh, f);
        if (flaw->kind != CFM_FLAW_SPECK || (size_t)flaw->interface == last)
            continue;
        last = (size_t)flaw->interface;
        double point[3];
        cfm_grid_point_at(mesh->grid, flaw->at, point);
        cfm_warn(work->warnings, "under_resolved",
                 speck_matters(work->problem, stiffness, flaw->interface) ? CFM_SEVERITY_MAJOR
                                                                          : CFM_SEVERITY_MINOR,
                 flaw->interface, point,
                 "Near %s, %s has a speck or a wire about %.2g cells across, which is finer than "
                 "the mesh could be made, so it may be broken or missing. Refine the grid, or make "
                 "it thicker.",
                 cfm_format_point(mesh->grid->dim, point).text,
                 cfm_problem_name_interface(work->problem, flaw->interface).text,
                 flaw->size / flaw->miss);
    }
}

static void warn_of_flaw(cfm_work *work, const cfm_mesh *mesh, const cfm_flaw *worst, double error)
{
    double point[3];
    cfm_grid_point_at(mesh->grid, worst->at, point);
    cfm_warn(
        work->warnings, "under_resolved",
        error > MAJOR_ERROR ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, worst->interface, point,
        "The field gathers where %s has %s finer than the mesh, most of all near %s, so fluxes "
        "may be out by %.1g%% or more. Refine the grid and compare, or %s.",
        cfm_problem_name_interface(work->problem, worst->interface).text,
        worst->kind == CFM_FLAW_BEND ? "corners or detail" : "gaps or contacts",
        cfm_format_point(mesh->grid->dim, point).text, cfm_min(100 * error, 9),
        worst->kind == CFM_FLAW_BEND ? "round them" : "give them a width");
}

/* Lumped masses miss a layer's values by about thinness^2 / 24 of its height, up to a third. With
 * no layer, u + f/c is as large further in as at the boundary. */
static void warn_of_layers(cfm_work *work, const cfm_simplex_solution *solution)
{
    const cfm_stiffness *stiffness = solution->stiffness;
    const cfm_layer_place *layers = stiffness->layers.items;
    const cfm_layer_place *worst = NULL;
    double errors[2] = {0}; /* at the boundary, and more than a cell in */
    for (size_t i = 0; i < stiffness->layers.count; i++) {
        double thinness = layers[i].thinness;
        double error = fabs(solution->excesses[i]) * cfm_min(thinness * thinness / 24, 1. / 3);
        bool deep = layers[i].depth > 1.5;
        if (!layers[i].fitted && error > errors[deep]) {
            errors[deep] = error;
            worst = deep ? worst : &layers[i];
        }
    }
    double range = solution->base.range[1] - solution->base.range[0];
    if (!worst || errors[0] < 2 * errors[1] || errors[0] <= MINOR_ERROR * range)
        return;
    double point[3];
    cfm_place_at(stiffness->mesh, worst->place, point);
    cfm_grid_point_at(stiffness->mesh->grid, point, point);
    cfm_warn(
        work->warnings, "thin_layer",
        errors[0] > MAJOR_ERROR * range ? CFM_SEVERITY_MAJOR : CFM_SEVERITY_MINOR, -1, point,
        "Near %s the reaction leaves a layer %.2g cells thick, sqrt(beta/c). Where the source or "
        "beta varies, the values within it and the flux through it are wrong. Refine the grid "
        "until it is three cells thick.",
        cfm_format_point(stiffness->mesh->grid->dim, point).text, 1 / worst->thinness);
}

/* The whole energy, from a few of the places. */
static double sample_energy(const cfm_simplex_solution *solution)
{
    size_t places = cfm_place_count(solution->stiffness->mesh);
    size_t stride = places < FEW_PLACES ? 1 : SAMPLE_STRIDE;
    cfm_plain_row row = {0};
    double sum = 0;
    for (size_t place = 0; place < places; place += stride)
        sum += cfm_place_energy(solution, place, &row);
    return sum * (double)stride;
}

void cfm_simplex_diagnose(cfm_work *work, const cfm_simplex_solution *solution,
                          const cfm_list *doubts)
{
    const cfm_mesh *mesh = solution->stiffness->mesh;
    warn_of_specks(work, solution->stiffness);
    warn_of_layers(work, solution);
    const cfm_flaw *worst = NULL;
    double greatest = 0;
    double wrong = 0;
    double doubtful = 0;
    cfm_plain_row row = {0};
    for (size_t i = 0; i < doubts->count; i++) {
        const doubt *own = (const doubt *)doubts->items + i;
        const cfm_flaw *flaw = flaw_at(mesh, own->flaw);
        double energy = cfm_place_energy(solution, own->place, &row);
        doubtful += energy;
        energy *= cfm_min(flaw->miss, 1) * uncancelled[flaw->kind];
        wrong += energy;
        worst = energy > greatest ? flaw : worst;
        greatest = cfm_max(energy, greatest);
    }
    double total = worst ? cfm_max(sample_energy(solution), doubtful) : 0;

    if (worst && total > 0 && wrong > MINOR_ERROR * total)
        warn_of_flaw(work, mesh, worst, wrong / total);
}
