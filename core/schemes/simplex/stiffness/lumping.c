#include "core/schemes/simplex/stiffness/lumping.h"

#include "core/problem/coefficients.h"
#include "core/schemes/simplex/stiffness/layers.h"
#include "core/schemes/simplex/stiffness/one_sided.h"
#include "core/support/first_fault.h"
#include "core/support/memory.h"

#include <stdlib.h>

typedef struct {
    const cfm_stiffness *stiffness;
    const cfm_problem *problem; /* which sets the degree of interpolation */
    const cfm_field **fields;   /* by zone, or NULL where it is 0 */
    bool may_be_negative;
    double *lumps;
    cfm_first_fault fault; /* a place */
} lumping;

static void add_lump(lumping *job, size_t place, double value, double volume)
{
    if (!isfinite(value) || (value < 0 && !job->may_be_negative))
        cfm_first_fault_note(&job->fault, place);
    job->lumps[place] += value * volume;
}

static void lump_nodes(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    lumping *job = shared;
    const cfm_zones *zones = &job->stiffness->mesh->zones;
    const cfm_grid *grid = &zones->grid;
    int length = cfm_grid_line_length(grid);
    cfm_plain_row row = {0};
    for (size_t line = begin; line < end; line++)
        for (int j = 0, count = 0; j < length; j += count) {
            size_t node = line * (size_t)length + (size_t)j;
            const cfm_field *field = job->fields[zones->of_node[node]];
            count = cfm_clamp(cfm_zones_run_end(zones, line, j) - j, 1, CFM_BATCH);
            if (!field)
                continue;
            int first[3];
            double values[CFM_BATCH];
            cfm_grid_line_index(grid, line, j, first);
            cfm_field_evaluate_line(field, grid, first, grid->dim - 1, count,
                                    cfm_problem_degree(job->problem), values);
            for (int i = 0; i < count; i++) {
                cfm_plain_row_read(job->stiffness, node + i, &row);
                if (row.plain)
                    add_lump(job, node + i, values[i], row.volume);
            }
        }
}

static void push_slot(const cfm_stiffness *stiffness, size_t slot, cfm_points *points)
{
    double at[3];
    for (int k = 0; k < 3; k++)
        at[k] =
            cfm_slot_at(stiffness->mesh, slot)[k] + CFM_NUDGE * stiffness->stars[slot].inward[k];
    cfm_lattice_push(stiffness->mesh->grid, at, points);
}

/* What a node's sample has beyond the models of its zones. On a surface it may follow any of them.
 */
static double find_excess(const lumping *job, size_t slot, const cfm_field *field)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    int index[3];
    double sample = 0;
    double excess = NAN;
    cfm_grid_index(mesh->grid, mesh->nodes.members[slot], index);
    cfm_field_evaluate_line(field, mesh->grid, index, mesh->grid->dim - 1, 1, 1, &sample);
    for (uint32_t s = (uint32_t)slot; s != CFM_NONE; s = cfm_mesh_slot(mesh, s)->next) {
        int zone = cfm_mesh_slot(mesh, s)->zone;
        cfm_one_sided model = {0};
        double smooth =
            job->fields[zone] == field
                ? cfm_one_sided_read(mesh, field, zone, -1, cfm_slot_at(mesh, s), &model)
                : 0;
        excess = cfm_minmod(excess, isnan(smooth) ? 0 : sample - smooth);
    }
    return isfinite(excess) ? excess : 0;
}

/* Smooth samples are continued from each side. Of rough ones only a common floor is, and each node
 * keeps the rest for the volume that it would have on the bare grid, so that their sum is kept. */
static double continue_samples(lumping *job, size_t slot, const cfm_field *field, double direct,
                               cfm_one_sided *model)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    const cfm_slot *own = cfm_mesh_slot(mesh, slot);
    double value = cfm_one_sided_read(mesh, field, own->zone, -1, cfm_slot_at(mesh, slot), model);
    if (isnan(value) || (slot < mesh->nodes.count && !own->on_surface && !model->rough))
        return direct;
    if (slot < mesh->nodes.count && job->may_be_negative && (model->rough || own->on_surface)) {
        size_t node = mesh->nodes.members[slot];
        int index[3];
        cfm_grid_index(mesh->grid, node, index);
        unsigned cells = cfm_cells_around(mesh->grid, index) & ~job->stiffness->plain[node];
        job->lumps[node] += find_excess(job, slot, field) * cfm_plain_volume(mesh, node, cells);
    }
    return job->may_be_negative ? value : model->rough ? direct : cfm_max(value, 0);
}

static void lump_slots(void *shared, size_t begin, size_t end, int thread)
{
    (void)thread;
    lumping *job = shared;
    const cfm_stiffness *stiffness = job->stiffness;
    int count = (int)(end - begin);
    uint32_t keys[CFM_BATCH];
    for (int i = 0; i < count; i++) {
        int zone = cfm_mesh_slot(stiffness->mesh, begin + i)->zone;
        keys[i] =
            job->fields[zone] && stiffness->stars[begin + i].volume > 0 ? (uint32_t)zone : CFM_NONE;
    }
    uint32_t zone = 0;
    int members[CFM_BATCH];
    for (int taken; (taken = cfm_take_group(keys, count, &zone, members));) {
        const cfm_field *field = job->fields[zone];
        cfm_points points;
        double values[CFM_BATCH];
        points.count = 0;
        for (int i = 0; i < taken; i++)
            push_slot(stiffness, begin + members[i], &points);
        cfm_problem_read_field(job->problem, field, &points, values);
        bool sampled = cfm_field_get_traits(field)->sampled;
        bool on_nodes = sampled && cfm_field_on_nodes(field, stiffness->mesh->grid);
        cfm_one_sided model = {0};
        for (int i = 0; i < taken; i++) {
            size_t slot = begin + members[i];
            if (on_nodes || (sampled && !isfinite(values[i])))
                values[i] = continue_samples(job, slot, field, values[i], &model);
            add_lump(job, cfm_slot_place(stiffness->mesh, slot), values[i],
                     stiffness->stars[slot].volume);
        }
    }
}

static cfm_status refuse(cfm_work *work, const lumping *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    int zone = cfm_place_zone(mesh, job->fault);
    uint32_t slot = cfm_place_slot(mesh, job->fault);
    double at[3];
    cfm_points points = {0};
    cfm_place_at(mesh, job->fault, at);
    if (slot == CFM_NONE)
        cfm_lattice_push(mesh->grid, at, &points);
    else
        push_slot(job->stiffness, slot, &points);
    double point[3] = {points.x[0][0], points.x[1][0], points.x[2][0]};
    cfm_status status = job->may_be_negative
                            ? CFM_OK
                            : cfm_material_check_at(job->problem, cfm_mesh_material(mesh, zone),
                                                    point, work->error);
    return status ? status
                  : cfm_problem_fail_missing(work->problem, job->fields[zone], point,
                                             "in its own region", work->error);
}

static cfm_status lump_places(cfm_work *work, lumping *job)
{
    const cfm_mesh *mesh = job->stiffness->mesh;
    cfm_status status = cfm_work_claim(work, sizeof(double) * (double)cfm_place_count(mesh));
    if (status)
        return status;
    job->lumps = cfm_allocate_zeros(cfm_place_count(mesh), sizeof(double));
    if (!job->lumps)
        return cfm_fail_memory(work->error);
    cfm_pool_run(work->pool, cfm_grid_lines(mesh->grid), cfm_grid_line_grain(mesh->grid),
                 lump_nodes, job);
    cfm_pool_run(work->pool, mesh->slots.count, CFM_BATCH, lump_slots, job);
    const cfm_layer_place *layers = job->stiffness->layers.items;
    for (size_t i = 0; i < job->stiffness->layers.count; i++)
        job->lumps[layers[i].place] *= layers[i].factor;
    return job->fault == CFM_NO_FAULT ? CFM_OK : refuse(work, job);
}

cfm_status cfm_lump(cfm_work *work, const cfm_stiffness *stiffness, cfm_lumped which,
                    double **lumps)
{
    const cfm_zones *zones = &stiffness->mesh->zones;
    bool source = which == CFM_LUMP_SOURCE;
    lumping job = {stiffness, source ? work->problem : &stiffness->linear,
                   cfm_allocate(zones->count, sizeof(cfm_field *)), source, .fault = CFM_NO_FAULT};
    *lumps = NULL;
    if (!job.fields)
        return cfm_fail_memory(work->error);
    bool any = false;
    for (int z = 0; z < (int)zones->count; z++) {
        const cfm_field *field =
            source ? cfm_zone_source(zones, work->problem, z) : zones->items[z].material.reaction;
        job.fields[z] =
            cfm_field_is_zero(field) || !cfm_zone_is_solved(stiffness->mesh, z) ? NULL : field;
        any = any || job.fields[z];
    }
    cfm_status status = any ? lump_places(work, &job) : CFM_OK;
    free(job.fields);
    *lumps = job.lumps;
    return status;
}
