/* Which places share an unknown, and in what order the unknowns stand. */
#include "core/schemes/simplex/system/system.h"
#include "core/support/memory.h"

#include <float.h>
#include <stdlib.h>

enum { COUPLED = 1, FIXED = 2, REACHED = 4 };

typedef struct {
    cfm_simplex_system *system;
    uint8_t *marks;  /* by place */
    uint32_t *roots; /* by place: the next towards the one that stands for its set */
} joining;

static uint32_t find_root(uint32_t *roots, uint32_t place)
{
    while (roots[place] != place)
        place = roots[place] = roots[roots[place]];
    return place;
}

static double rank_as_root(const joining *job, uint32_t place)
{
    const cfm_stiffness *stiffness = job->system->stiffness;
    return job->marks[place] & FIXED                   ? INFINITY
           : place >= cfm_place_count(stiffness->mesh) ? DBL_MAX
                                                       : cfm_typical_beta(stiffness, place);
}

static bool joins(const cfm_flow_coupling *coupling)
{
    return cfm_coupling_is_rigid(coupling) && coupling->other != CFM_NONE;
}

static void join_places(joining *job)
{
    const cfm_flow_coupling *first = job->system->couplings;
    const cfm_flow_coupling *end = first + cfm_coupling_count(job->system->stiffness->mesh);
    for (const cfm_flow_coupling *c = first; c < end; c++) {
        if (c->other != CFM_NONE) {
            job->marks[c->place] |= COUPLED;
            job->marks[c->other] |= COUPLED;
        } else if (cfm_coupling_is_rigid(c)) {
            job->marks[c->place] |= FIXED;
        }
    }
    for (const cfm_flow_coupling *c = first; c < end; c++) {
        if (!joins(c))
            continue;
        uint32_t a = find_root(job->roots, c->place);
        uint32_t b = find_root(job->roots, c->other);
        double lead = rank_as_root(job, a) - rank_as_root(job, b);
        bool keeps_a = lead > 0 || (!(lead < 0) && a < b);
        job->roots[keeps_a ? b : a] = keeps_a ? a : b;
    }
}

static bool is_reached(const joining *job, uint32_t place)
{
    return job->roots[place] == place || job->marks[place] & (FIXED | REACHED);
}

static void order_ties(joining *job)
{
    cfm_simplex_system *system = job->system;
    for (size_t before = SIZE_MAX; before != system->ties.count;) {
        before = system->ties.count;
        for (uint32_t i = 0; i < cfm_coupling_count(system->stiffness->mesh); i++) {
            const cfm_flow_coupling *c = &system->couplings[i];
            if (!joins(c) || is_reached(job, c->place) == is_reached(job, c->other))
                continue;
            cfm_tie tie = {i, is_reached(job, c->place)};
            job->marks[tie.to_other ? c->other : c->place] |= REACHED;
            cfm_list_append(&system->ties, &tie);
        }
    }
}

static void number_place(joining *job, size_t place)
{
    cfm_simplex_system *system = job->system;
    const cfm_stiffness *stiffness = system->stiffness;
    const cfm_mesh *mesh = stiffness->mesh;
    bool used = job->marks[place] & COUPLED;
    if (!used && place < cfm_place_count(mesh) &&
        cfm_zone_is_solved(mesh, cfm_place_zone(mesh, place)))
        used = (place < cfm_grid_nodes(mesh->grid) && stiffness->plain[place]) ||
               stiffness->stars[cfm_place_slot(mesh, place)].volume > 0;
    bool counts = used && job->roots[place] == place && !(job->marks[place] & FIXED);
    system->unknowns[place] = counts ? (uint32_t)system->unknown_count++ : CFM_NONE;
}

static uint32_t nearest_node(const cfm_mesh *mesh, size_t slot)
{
    const double *at = cfm_slot_at(mesh, slot);
    int index[3] = {cfm_floor(at[0] + 0.5), cfm_floor(at[1] + 0.5), cfm_floor(at[2] + 0.5)};
    return cfm_subset_rank(&mesh->nodes, cfm_grid_node(mesh->grid, index));
}

/* The nodes of each plane, and then the slots that are nearest to them. */
static bool number_by_planes(joining *job)
{
    const cfm_mesh *mesh = job->system->stiffness->mesh;
    size_t nodes = mesh->nodes.count;
    uint32_t *first = cfm_allocate_zeros(nodes + 2, sizeof *first);
    uint32_t *sorted = cfm_allocate(mesh->slots.count - nodes, sizeof *sorted);
    bool done = first && sorted;
    for (size_t s = nodes; done && s < mesh->slots.count; s++)
        first[1 + nearest_node(mesh, s)]++;
    if (done)
        cfm_counts_to_starts(first + 1, nodes);
    for (size_t s = nodes; done && s < mesh->slots.count; s++)
        sorted[first[1 + nearest_node(mesh, s)]++] = cfm_slot_place(mesh, s);
    size_t stride = cfm_axis_stride(mesh->grid, 0);
    for (size_t node = 0, rank = 0; done && node < cfm_grid_nodes(mesh->grid);) {
        for (size_t end = node + stride; node < end; node++)
            number_place(job, node);
        for (; rank < nodes && mesh->nodes.members[rank] < node; rank++)
            for (uint32_t i = first[rank]; i < first[rank + 1]; i++)
                number_place(job, sorted[i]);
    }
    for (size_t place = cfm_place_count(mesh); place < cfm_value_count(mesh); place++)
        number_place(job, place);
    free(first);
    free(sorted);
    return done;
}

bool cfm_number_unknowns(cfm_simplex_system *system)
{
    size_t count = cfm_value_count(system->stiffness->mesh);
    joining job = {system, cfm_allocate_zeros(count, sizeof *job.marks),
                   cfm_allocate(count, sizeof *job.roots)};
    system->unknowns = cfm_allocate(count, sizeof *system->unknowns);
    bool done = job.marks && job.roots && system->unknowns;
    if (done) {
        for (uint32_t place = 0; place < count; place++)
            job.roots[place] = place;
        join_places(&job);
        order_ties(&job);
        done = number_by_planes(&job) && !system->ties.failed;
    }
    for (size_t i = 0; done && i < system->ties.count; i++) {
        cfm_tie tie = ((const cfm_tie *)system->ties.items)[i];
        const cfm_flow_coupling *c = &system->couplings[tie.coupling];
        system->unknowns[tie.to_other ? c->other : c->place] =
            system->unknowns[tie.to_other ? c->place : c->other];
    }
    free(job.marks);
    free(job.roots);
    return done;
}
