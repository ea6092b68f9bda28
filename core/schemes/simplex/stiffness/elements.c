/* What the elements give the slots. The weight of an edge from a to b is minus the integral of
 * grad(phi_a) . beta grad(phi_b). Each row gathers from its own elements, so threads share nothing,
 * and both rows of an edge add the same numbers in the same order. */
#include "core/schemes/simplex/mesh/element.h"
#include "core/schemes/simplex/stiffness/stiffness.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

/* Terms that cancel to this share of their size are a right angle, and give no link. */
#define RIGHT_ANGLE 1e-13

/* A slot has about this many links for each element around it. */
#define LINKS_PER_ELEMENT(dim) ((dim) == 2 ? 1.2 : 0.7)

enum { HINTS = 251 };

typedef struct {
    cfm_stiffness *stiffness;
    int entries; /* of beta for each element: 0 if each zone's is a number, and else 1 or 6 */
    double *betas;
    uint32_t *first_use, *uses; /* for each slot, 4 * element + corner */
    cfm_first_fault fault;
    atomic_bool failed;
    cfm_quad inverse_spacing;
} assembly;

static int element_zone(const cfm_mesh *mesh, size_t element)
{
    return cfm_mesh_slot(mesh, mesh->elements[element].slots[0])->zone;
}

static void push_centre(const cfm_mesh *mesh, size_t element, cfm_points *points)
{
    cfm_quad centre = {0};
    for (int i = 0; i <= mesh->grid->dim; i++) {
        cfm_quad corner;
        cfm_element_corner(mesh, mesh->elements[element].slots[i], &corner);
        centre += corner;
    }
    centre *= 1. / (mesh->grid->dim + 1);
    cfm_lattice_push(mesh->grid, (double[3]){centre[0], centre[1], centre[2]}, points);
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

CFM_INLINE double conduct(const assembly *job, size_t element, double beta, const cfm_quad *a,
                          const cfm_quad *b)
{
    if (job->entries < 6) {
        cfm_quad terms = *a * *b;
        double dot = terms[0] + terms[1] + terms[2];
        bool square = fabs(dot) < RIGHT_ANGLE * (fabs(terms[0]) + fabs(terms[1]) + fabs(terms[2]));
        return square ? 0 : dot * (job->entries ? job->betas[element] : beta);
    }
    const double *t = job->betas + 6 * element;
    cfm_quad flux = (cfm_quad){t[0], t[3], t[4], 0} * (*b)[0] +
                    (cfm_quad){t[3], t[1], t[5], 0} * (*b)[1] +
                    (cfm_quad){t[4], t[5], t[2], 0} * (*b)[2];
    return cfm_quad_dot(a, &flux);
}

typedef struct {
    uint32_t *to; /* slots, until the block is kept */
    double *weights;
    uint32_t row_begin, count;
    uint32_t hints[HINTS]; /* where the link to a slot was last put, by its remainder */
} link_buffer;

CFM_INLINE void add_weight(link_buffer *links, uint32_t to, double weight)
{
    uint32_t at = links->hints[to % HINTS];
    if (at < links->row_begin || at >= links->count)
        at = links->count;
    else if (links->to[at] != to)
        for (at = links->row_begin; at < links->count && links->to[at] != to;)
            at++;
    if (at == links->count) {
        links->to[links->count] = to;
        links->weights[links->count++] = 0;
    }
    links->weights[at] += weight;
    links->hints[to % HINTS] = at;
}

CFM_KERNEL static void gather_row(const assembly *job, size_t slot, link_buffer *links)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    int dim = mesh->grid->dim;
    const cfm_material *material = cfm_mesh_material(mesh, cfm_mesh_slot(mesh, slot)->zone);
    int others = cfm_material_is_solved(material) ? dim : 0;
    double volume = 0;
    cfm_quad at;
    cfm_quad lean = {0};
    cfm_element_corner(mesh, (uint32_t)slot, &at);
    links->row_begin = links->count;
    for (uint32_t use = job->first_use[slot]; use < job->first_use[slot + 1]; use++) {
        size_t number = job->uses[use] / 4;
        int own = (int)(job->uses[use] % 4);
        const cfm_element *element = &mesh->elements[number];
        cfm_element_shape shape;
        cfm_element_measure(mesh, &job->inverse_spacing, element, &shape);
        volume += shape.volume * cfm_mesh_revolution(mesh, (3 * shape.centre[0] + at[0]) / 4);
        lean += (shape.centre - at) * shape.volume;
        double size = shape.volume * cfm_mesh_revolution(mesh, shape.centre[0]);
        for (int n = 0; n < others; n++) {
            int other = n + (n >= own);
            double product =
                conduct(job, number, material->beta, &shape.gradients[other < own ? other : own],
                        &shape.gradients[other < own ? own : other]);
            if (product != 0)
                add_weight(links, element->slots[other], -size * product);
        }
    }
    cfm_star *star = &job->stiffness->stars[slot];
    *star = (cfm_star){volume / (dim + 1), .links_end = links->count};
    double inward[3] = {lean[0], lean[1], lean[2]};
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
    cfm_inverse_spacing(mesh->grid, &job->inverse_spacing);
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
