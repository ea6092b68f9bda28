#include "core/schemes/simplex/system/solve.h"

#include "core/schemes/simplex/stiffness/lumping.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Of the linear solve: below the scheme's own error on any grid that fits in memory. */
#define TOLERANCE(dim) ((dim) == 2 ? 1e-9 : 1e-7)

/* The flows in and out must agree this well. Where beta is high they are differences that rounding
 * of u hides, so what is left is solved for again, and its flows are added apart from u. */
#define BALANCE(dim) (10 * TOLERANCE(dim))
#define REPEAT_TOLERANCE 1e-4

/* Of the flows: what the residuals may add up to, whatever their signs, in a box with a seam. */
#define SEAM_BALANCE 1e-4

enum { MOST_PASSES = 4 };

static void lift(cfm_solving *job)
{
    const cfm_simplex_system *system = job->system;
    double *u = job->solution->base.u;
    /* Backwards, so that a body outranks a wall. */
    for (size_t i = cfm_coupling_count(system->stiffness->mesh); i-- > 0;)
        if (cfm_coupling_is_rigid(&system->couplings[i]) && system->couplings[i].other == CFM_NONE)
            u[system->couplings[i].place] = job->drives.drives[i];
    for (size_t i = 0; i < system->ties.count; i++) {
        cfm_tie tie = ((const cfm_tie *)system->ties.items)[i];
        const cfm_flow_coupling *c = &system->couplings[tie.coupling];
        if (tie.to_other)
            u[c->other] = u[c->place] - job->drives.drives[tie.coupling];
        else
            u[c->place] = u[c->other] + job->drives.drives[tie.coupling];
    }
}

/* Adds what `u` does to the needs and the flows: with `driven`, u itself, and else a change of it.
 */
static void add_needs(cfm_solving *job, const double *u, bool driven)
{
    const cfm_mesh *mesh = job->system->stiffness->mesh;
    cfm_stiffness_apply(job->work->pool, job->system->stiffness, u, job->needs);
    for (size_t i = 0; i < cfm_coupling_count(mesh); i++) {
        const cfm_flow_coupling *c = &job->system->couplings[i];
        if (c->place == CFM_NONE)
            continue;
        double step = u[c->place] - (c->other == CFM_NONE ? 0 : u[c->other]);
        double flow = cfm_coupling_is_rigid(c)
                          ? 0
                          : (driven ? job->drives.drives[i] : 0) - c->conductance * step;
        job->solution->flows[i] = flow + (driven ? 0 : job->solution->flows[i]);
        job->needs[c->place] -= flow;
        if (c->other != CFM_NONE)
            job->needs[c->other] +=
                flow + (driven && i < mesh->joints.count ? job->drives.sheets[i] : 0);
    }
}

static cfm_status find_needs(cfm_solving *job, bool first)
{
    const cfm_problem *problem = job->work->problem;
    size_t places = cfm_place_count(job->system->stiffness->mesh);
    job->needs = cfm_allocate_zeros(places + problem->interface_count, sizeof *job->needs);
    if (!job->needs)
        return cfm_fail_memory(job->work->error);
    if (job->sources)
        memcpy(job->needs, job->sources, places * sizeof *job->needs);
    for (size_t k = 0; k < problem->interface_count; k++)
        job->needs[places + k] = -problem->interfaces[k].charge;
    add_needs(job, job->solution->base.u, true);
    return cfm_balance_floating_parts(job, first);
}

/* Residuals that cancel in a body of high beta still move the flow through a seam that cuts it. */
static bool seams_are_balanced(const cfm_solving *job, double passed)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    if (!mesh->grid->periodic[0] && !mesh->grid->periodic[1] && !mesh->grid->periodic[2])
        return true;
    double *residuals = cfm_allocate_zeros(system->unknown_count, sizeof *residuals);
    if (!residuals)
        return false;
    for (size_t place = 0; place < cfm_value_count(mesh); place++)
        if (system->unknowns[place] != CFM_NONE)
            residuals[system->unknowns[place]] += job->needs[place];
    double sum = 0;
    for (size_t i = 0; i < system->unknown_count; i++)
        sum += fabs(residuals[i]);
    free(residuals);
    return sum <= SEAM_BALANCE * passed;
}

static bool is_balanced(const cfm_solving *job)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    double lost = 0;
    double passed = 0;
    for (size_t place = 0; place < cfm_value_count(mesh); place++)
        lost += system->unknowns[place] == CFM_NONE ? 0 : job->needs[place];
    for (size_t i = 0; i < cfm_coupling_count(mesh); i++) {
        const cfm_flow_coupling *c = &system->couplings[i];
        if (c->place != CFM_NONE)
            passed +=
                fabs(cfm_coupling_is_rigid(c) ? job->needs[c->place] : job->solution->flows[i]);
    }
    return passed == 0 ||
           (fabs(lost) <= BALANCE(mesh->grid->dim) * passed && seams_are_balanced(job, passed));
}

/* Each unknown takes the value of one of its places. */
static void gather_unknowns(const cfm_simplex_system *system, const double *u, double *x)
{
    for (size_t place = 0; place < cfm_value_count(system->stiffness->mesh); place++)
        if (system->unknowns[place] != CFM_NONE)
            x[system->unknowns[place]] = u[place];
}

/* Solves for the change that meets the needs. The first pass frees them meanwhile, to save room.
 * The caller frees *change, which goes by place. */
static cfm_status find_change(cfm_solving *job, bool first, double **change)
{
    const cfm_simplex_system *system = job->system;
    size_t count = cfm_value_count(system->stiffness->mesh);
    double *residual = *change = cfm_allocate_zeros(count, sizeof *residual);
    for (size_t place = 0; residual && place < count; place++)
        if (system->unknowns[place] != CFM_NONE)
            residual[system->unknowns[place]] -= job->needs[place];
    if (first) {
        free(job->needs);
        job->needs = NULL;
    }
    double *x = residual ? cfm_allocate_zeros(system->unknown_count, sizeof *x) : NULL;
    if (!x)
        return cfm_fail_memory(job->work->error);
    /* The tolerance is beside x, so that must hold all of u and not only its change. */
    const double *guess = first ? job->guess : NULL;
    if (guess)
        gather_unknowns(system, guess, x);
    cfm_network_goal goal = {first ? TOLERANCE(system->stiffness->mesh->grid->dim)
                                   : REPEAT_TOLERANCE,
                             .balances = first, .progress = {first ? 0.3 : 1, 1}};
    cfm_network_outcome outcome = {0};
    cfm_status status = cfm_network_solve(job->work, system->solver, &goal, residual, x, &outcome);
    cfm_solution *base = &job->solution->base;
    base->linear = outcome.linear;
    base->iterations += outcome.iterations;
    base->residual = first ? outcome.residual : base->residual;
    base->linear_seconds += outcome.seconds;
    if (guess)
        gather_unknowns(system, guess, residual);
    for (size_t i = 0; guess && i < system->unknown_count; i++)
        x[i] -= residual[i];
    for (size_t place = 0; place < count; place++) {
        (*change)[place] = system->unknowns[place] == CFM_NONE ? 0 : x[system->unknowns[place]];
        base->u[place] += (*change)[place];
    }
    free(x);
    return status;
}

static cfm_status iterate(cfm_solving *job)
{
    cfm_status status = find_needs(job, true);
    for (int pass = 0; pass < MOST_PASSES && !status && !(pass && is_balanced(job)); pass++) {
        double *change = NULL;
        status = find_change(job, pass == 0, &change);
        if (!status && pass)
            add_needs(job, change, false);
        free(change);
        if (!status)
            status = pass ? cfm_balance_floating_parts(job, false) : find_needs(job, false);
    }
    return status;
}

/* A node may be in a zone that has no volume there, as where a surface runs along a wall. */
static void fill_empty_nodes(cfm_solving *job)
{
    const cfm_stiffness *stiffness = job->system->stiffness;
    const cfm_mesh *mesh = stiffness->mesh;
    double *u = job->solution->base.u;
    for (uint32_t own = 0; own < mesh->nodes.count; own++) {
        uint32_t node = mesh->nodes.members[own];
        if (stiffness->stars[own].volume > 0 || stiffness->plain[node] || u[node] != 0)
            continue;
        for (uint32_t s = own; s != CFM_NONE; s = cfm_mesh_slot(mesh, s)->next)
            if (stiffness->stars[s].volume > 0 &&
                cfm_zone_is_solved(mesh, cfm_mesh_slot(mesh, s)->zone))
                u[node] = u[cfm_slot_place(mesh, s)];
    }
}

static cfm_status finish(cfm_solving *job)
{
    const cfm_mesh *mesh = job->system->stiffness->mesh;
    cfm_solution *base = &job->solution->base;
    fill_empty_nodes(job);
    base->range[0] = INFINITY;
    base->range[1] = -INFINITY;
    for (size_t place = 0; place < cfm_place_count(mesh); place++)
        if (cfm_zone_is_solved(mesh, cfm_place_zone(mesh, place))) {
            base->range[0] = cfm_min(base->u[place], base->range[0]);
            base->range[1] = cfm_max(base->u[place], base->range[1]);
        }
    if (base->range[0] > base->range[1])
        base->range[0] = base->range[1] = 0;
    size_t interfaces = base->problem->interface_count;
    base->potentials = cfm_allocate(interfaces, sizeof *base->potentials);
    const cfm_stiffness *stiffness = job->system->stiffness;
    double *excesses = job->solution->excesses =
        cfm_allocate(stiffness->layers.count, sizeof *excesses);
    if (!base->potentials || !excesses)
        return cfm_fail_memory(job->work->error);
    for (size_t i = 0; i < stiffness->layers.count; i++) {
        uint32_t place = ((const cfm_layer_place *)stiffness->layers.items)[i].place;
        excesses[i] = base->u[place] +
                      (job->sources ? job->sources[place] / stiffness->absorption[place] : 0);
    }
    memcpy(base->potentials, base->u + cfm_place_count(mesh), interfaces * sizeof(double));
    return CFM_OK;
}

static cfm_status read_data(cfm_solving *job)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    cfm_simplex_solution *solution = job->solution;
    solution->base.u = cfm_allocate_zeros(cfm_value_count(mesh), sizeof(double));
    solution->flows = cfm_allocate_zeros(cfm_coupling_count(mesh), sizeof(double));
    solution->sheets = cfm_allocate_zeros(mesh->joints.count, sizeof(double));
    solution->rigid = cfm_allocate(mesh->joints.count, sizeof(bool));
    job->drives = (cfm_drives){cfm_allocate_zeros(cfm_coupling_count(mesh), sizeof(double)),
                               solution->sheets};
    if (!solution->base.u || !solution->flows || !solution->sheets || !solution->rigid ||
        !job->drives.drives)
        return cfm_fail_memory(job->work->error);
    for (size_t j = 0; j < mesh->joints.count; j++)
        solution->rigid[j] = cfm_coupling_is_rigid(&system->couplings[j]);
    cfm_status status = cfm_lump(job->work, system->stiffness, CFM_LUMP_SOURCE, &job->sources);
    if (!status)
        status = cfm_drive_surfaces(job->work, system->stiffness, system->couplings, &job->drives);
    return status ? status
                  : cfm_drive_walls(job->work, system->stiffness, system->couplings, &job->drives);
}

cfm_status cfm_simplex_solve(cfm_work *work, const cfm_simplex_system *system, const double *guess,
                             cfm_simplex_solution *solution)
{
    const cfm_mesh *mesh = system->stiffness->mesh;
    double values = sizeof(double) * (double)cfm_value_count(mesh);
    double couplings = sizeof(double) * (double)cfm_coupling_count(mesh);
    cfm_status status = cfm_work_claim(work, values + 2 * couplings);
    double kept = work->bytes;
    if (!status)
        status = cfm_work_claim(work, 3 * values + couplings);
    solution->stiffness = system->stiffness;
    cfm_solving job = {work, system, .solution = solution,
                       .guess = system->part_count ? NULL : guess};
    if (!status)
        status = read_data(&job);
    if (!status) {
        if (job.guess)
            memcpy(solution->base.u, job.guess, cfm_value_count(mesh) * sizeof(double));
        lift(&job);
        status = iterate(&job);
    }
    if (!status)
        status = cfm_find_rigid_flows(&job);
    if (!status)
        status = cfm_level_floating_parts(&job);
    if (!status)
        status = finish(&job);
    free(job.drives.drives);
    free(job.sources);
    free(job.needs);
    cfm_work_unclaim(work, work->bytes - kept);
    return status;
}

void cfm_simplex_solution_release(cfm_simplex_solution *solution)
{
    free(solution->base.u);
    free(solution->base.potentials);
    free(solution->flows);
    free(solution->sheets);
    free(solution->rigid);
    free(solution->excesses);
}
