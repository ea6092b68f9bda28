/* What the elements give the slots. The weight of an edge from a to b is minus the integral of
 * grad(phi_a) . beta grad(phi_b). Each row gathers from its own elements, so threads share nothing,
 * and both rows of an edge add the same numbers in the same order. */
#include "core/schemes/simplex/stiffness/stiffness.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* A cosine below this is a right angle and rounding, and gives no link. */
#define RIGHT_ANGLE 1e-13

/* A slot has about this many links for each element around it. */
#define LINKS_PER_ELEMENT(dim) ((dim) == 2 ? 1.2 : 0.7)

typedef struct {
    cfm_stiffness *stiffness;
    int entries; /* of beta for each element: 0 if each zone's is a number, and else 1 or 6 */
    double *betas;
    uint32_t *first_use, *uses; /* for each slot, 4 * element + corner */
    cfm_first_fault fault;
    atomic_bool failed;
} assembly;

static int element_zone(const cfm_mesh *mesh, size_t element)
{
    return cfm_mesh_slot(mesh, mesh->elements[element].slots[0])->zone;
}

static void find_centre(const cfm_mesh *mesh, const cfm_element *element, double centre[3])
{
    int dim = mesh->grid->dim;
    centre[0] = centre[1] = centre[2] = 0;
    for (int i = 0; i <= dim; i++)
        for (int k = 0; k < 3; k++)
            centre[k] += cfm_slot_at(mesh, element->slots[i])[k];
    for (int k = 0; k < 3; k++)
        centre[k] *= dim == 2 ? 1. / 3 : 1. / 4;
}

static void push_centre(const cfm_mesh *mesh, size_t element, cfm_points *points)
{
    double centre[3];
    find_centre(mesh, &mesh->elements[element], centre);
    cfm_lattice_push(mesh->grid, centre, points);
}

static void read_betas(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    assembly *job = shared;
    const cfm_mesh *mesh = job->stiffness->mesh;
    int count = (int)(end - begin);
    uint32_t keys[CFM_BATCH];
    for (int i = 0; i < count; i++) {
        int zone = element_zone(mesh, begin + i);
        keys[i] = cfm_zone_is_solved(mesh, zone) ? (uint32_t)zone : CFM_NONE;
    }
    uint32_t zone = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(keys, count, &zone, members));) {
        cfm_points points;
        double beta[6][CFM_BATCH];
        points.count = 0;
        for (int i = 0; i < taken; i++)
            push_centre(mesh, begin + members[i], &points);
        int bad = cfm_stiffness_read_beta(job->stiffness, (int)zone, &points, beta);
        if (bad >= 0)
            cfm_first_fault_note(&job->fault, begin + members[bad]);
        for (int i = 0; i < taken; i++)
            for (int entry = 0; entry < job->entries; entry++)
                job->betas[(begin + members[i]) * job->entries + entry] = beta[entry][i];
    }
}

static void list_uses(const cfm_mesh *mesh, size_t elements, assembly *job)
{
    int corners = mesh->grid->dim + 1;
    uint32_t *next = job->first_use + 1;
    for (size_t e = 0; e < elements; e++)
        for (int i = 0; i < corners; i++)
            next[mesh->elements[e].slots[i]]++;
    cfm_counts_to_starts(next, mesh->slots.count);
    for (size_t e = 0; e < elements; e++)
        for (int i = 0; i < corners; i++)
            job->uses[next[mesh->elements[e].slots[i]]++] = (uint32_t)(4 * e) + (uint32_t)i;
}

static double conduct(const assembly *job, size_t element, double beta, const double a[3],
                      const double b[3])
{
    if (job->entries < 6) {
        double dot = cfm_dot(a, b);
        bool square = dot * dot < RIGHT_ANGLE * RIGHT_ANGLE * (cfm_dot(a, a) * cfm_dot(b, b));
        return square ? 0 : dot * (job->entries ? job->betas[element] : beta);
    }
    const double *t = job->betas + 6 * element;
    return a[0] * (t[0] * b[0] + t[3] * b[1] + t[4] * b[2]) +
           a[1] * (t[3] * b[0] + t[1] * b[1] + t[5] * b[2]) +
           a[2] * (t[4] * b[0] + t[5] * b[1] + t[2] * b[2]);
}

typedef struct {
    uint32_t *to; /* slots, until the block is kept */
    double *weights;
    uint32_t row_begin, count;
} link_buffer;

static void add_weight(link_buffer *links, uint32_t to, double weight)
{
    uint32_t at = links->count;
    while (at > links->row_begin && links->to[at - 1] != to)
        at--;
    if (at > links->row_begin) {
        links->weights[at - 1] += weight;
        return;
    }
    links->to[links->count] = to;
    links->weights[links->count++] = weight;
}

static void gather_row(const assembly *job, size_t slot, link_buffer *links)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    int dim = mesh->grid->dim;
    const cfm_material *material = cfm_mesh_material(mesh, cfm_mesh_slot(mesh, slot)->zone);
    const double *at = cfm_slot_at(mesh, slot);
    double volume = 0;
    double inward[3] = {0};
    links->row_begin = links->count;
    for (uint32_t use = job->first_use[slot]; use < job->first_use[slot + 1]; use++) {
        size_t number = job->uses[use] / 4;
        int own = (int)(job->uses[use] % 4);
        const cfm_element *element = &mesh->elements[number];
        double gradients[4][3];
        double centre[3];
        double size = cfm_element_gradients(mesh, element, gradients);
        find_centre(mesh, element, centre);
        volume += size * cfm_mesh_revolution(mesh, (3 * centre[0] + at[0]) / 4);
        for (int k = 0; k < 3; k++)
            inward[k] += size * (centre[k] - at[k]);
        size *= cfm_mesh_revolution(mesh, centre[0]);
        for (int i = 0; i <= dim && cfm_material_is_solved(material); i++) {
            double product =
                i == own ? 0
                         : conduct(job, number, material->beta, gradients[i < own ? i : own],
                                   gradients[i < own ? own : i]);
            if (product != 0)
                add_weight(links, element->slots[i], -size * product);
        }
    }
    cfm_star *star = &job->stiffness->stars[slot];
    *star = (cfm_star){volume / (dim + 1), .links_end = links->count};
    bool leans = cfm_mesh_slot(mesh, slot)->on_surface && isfinite(cfm_normalise(inward));
    for (int k = 0; k < 3 && leans; k++)
        star->inward[k] = (float)inward[k];
}

static void gather_block(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    assembly *job = shared;
    size_t most = 3 * (size_t)(job->first_use[end] - job->first_use[begin]);
    link_buffer links = {malloc((most + 1) * sizeof *links.to),
                         .weights = malloc((most + 1) * sizeof *links.weights)};
    cfm_row_block *block = &job->stiffness->blocks[begin / CFM_ROWS_PER_BLOCK];
    for (size_t slot = begin; slot < end && links.to && links.weights; slot++)
        gather_row(job, slot, &links);
    block->weights = malloc((links.count + 1) * (sizeof *block->weights + sizeof *block->to));
    if (block->weights && links.to && links.weights) {
        memcpy(block->weights, links.weights, links.count * sizeof *links.weights);
        block->to = (uint32_t *)(block->weights + links.count);
        for (uint32_t i = 0; i < links.count; i++)
            block->to[i] = cfm_slot_place(job->stiffness->mesh, links.to[i]);
    } else {
        job->failed = true;
    }
    free(links.to);
    free(links.weights);
}

static cfm_status assemble(cfm_work *work, size_t elements, assembly *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    if (job->entries)
        cfm_pool_run(work->pool, elements, CFM_BATCH, read_betas, job);
    if (job->fault != CFM_NO_FAULT) {
        cfm_points points = {0};
        push_centre(mesh, job->fault, &points);
        return cfm_stiffness_refuse_beta(work, job->stiffness, element_zone(mesh, job->fault),
                                         &points, 0);
    }
    list_uses(mesh, elements, job);
    cfm_pool_run(work->pool, mesh->slots.count, CFM_ROWS_PER_BLOCK, gather_block, job);
    return job->failed ? cfm_fail_memory(work->error) : CFM_OK;
}

cfm_status cfm_stiffness_add_elements(cfm_work *work, cfm_stiffness *stiffness)
{
    const cfm_mesh *mesh = stiffness->mesh;
    size_t slots = mesh->slots.count;
    size_t elements = mesh->first_element[mesh->cells.count];
    size_t uses = elements * (size_t)(mesh->grid->dim + 1);
    assembly job = {stiffness,
                    stiffness->edges[3]   ? 6
                    : stiffness->edges[1] ? 1
                                          : 0,
                    .fault = CFM_NO_FAULT};
    double passing =
        sizeof(uint32_t) * (double)(uses + slots) + sizeof(double) * (double)elements * job.entries;
    double links = LINKS_PER_ELEMENT(mesh->grid->dim) * (double)uses;
    cfm_status status = cfm_work_claim(work, passing + sizeof(cfm_star) * (double)slots +
                                                 (sizeof(double) + sizeof(uint32_t)) * links);
    cfm_work_unclaim(work, passing);
    if (status)
        return status;
    stiffness->stars = cfm_allocate(slots, sizeof *stiffness->stars);
    stiffness->blocks =
        cfm_allocate_zeros(cfm_pool_pieces(slots, CFM_ROWS_PER_BLOCK), sizeof *stiffness->blocks);
    job.betas = cfm_allocate(elements * (size_t)job.entries, sizeof *job.betas);
    job.first_use = cfm_allocate_zeros(slots + 2, sizeof *job.first_use);
    job.uses = cfm_allocate(uses, sizeof *job.uses);
    status = stiffness->stars && stiffness->blocks && job.betas && job.first_use && job.uses
                 ? assemble(work, elements, &job)
                 : cfm_fail_memory(work->error);
    free(job.betas);
    free(job.first_use);
    free(job.uses);
    return status;
}
