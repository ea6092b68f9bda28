/* The known parts' share of the integrals. Green's identities turn each integral over a region into
 * one over its boundary, which has no singularity. */
#include "core/results/integrals.h"

#include "core/problem/coefficients.h"
#include "core/results/fields.h"
#include "core/solve/charges/placement.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* In cells: the quadrature does not follow the flux of a charge that is nearer. */
#define NEAR_DISTANCE 3.0

/* Over one region's boundary, with the normal pointing out of it. */
typedef struct {
    cfm_fast_sum *primitive; /* NULL unless the part is an exact solution with constant beta */
    double flux, content, energy;
    double moment[3]; /* of u n */
    double charge;    /* of its own charges */
    const cfm_placed_charge *nearest;
} totals;

typedef struct {
    const cfm_charges *charges;
    const cfm_solution *solution;
    const cfm_boundary_point *points;
    totals *regions;
    cfm_wall_report *walls;
    cfm_interface_report *interfaces;
} integrating;

/* The known part of one side at one point, times the point's area. */
typedef struct {
    size_t point;
    int side;
    double value, flux, content, energy;
} share;

static void collect_shares(void *shared, size_t begin, size_t end, cfm_list *out)
{
    const integrating *job = shared;
    const cfm_problem *problem = job->charges->problem;
    for (size_t item = 2 * begin; item < 2 * end; item++) {
        const cfm_boundary_point *point = &job->points[item / 2];
        int region = point->region[item % 2];
        if (region < 0 || !problem->media[region].known)
            continue;
        const cfm_known *known = &job->charges->known[region];
        double gradient[3];
        double value = cfm_known_at(problem, region, point->x, gradient);
        share found = {item / 2, (int)(item % 2), point->area * value,
                       .flux =
                           point->area * cfm_material_flux_at(problem, known->material, point->x,
                                                              gradient, point->normal)};
        if (job->regions[region].primitive) {
            double primitive[4];
            cfm_known_read_sum(known, job->regions[region].primitive, point->x, primitive);
            found.content = point->area * pow(known->beta, -1.5) *
                            cfm_material_flux_at(problem, known->material, point->x, primitive + 1,
                                                 point->normal);
        }
        if (known->own_count == 0)
            found.energy =
                found.flux *
                (job->solution->prepared->scheme->read(job->solution, point->x, region).value +
                 value / 2);
        cfm_list_append(out, &found);
    }
}

static void add_share(integrating *job, const share *found)
{
    const cfm_boundary_point *point = &job->points[found->point];
    totals *region = &job->regions[point->region[found->side]];
    double outwards = point->interface < 0 || found->side == CFM_INSIDE ? 1 : -1;
    region->flux += outwards * found->flux;
    region->content += outwards * found->content;
    region->energy += outwards * found->energy;
    for (int k = 0; k < 3; k++)
        region->moment[k] += outwards * found->value * point->normal[k];
    if (point->interface < 0) {
        job->walls[point->face].flux += found->flux;
    } else if (found->side == CFM_OUTSIDE) {
        cfm_interface_report *report = &job->interfaces[point->interface];
        report->flux += found->flux;
        report->mean += found->value / report->area;
    }
}

/* Gauss's law gives the flux out of a region exactly. What the quadrature misses of it lies on the
 * surface that is nearest to a charge. */
static void restore_flux(cfm_work *work, integrating *job, int region)
{
    const cfm_known *known = &job->charges->known[region];
    const totals *sums = &job->regions[region];
    const cfm_placed_charge *nearest = sums->nearest;
    if (!nearest)
        return;
    double kappa = known->plan.kernel.kappa;
    double missed = known->beta * kappa * kappa * sums->content - sums->charge - sums->flux;
    if (!sums->primitive && nearest->distance < NEAR_DISTANCE)
        cfm_warn(work->warnings, "charge_near_surface", CFM_SEVERITY_MAJOR, nearest->interface,
                 NULL,
                 "A charge is %.2g cells from a surface, whose reported flux may miss part of it. "
                 "Refine the grid.",
                 nearest->distance);
    if (!sums->primitive)
        return;
    if (nearest->face >= 0)
        job->walls[nearest->face].flux += missed;
    else if (nearest->interface + 1 != region)
        job->interfaces[nearest->interface].flux -= missed;
}

/* The part that a region sees of a charge beyond its surface is as sharp as the charge's own. */
static void note_nearest(integrating *job, int region, const cfm_placed_charge *placed)
{
    const cfm_placed_charge **nearest = &job->regions[region].nearest;
    if (job->charges->known[region].sum &&
        placed->distance < (*nearest ? (*nearest)->distance : INFINITY))
        *nearest = placed;
}

static void note_charges(integrating *job)
{
    const cfm_charges *charges = job->charges;
    const cfm_zone *zones = charges->geometry->zones.items;
    for (size_t j = 0; j < charges->problem->charge_count; j++) {
        const cfm_placed_charge *placed = &charges->placed[j];
        int region = cfm_charge_region(charges, j);
        if (placed->spread)
            continue;
        job->regions[region].charge += charges->problem->charges[j].charge;
        note_nearest(job, region, placed);
        if (placed->interface + 1 == region && region > 0)
            note_nearest(job, zones[zones[placed->zone].parent].region, placed);
    }
}

/* A charge's own energy is infinite. */
static void complete_region(const cfm_known *known, const totals *sums, cfm_region_report *report)
{
    bool harmonic = sums->primitive && known->plan.kernel.kappa == 0 && known->own_count == 0;
    report->mean += sums->primitive ? sums->content / report->volume : NAN;
    report->energy += harmonic ? sums->energy : NAN;
    for (int k = 0; k < known->problem->grid.dim; k++) {
        double along[3] = {k == 0, k == 1, k == 2};
        bool radial = known->problem->axisymmetric && k == 0;
        report->mean_flux[k] += isnan(known->beta) || radial
                                    ? NAN
                                    : cfm_material_flux_at(known->problem, known->material, along,
                                                           sums->moment, along) /
                                          report->volume;
    }
}

static cfm_status add_known_parts(cfm_work *work, integrating *job, size_t point_count,
                                  cfm_region_report *regions)
{
    const cfm_charges *charges = job->charges;
    cfm_status status = CFM_OK;
    for (size_t r = 0; r < charges->region_count && !status; r++) {
        const cfm_known *known = &charges->known[r];
        cfm_sum_plan plan = known->plan;
        plan.kernel.form = CFM_KERNEL_PRIMITIVE;
        if (known->sum && !known->remainder && !known->capped)
            status = cfm_known_create_sum(work, known, &plan, known->sources.items,
                                          known->sources.count, &job->regions[r].primitive);
    }
    cfm_list shares = CFM_LIST(share);
    if (!status)
        status = cfm_work_claim(work, 4.0 * sizeof(share) * (double)point_count);
    if (!status && !cfm_collect(work->pool, point_count, 256, collect_shares, job, &shares))
        status = cfm_fail_memory(work->error);
    for (size_t i = 0; i < shares.count && !status; i++)
        add_share(job, (const share *)shares.items + i);
    free(shares.items);
    note_charges(job);
    for (size_t r = 0; r < charges->region_count && !status; r++)
        if (charges->known[r].sum) {
            restore_flux(work, job, (int)r);
            complete_region(&charges->known[r], &job->regions[r], &regions[r]);
        }
    return status;
}

cfm_status cfm_charges_integrate(cfm_work *work, const cfm_charges *charges,
                                 const cfm_solution *solution, cfm_reports *reports)
{
    cfm_list boundary = CFM_LIST(cfm_boundary_point);
    cfm_work inner = *work;
    cfm_status status = cfm_integrals_read(&inner, solution, true, &boundary, reports);
    const cfm_table_of_numbers *tables = reports->tables;
    integrating job = {charges,
                       solution,
                       boundary.items,
                       cfm_allocate_zeros(charges->region_count, sizeof(totals)),
                       (cfm_wall_report *)tables[CFM_REPORT_WALL].numbers,
                       (cfm_interface_report *)tables[CFM_REPORT_INTERFACE].numbers};
    if (!status)
        status = job.regions
                     ? add_known_parts(&inner, &job, boundary.count,
                                       (cfm_region_report *)tables[CFM_REPORT_REGION].numbers)
                     : cfm_fail_memory(work->error);
    for (size_t r = 0; job.regions && r < charges->region_count; r++)
        cfm_fast_sum_destroy(job.regions[r].primitive);
    free(job.regions);
    free(boundary.items);
    return status;
}
