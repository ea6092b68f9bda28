/* The flow of a rigid coupling is the residual of the equations that it stands in for. Each tie
 * carries all that the places beyond it need. Where rigid couplings close a loop, or several fix
 * one place, the residuals give only their sum, and the gradient says how to divide it. */
#include "core/schemes/simplex/system/solve.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* The area of a coupling, and the normal out of its place's zone. */
static double find_boundary(const cfm_solving *job, size_t number, double normal[3])
{
    const cfm_mesh *mesh = job->system->stiffness->mesh;
    if (number < mesh->joints.count) {
        const cfm_joint *joint = (const cfm_joint *)mesh->joints.items + number;
        bool outer = job->system->couplings[number].place == cfm_slot_place(mesh, joint->slots[0]);
        for (int k = 0; k < 3; k++)
            normal[k] = outer ? -joint->normal[k] : joint->normal[k];
        return joint->area;
    }
    number -= mesh->joints.count;
    int face = 0;
    while (number >= mesh->first_contact[face + 1])
        face++;
    for (int k = 0; k < 3; k++)
        normal[k] = k != face / 2 ? 0 : face % 2 ? 1 : -1;
    return ((const cfm_contact *)mesh->contacts.items)[number].area;
}

/* From the side of lower beta, whose gradient is the surer. */
static double estimate(const cfm_solving *job, size_t number)
{
    const cfm_stiffness *stiffness = job->system->stiffness;
    const cfm_flow_coupling *c = &job->system->couplings[number];
    cfm_potential potential = cfm_simplex_potential(job->solution);
    double normal[3];
    double area = find_boundary(job, number, normal);
    if (c->other < cfm_place_count(stiffness->mesh) &&
        cfm_typical_beta(stiffness, c->other) < cfm_typical_beta(stiffness, c->place))
        return area * cfm_recover_flux(&potential, c->other, normal) - job->drives.sheets[number];
    return area * cfm_recover_flux(&potential, c->place, normal);
}

static void carry(cfm_solving *job, size_t number, double flow)
{
    const cfm_flow_coupling *c = &job->system->couplings[number];
    job->solution->flows[number] += flow;
    job->needs[c->place] -= flow;
    if (c->other != CFM_NONE)
        job->needs[c->other] += flow;
}

static bool fixes(const cfm_flow_coupling *coupling)
{
    return cfm_coupling_is_rigid(coupling) && coupling->other == CFM_NONE;
}

/* `fixers` counts the couplings that fix each place. */
static void settle_flows(cfm_solving *job, const bool *is_tie, uint8_t *fixers)
{
    const cfm_simplex_system *system = job->system;
    size_t count = cfm_coupling_count(system->stiffness->mesh);
    for (size_t i = 0; i < count; i++)
        if (fixes(&system->couplings[i]))
            fixers[system->couplings[i].place] += fixers[system->couplings[i].place] < UINT8_MAX;
    for (size_t i = 0; i < count; i++) {
        const cfm_flow_coupling *c = &system->couplings[i];
        if (fixes(c) ? fixers[c->place] > 1 : cfm_coupling_is_rigid(c) && !is_tie[i])
            carry(job, i, estimate(job, i));
    }
    for (size_t i = system->ties.count; i-- > 0;) {
        cfm_tie tie = ((const cfm_tie *)system->ties.items)[i];
        const cfm_flow_coupling *c = &system->couplings[tie.coupling];
        carry(job, tie.coupling, tie.to_other ? -job->needs[c->other] : job->needs[c->place]);
    }
    for (size_t i = 0; i < count; i++) {
        const cfm_flow_coupling *c = &system->couplings[i];
        if (fixes(c) && fixers[c->place])
            carry(job, i, job->needs[c->place] / fixers[c->place]--);
    }
}

cfm_status cfm_find_rigid_flows(cfm_solving *job)
{
    const cfm_simplex_system *system = job->system;
    bool *is_tie = cfm_allocate_zeros(cfm_coupling_count(system->stiffness->mesh), sizeof *is_tie);
    uint8_t *fixers = cfm_allocate_zeros(cfm_value_count(system->stiffness->mesh), sizeof *fixers);
    bool done = is_tie && fixers;
    for (size_t i = 0; done && i < system->ties.count; i++)
        is_tie[((const cfm_tie *)system->ties.items)[i].coupling] = true;
    if (done)
        settle_flows(job, is_tie, fixers);
    free(is_tie);
    free(fixers);
    return done ? CFM_OK : cfm_fail_memory(job->work->error);
}
