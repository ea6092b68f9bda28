/* Describes the unknowns' rows to the linear solver. */
#include "core/schemes/simplex/system/system.h"

#include "core/support/memory.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* A coupling that is not rigid, seen from one of its unknowns. */
typedef struct {
    uint32_t to;   /* a place, or CFM_NONE */
    uint32_t next; /* of the same unknown */
    double conductance;
} leak;

typedef struct {
    const cfm_simplex_system *system;
    uint32_t *first_place, *next_place; /* by unknown, and by place */
    uint32_t *first_leak;               /* by unknown */
    cfm_list leaks;
    atomic_bool failed;
} rows;

typedef struct {
    const uint32_t *unknowns;
    cfm_link *links;
    size_t count, capacity;
    double ground;
} row;

static void add_link(row *own, uint32_t place, double weight)
{
    uint32_t to = place == CFM_NONE ? CFM_NONE : own->unknowns[place];
    if (to == CFM_NONE)
        own->ground += weight;
    else
        own->links[own->count++] = (cfm_link){to, weight};
}

static bool make_room(row *own, size_t more)
{
    return own->count + more <= own->capacity ||
           cfm_reserve(&own->links, &own->capacity, own->count + more, sizeof *own->links);
}

static bool add_place(const cfm_stiffness *stiffness, uint32_t place, cfm_plain_row *plain,
                      row *own)
{
    if (place >= cfm_place_count(stiffness->mesh))
        return true;
    cfm_band_row band = cfm_band_row_read(stiffness, cfm_place_slot(stiffness->mesh, place));
    cfm_place_volume(stiffness, place, plain);
    if (!make_room(own, (size_t)plain->count + band.count))
        return false;
    for (int i = 0; i < plain->count; i++)
        add_link(own, place + (uint32_t)plain->steps[i], plain->weights[i]);
    for (size_t i = 0; i < band.count; i++)
        add_link(own, band.to[i], band.weights[i]);
    own->ground += stiffness->absorption ? stiffness->absorption[place] : 0;
    return true;
}

static void describe(void *source, size_t begin, size_t end, int thread, cfm_row_sink *sink)
{
    (void)thread;
    rows *job = source;
    const leak *leaks = job->leaks.items;
    cfm_plain_row plain = {0};
    row own = {.unknowns = job->system->unknowns};
    bool done = true;
    for (size_t unknown = begin; unknown < end; unknown++) {
        own.count = 0;
        own.ground = 0;
        for (uint32_t p = job->first_place[unknown]; p != CFM_NONE; p = job->next_place[p])
            done = done && add_place(job->system->stiffness, p, &plain, &own);
        for (uint32_t i = job->first_leak[unknown]; i != CFM_NONE; i = leaks[i].next) {
            done = done && make_room(&own, 1);
            if (done)
                add_link(&own, leaks[i].to, leaks[i].conductance);
        }
        cfm_row_add(sink, own.ground, own.links, own.count);
    }
    if (!done)
        job->failed = true;
    free(own.links);
}

static void add_leak(rows *job, uint32_t from, uint32_t to, double conductance)
{
    uint32_t unknown = from == CFM_NONE ? CFM_NONE : job->system->unknowns[from];
    if (unknown == CFM_NONE)
        return;
    cfm_list_append(&job->leaks, &(leak){to, job->first_leak[unknown], conductance});
    job->first_leak[unknown] = (uint32_t)job->leaks.count - 1;
}

static bool index_rows(rows *job)
{
    const cfm_simplex_system *system = job->system;
    const cfm_mesh *mesh = system->stiffness->mesh;
    job->first_place = cfm_allocate(system->unknown_count, sizeof(uint32_t));
    job->first_leak = cfm_allocate(system->unknown_count, sizeof(uint32_t));
    job->next_place = cfm_allocate(cfm_value_count(mesh), sizeof(uint32_t));
    if (!job->first_place || !job->first_leak || !job->next_place)
        return false;
    memset(job->first_place, 0xFF, system->unknown_count * sizeof(uint32_t));
    memset(job->first_leak, 0xFF, system->unknown_count * sizeof(uint32_t));
    for (uint32_t place = (uint32_t)cfm_value_count(mesh); place-- > 0;) {
        uint32_t unknown = system->unknowns[place];
        if (unknown == CFM_NONE)
            continue;
        job->next_place[place] = job->first_place[unknown];
        job->first_place[unknown] = place;
    }
    for (size_t i = 0; i < cfm_coupling_count(mesh); i++) {
        const cfm_flow_coupling *c = &system->couplings[i];
        if (c->conductance > 0 && !cfm_coupling_is_rigid(c)) {
            add_leak(job, c->place, c->other, c->conductance);
            add_leak(job, c->other, c->place, c->conductance);
        }
    }
    return !job->leaks.failed;
}

static cfm_status prepare_solver(cfm_work *work, cfm_simplex_system *system)
{
    rows job = {system, .leaks = CFM_LIST(leak)};
    cfm_status status = index_rows(&job) ? CFM_OK : cfm_fail_memory(work->error);
    if (!status)
        status = cfm_network_prepare(work, &(cfm_network){system->unknown_count, describe, &job},
                                     work->problem->linear, &system->solver);
    free(job.first_place);
    free(job.next_place);
    free(job.first_leak);
    free(job.leaks.items);
    return job.failed ? cfm_fail_memory(work->error) : status;
}

static cfm_status find_floating(cfm_work *work, cfm_simplex_system *system)
{
    system->parts = cfm_allocate(system->unknown_count, sizeof *system->parts);
    if (!system->parts)
        return cfm_fail_memory(work->error);
    system->part_count = cfm_network_find_floating(system->solver, system->parts);
    if (system->part_count)
        return cfm_work_claim(work, sizeof *system->parts * (double)system->unknown_count);
    free(system->parts);
    system->parts = NULL;
    return CFM_OK;
}

cfm_status cfm_simplex_system_build(cfm_work *work, const cfm_stiffness *stiffness,
                                    cfm_simplex_system *system)
{
    *system = (cfm_simplex_system){stiffness, .ties = CFM_LIST(cfm_tie)};
    size_t couplings = cfm_coupling_count(stiffness->mesh);
    double indices = sizeof(uint32_t) * (double)cfm_value_count(stiffness->mesh);
    cfm_status status = cfm_work_claim(
        work, (sizeof(cfm_flow_coupling) + sizeof(cfm_tie)) * (double)couplings + 4 * indices);
    if (status)
        return status;
    system->couplings = cfm_allocate(couplings, sizeof *system->couplings);
    status = system->couplings ? cfm_couple_surfaces(work, stiffness, system->couplings)
                               : cfm_fail_memory(work->error);
    if (!status)
        status = cfm_couple_walls(work, stiffness, system->couplings);
    if (!status && !cfm_number_unknowns(system))
        status = cfm_fail_memory(work->error);
    if (!status)
        status = cfm_work_report(work, "linear", 0.2);
    if (!status)
        status = prepare_solver(work, system);
    cfm_work_unclaim(work, 3 * indices);
    return status ? status : find_floating(work, system);
}

void cfm_simplex_system_release(cfm_simplex_system *system)
{
    free(system->couplings);
    free(system->ties.items);
    free(system->unknowns);
    free(system->parts);
    if (system->solver)
        cfm_network_destroy(system->solver);
}
