/* The reaction potential: u at a charge, less what its region's charges would make of it in an
 * endless medium with its beta and no screening. */
#include "core/results/fields.h"
#include "core/solve/charges/placement.h"
#include "core/support/memory.h"

#include <stdlib.h>

enum { CHARGES_BETWEEN_REPORTS = 1 << 14 };

typedef struct {
    const cfm_charges *charges;
    const cfm_solution *solution;
    cfm_fast_sum **coulomb; /* by region; NULL where that is just its known part */
    bool *undefined;        /* by region: some of its charges are spread */
    double *potentials;
    size_t first;
} reacting;

static double potential_of(const reacting *job, size_t number)
{
    const cfm_problem *problem = job->charges->problem;
    const double *at = problem->charges[number].at;
    int region = cfm_charge_region(job->charges, number);
    const cfm_known *known = &job->charges->known[region];
    cfm_reading read = job->solution->prepared->scheme->read(job->solution, at, region);
    if (job->undefined[region] || job->charges->placed[number].distance < CFM_ON_SURFACE)
        return NAN;
    if (!job->coulomb[region] && known->own_count)
        return read.value;
    double gradient[3];
    double plain[4] = {0};
    if (job->coulomb[region])
        cfm_known_read_sum(known, job->coulomb[region], at, plain);
    return read.value + cfm_known_at(problem, region, at, gradient) -
           plain[0] / cfm_known_beta_at(known, at);
}

static void read_potentials(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    const reacting *job = shared;
    for (size_t j = job->first + begin; j < job->first + end; j++)
        job->potentials[j] = potential_of(job, j);
}

static cfm_status sum_coulomb(cfm_work *work, const cfm_known *known, cfm_fast_sum **sum)
{
    cfm_sum_plan plan = known->plan;
    if (known->own_count == 0 ||
        (known->kind == CFM_MEDIUM_UNIFORM && known->own_count == known->sources.count &&
         plan.kernel.kappa == 0 && plan.kernel.width == 0))
        return CFM_OK;
    cfm_charge *own = cfm_allocate(2 * known->own_count, sizeof *own);
    if (!own)
        return cfm_fail_memory(work->error);
    plan.readings = own + known->own_count;
    plan.reading_count = known->own_count;
    for (size_t j = 0; j < known->own_count; j++) {
        own[j] = plan.readings[j] = ((const cfm_charge *)known->sources.items)[j];
        plan.readings[j].charge = 1;
        own[j].charge *= sqrt(cfm_known_beta_at(known, own[j].at));
    }
    plan.kernel.kappa = plan.kernel.width = 0;
    cfm_status status = cfm_known_create_sum(work, known, &plan, own, known->own_count, sum);
    free(own);
    return status;
}

static cfm_status find_potentials(cfm_work *work, reacting *job)
{
    const cfm_charges *charges = job->charges;
    size_t count = charges->problem->charge_count;
    cfm_status status = CFM_OK;
    for (size_t j = 0; j < count; j++)
        job->undefined[cfm_charge_region(charges, j)] |= charges->placed[j].spread;
    for (size_t region = 0; region < charges->region_count && !status; region++)
        status = sum_coulomb(work, &charges->known[region], &job->coulomb[region]);
    for (; job->first < count && !status; job->first += CHARGES_BETWEEN_REPORTS) {
        size_t left = count - job->first;
        cfm_pool_run(work->pool, left < CHARGES_BETWEEN_REPORTS ? left : CHARGES_BETWEEN_REPORTS,
                     64, read_potentials, job);
        status = cfm_work_report(work, "charges", 0);
    }
    return status;
}

static double sum_energy(cfm_work *work, const cfm_charges *charges, const double *potentials)
{
    const cfm_problem *problem = charges->problem;
    double energy = 0;
    for (size_t j = 0; j < problem->charge_count; j++) {
        if (problem->charges[j].charge == 0)
            continue;
        energy += problem->charges[j].charge * potentials[j] / 2;
        if (isnan(potentials[j]))
            cfm_warn(work->warnings, "no_reaction_potential", CFM_SEVERITY_NOTE, -1,
                     problem->charges[j].at, "Charge %zu has no reaction potential, because %s.", j,
                     charges->placed[j].distance < CFM_ON_SURFACE
                         ? "it lies on a surface or a wall"
                         : "charges in its region are spread over the nodes around them. That is "
                           "so for voxels, a sampled or stepped beta, and rings about an axis");
    }
    return energy;
}

cfm_status cfm_charges_report(cfm_work *work, const cfm_charges *charges,
                              const cfm_solution *solution, cfm_reports *reports)
{
    reacting job = {charges, solution,
                    cfm_allocate_zeros(charges->region_count, sizeof(cfm_fast_sum *)),
                    cfm_allocate_zeros(charges->region_count, sizeof(bool)),
                    .potentials = cfm_reports_add(work, reports, CFM_REPORT_REACTION_POTENTIAL,
                                                  charges->problem->charge_count, sizeof(double))};
    double *energy = cfm_reports_add(work, reports, CFM_REPORT_REACTION_ENERGY, 1, sizeof *energy);
    cfm_work inner = *work;
    cfm_status status = job.coulomb && job.undefined && job.potentials && energy
                            ? find_potentials(&inner, &job)
                            : cfm_fail_memory(work->error);
    if (!status)
        *energy = sum_energy(work, charges, job.potentials);
    for (size_t region = 0; job.coulomb && region < charges->region_count; region++)
        cfm_fast_sum_destroy(job.coulomb[region]);
    free(job.coulomb);
    free(job.undefined);
    return status;
}
