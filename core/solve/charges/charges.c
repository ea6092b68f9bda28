#include "core/solve/charges/charges.h"

#include "core/problem/coefficients.h"
#include "core/solve/charges/data.h"
#include "core/solve/charges/images.h"
#include "core/support/memory.h"

#include <stdio.h>
#include <stdlib.h>

#define A_FEW_CELLS 4.0

/* A scheme reads its data at about this many points for each node of the band. */
enum { READINGS_FOR_A_BAND_NODE = 8 };

/* A sum over fewer sources takes no longer than looking it up. */
enum { MANY_SOURCES = 100 };

enum { NODES_FOR_A_SAMPLE = 97 }; /* a prime, so that it does not follow the lines */

void cfm_charges_destroy(cfm_charges *charges)
{
    if (!charges)
        return;
    for (size_t region = 0; region < charges->region_count; region++)
        cfm_known_release(&charges->known[region]);
    for (size_t i = 0; i < charges->wrappers.count; i++)
        free(((void **)charges->wrappers.items)[i]);
    free(charges->wrappers.items);
    free(charges->known);
    free(charges->placed);
    free(charges->density);
    free(charges);
}

/* A region whose bodies inherit different materials has no one kernel. */
static void describe_regions(cfm_charges *charges, int order)
{
    const cfm_zones *zones = &charges->geometry->zones;
    charges->region_count = charges->problem->region_count;
    for (size_t z = 0; z < zones->count; z++) {
        const cfm_material *material = &zones->items[z].material;
        cfm_known *known = &charges->known[zones->items[z].region];
        if (z < charges->region_count)
            *known = cfm_known_make(charges->problem, material, order);
        else if ((material->beta != known->material->beta && !material->beta_fields[0]) ||
                 material->beta_fields[0] != known->material->beta_fields[0] ||
                 material->reaction != known->material->reaction ||
                 material->body != known->material->body)
            known->kind = CFM_MEDIUM_ROUGH;
    }
}

static cfm_status refuse(cfm_work *work, size_t charge, const cfm_material *material)
{
    const cfm_problem *problem = work->problem;
    char place[32];
    (void)snprintf(place, sizeof place, "/charges/%zu", charge);
    cfm_point_text at = cfm_format_point(problem->grid.dim, problem->charges[charge].at);
    if (problem->voxels)
        return cfm_fail(work->error, CFM_INVALID, place,
                        "this charge at %s lies in a voxel whose beta is 0: move it to one that "
                        "conducts",
                        at.text);
    return cfm_fail(work->error, CFM_INVALID, place,
                    "this charge at %s lies inside %s, an electrode or other body that is not "
                    "solved: move it out, or give a floating body \"conductor\": {\"charge\": Q}",
                    at.text, cfm_problem_name_interface(problem, material->body).text);
}

static bool is_in_insulating_voxel(const cfm_charges *charges, const double point[3])
{
    const cfm_grid *grid = &charges->problem->grid;
    int index[3];
    for (int k = 0; k < 3; k++)
        index[k] = cfm_clamp(cfm_nearest_node(grid, k, point[k]), 0, grid->shape[k] - 1);
    return charges->problem->voxels && !cfm_node_takes_charge(charges, index);
}

/* Off the axis of revolution a charge is a ring, whose kernel is not a function of distance. */
static cfm_status place_one(cfm_work *work, cfm_charges *charges, size_t number)
{
    const cfm_problem *problem = charges->problem;
    const cfm_zones *zones = &charges->geometry->zones;
    cfm_charge source = problem->charges[number];
    int zone = cfm_geometry_zone_of(charges->geometry, source.at);
    const cfm_material *material = &zones->items[zone].material;
    cfm_known *known = &charges->known[zones->items[zone].region];
    bool spread = known->kind == CFM_MEDIUM_ROUGH ||
                  (problem->axisymmetric && source.at[0] > known->plan.kernel.core);
    charges->placed[number] = (cfm_placed_charge){zone, spread, -1, -1, INFINITY};
    if (!cfm_material_is_solved(material) || is_in_insulating_voxel(charges, source.at))
        return source.charge == 0 ? CFM_OK : refuse(work, number, material);
    cfm_problem linear = *problem; /* at a higher degree, samples overshoot to below 0 at a step */
    linear.order = 0;
    cfm_status status = cfm_material_check_at(&linear, material, source.at, work->error);
    if (!status && !spread && source.charge != 0) {
        source.charge /= sqrt(cfm_known_beta_at(known, source.at));
        cfm_list_append(&known->sources, &source);
        known->own_count = known->sources.count;
    }
    return status;
}

static cfm_status object_to_singular_source(const cfm_charges *charges, cfm_objection *objection)
{
    for (size_t j = 0; j < charges->problem->charge_count; j++)
        if (charges->placed[j].spread ||
            charges->known[cfm_charge_region(charges, j)].kind != CFM_MEDIUM_UNIFORM)
            return cfm_object(objection, "lower_order", -1, charges->problem->charges[j].at,
                              "charge %zu lies in a region whose beta or reaction varies", j);
    return CFM_OK;
}

/* A sample of where a region's part will be read: at its nodes, surfaces and charges. */
static bool plan_readings(const cfm_charges *charges, int region, cfm_known *known)
{
    const cfm_zones *zones = &charges->geometry->zones;
    const cfm_band *band = &charges->geometry->band;
    const size_t counts[2] = {cfm_grid_nodes(&zones->grid), band->count};
    cfm_list readings = CFM_LIST(cfm_charge);
    for (int in_band = 0; in_band < 2; in_band++)
        for (size_t i = 0; i < counts[in_band]; i += NODES_FOR_A_SAMPLE) {
            int own[3];
            cfm_charge reading = {.charge = NODES_FOR_A_SAMPLE *
                                            (in_band ? 2 * READINGS_FOR_A_BAND_NODE : 1)};
            cfm_grid_index(&zones->grid, i, own);
            const int *index = in_band ? band->nodes[i].index : own;
            cfm_grid_point(&zones->grid, index, reading.at);
            if (zones->items[cfm_zone_at(zones, index)].region == region)
                cfm_list_append(&readings, &reading);
        }
    for (size_t j = 0; j < known->own_count; j++) {
        cfm_charge reading = ((const cfm_charge *)known->sources.items)[j];
        reading.charge = 1;
        cfm_list_append(&readings, &reading);
    }
    known->plan.readings = readings.items;
    known->plan.reading_count = readings.count;
    return !readings.failed;
}

/* Open walls take several solves, each of which reads the same points. */
static cfm_status build_known(cfm_work *work, const cfm_charges *charges, int region)
{
    cfm_known *known = &charges->known[region];
    bool many = known->sources.count >= MANY_SOURCES;
    if ((many || known->plan.kernel.width > 0) && !plan_readings(charges, region, known))
        return cfm_fail_memory(work->error);
    cfm_status status = cfm_known_build(work, known);
    if (!status && cfm_problem_is_open(charges->problem) && many)
        status = cfm_memo_create(work, READINGS_FOR_A_BAND_NODE * charges->geometry->band.count,
                                 &known->memo);
    return status;
}

cfm_status cfm_charges_place(cfm_work *work, const cfm_prepared *prepared, cfm_problem *problem,
                             cfm_objection *objection, cfm_charges **charges)
{
    cfm_charges *made = *charges = malloc(sizeof *made);
    if (!made)
        return cfm_fail_memory(work->error);
    *made = (cfm_charges){
        problem, prepared->geometry, cfm_allocate(problem->charge_count, sizeof *made->placed),
        cfm_allocate(problem->region_count, sizeof *made->known), .wrappers = CFM_LIST(void *)};
    if (!made->placed || !made->known)
        return cfm_fail_memory(work->error);
    describe_regions(made, prepared->order);
    cfm_status status = CFM_OK;
    for (size_t j = 0; j < problem->charge_count && !status; j++)
        status = place_one(work, made, j);
    if (!status && prepared->order > 2)
        status = object_to_singular_source(made, objection);
    if (!status)
        status = cfm_images_add(work, made, prepared->order);
    for (size_t region = 0; region < problem->region_count && !status; region++)
        if (made->known[region].sources.count || made->known[region].sources.failed)
            status = build_known(work, made, (int)region);
    return status ? status : cfm_charges_rewrite(work, made, problem);
}

typedef struct {
    const cfm_known *known;
    const cfm_fast_sum *sum;
    const double *points;
    double *values;
} viewing;

static void view_points(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const viewing *job = shared;
    for (size_t i = begin; i < end; i++) {
        double found[4];
        cfm_known_read_sum(job->known, job->sum, job->points + 3 * i, found);
        job->values[i] = found[0] / job->known->beta;
    }
}

cfm_status cfm_charges_seen_from(cfm_work *work, const cfm_charges *charges, int zone,
                                 const double *points, size_t count, double *values)
{
    int region = charges->geometry->zones.items[zone].region;
    const cfm_known *known = &charges->known[region];
    cfm_list others = CFM_LIST(cfm_charge);
    for (size_t j = 0; j < charges->problem->charge_count && known->kind == CFM_MEDIUM_UNIFORM; j++)
        if (cfm_charge_region(charges, j) != region && !charges->placed[j].spread)
            cfm_list_append(&others, &charges->problem->charges[j]);
    cfm_work inner = *work;
    cfm_sum_plan plan = known->plan;
    cfm_fast_sum *sum = NULL;
    cfm_list readings = CFM_LIST(cfm_charge);
    for (size_t i = 0; i < count; i += NODES_FOR_A_SAMPLE)
        cfm_list_append(&readings,
                        &(cfm_charge){{points[3 * i], points[3 * i + 1], points[3 * i + 2]},
                                      NODES_FOR_A_SAMPLE});
    plan.readings = readings.items;
    plan.reading_count = readings.count;
    plan.order = 2;
    cfm_status status = others.failed || readings.failed ? cfm_fail_memory(work->error) : CFM_OK;
    if (!status && others.count)
        status = cfm_known_create_sum(&inner, known, &plan, others.items, others.count, &sum);
    if (!status && sum)
        cfm_pool_run(work->pool, count, 256, view_points, &(viewing){known, sum, points, values});
    cfm_fast_sum_destroy(sum);
    free(others.items);
    free(readings.items);
    return status;
}

double cfm_charges_range(const cfm_charges *charges)
{
    const cfm_problem *problem = charges->problem;
    double distance = A_FEW_CELLS * cfm_grid_largest_spacing(&problem->grid);
    double largest = 0;
    for (size_t j = 0; j < problem->charge_count; j++) {
        const cfm_known *known = &charges->known[cfm_charge_region(charges, j)];
        if (!charges->placed[j].spread && problem->charges[j].charge != 0)
            largest =
                fmax(largest, fabs(problem->charges[j].charge) /
                                  cfm_known_beta_at(known, problem->charges[j].at) /
                                  (known->plan.kernel.dim == 3 ? 4 * M_PI * distance : 2 * M_PI));
    }
    return largest;
}
