/* Where the mesh and the plain cells meet the faces of the box. */
#include "core/schemes/simplex/mesh/draft.h"
#include "core/support/memory.h"

#include <stdlib.h>
#include <string.h>

uint32_t cfm_draft_image(const cfm_draft *draft, uint32_t vertex, int axis)
{
    double at[3];
    memcpy(at, cfm_vertex_at(draft->mesh, vertex), sizeof at);
    at[axis] = 0;
    return cfm_map_find(&draft->seam_numbers, cfm_point_key(at));
}

static bool on_seam(const cfm_mesh *mesh, uint32_t vertex, int axis, int side)
{
    return mesh->grid->periodic[axis] &&
           cfm_vertex_at(mesh, vertex)[axis] == side * (mesh->grid->shape[axis] - 1);
}

/* A vertex on a surface is so on both sides of a seam, even if the surface lies in the seam. */
cfm_status cfm_draft_match_seams(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_slot *slots = mesh->slots.items;
    for (int k = 0; k < mesh->grid->dim; k++) {
        for (uint32_t v = 0; mesh->grid->periodic[k] && v < mesh->vertices.count; v++)
            if (on_seam(mesh, v, k, 0))
                cfm_map_add(&draft->seam_numbers, cfm_point_key(cfm_vertex_at(mesh, v)), v);
        for (uint32_t v = 0; mesh->grid->periodic[k] && v < mesh->vertices.count; v++) {
            uint32_t image = on_seam(mesh, v, k, 1) ? cfm_draft_image(draft, v, k) : CFM_NONE;
            if (image != CFM_NONE)
                slots[v].on_surface = slots[image].on_surface |= slots[v].on_surface;
        }
    }
    for (size_t s = mesh->vertices.count; s < mesh->slots.count; s++)
        slots[s].on_surface = slots[slots[s].vertex].on_surface;
    draft->failed |= draft->seam_numbers.failed;
    return CFM_OK;
}

/* Gives the two sides of each seam the same slots. Those on an edge of the box take a round for
 * each of its axes. */
static void share_slots(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    for (int k = 0; k < mesh->grid->dim; k++)
        for (uint32_t v = 0; mesh->grid->periodic[k] && v < mesh->vertices.count; v++) {
            uint32_t pair[2] = {v,
                                on_seam(mesh, v, k, 1) ? cfm_draft_image(draft, v, k) : CFM_NONE};
            for (int side = 0; side < 2 && pair[1] != CFM_NONE; side++)
                for (uint32_t s = pair[side]; s != CFM_NONE; s = cfm_mesh_slot(mesh, s)->next)
                    cfm_draft_slot(draft, pair[!side], cfm_mesh_slot(mesh, s)->zone);
        }
}

typedef struct {
    cfm_draft *draft;
    int axis, side;
    uint32_t *of_slot; /* each one's contact on this face */
} facing;

static cfm_contact *add_contact(facing *job, uint32_t place)
{
    cfm_mesh *mesh = job->draft->mesh;
    const cfm_grid *grid = mesh->grid;
    uint32_t slot = cfm_place_slot(mesh, place);
    uint32_t image = CFM_NONE;
    if (grid->periodic[job->axis] && job->side && place < cfm_grid_nodes(grid)) {
        image = place - (uint32_t)((grid->shape[job->axis] - 1) * cfm_axis_stride(grid, job->axis));
    } else if (grid->periodic[job->axis] && job->side) {
        cfm_slot own = *cfm_mesh_slot(mesh, slot);
        uint32_t vertex = cfm_draft_image(job->draft, own.vertex, job->axis);
        if (vertex != CFM_NONE)
            image = cfm_slot_place(mesh, cfm_draft_slot(job->draft, vertex, own.zone));
    }
    if (slot != CFM_NONE)
        job->of_slot[slot] = (uint32_t)mesh->contacts.count;
    cfm_contact *contact = cfm_list_extend(&mesh->contacts, 1);
    if (contact)
        *contact = (cfm_contact){place, .image = image};
    return contact;
}

static void add_node(facing *job, const int index[3])
{
    const cfm_mesh *mesh = job->draft->mesh;
    const cfm_grid *grid = mesh->grid;
    cfm_contact *contact = add_contact(job, (uint32_t)cfm_grid_node(grid, index));
    unsigned plain = contact ? cfm_plain_cells_around(mesh, index) : 0;
    for (int c = 0; c < cfm_corner_count(grid); c++) {
        if (!(plain >> c & 1))
            continue;
        double inward[3] = {0};
        for (int k = 0; k < grid->dim; k++)
            inward[k] = k == job->axis ? 0 : c >> k & 1 ? -1 : 1;
        contact->area += cfm_kuhn_share(grid->dim - 1, cfm_corner_across(c, job->axis)) *
                         cfm_cell_volume(grid) / grid->spacing[job->axis] *
                         cfm_mesh_revolution(mesh, index[0] + inward[0] / 3);
        for (int k = 0; k < 3; k++)
            contact->inward[k] += (float)inward[k];
    }
}

static void add_element(facing *job, const cfm_element *element)
{
    const cfm_mesh *mesh = job->draft->mesh;
    int dim = mesh->grid->dim;
    uint32_t slots[4];
    uint32_t vertices[4];
    int count = 0;
    for (int i = 0; i <= dim; i++) {
        slots[count] = element->slots[i];
        vertices[count] = cfm_mesh_slot(mesh, slots[count])->vertex;
        count += cfm_vertex_at(mesh, vertices[count])[job->axis] ==
                 job->side * (mesh->grid->shape[job->axis] - 1);
    }
    if (count != dim)
        return;
    double normal[3];
    double shares[3];
    cfm_face_normal(mesh, vertices, normal);
    cfm_face_shares(mesh, vertices, fabs(normal[job->axis]), shares);
    for (int i = 0; i < dim; i++) {
        cfm_contact *contact = (cfm_contact *)mesh->contacts.items + job->of_slot[slots[i]];
        contact->area += shares[i];
        for (int j = 0; j < dim; j++)
            for (int k = 0; k < 3 && !cfm_mesh_slot(mesh, slots[j])->on_surface; k++)
                contact->inward[k] += (float)(cfm_vertex_at(mesh, vertices[j])[k] -
                                              cfm_vertex_at(mesh, vertices[i])[k]);
    }
}

static void find_face(facing *job)
{
    cfm_mesh *mesh = job->draft->mesh;
    const cfm_grid *grid = mesh->grid;
    int p = job->axis ? 0 : 1;
    int q = job->axis == 2 ? 1 : 2;
    int index[3];
    index[job->axis] = job->side * (grid->shape[job->axis] - 1);
    for (index[p] = 0; index[p] < grid->shape[p]; index[p]++)
        for (index[q] = 0; index[q] < grid->shape[q]; index[q]++)
            add_node(job, index);
    for (size_t s = mesh->nodes.count; s < mesh->slots.count; s++)
        if (cfm_slot_at(mesh, s)[job->axis] == index[job->axis])
            add_contact(job, cfm_slot_place(mesh, s));
    size_t layer = (size_t)(index[job->axis] - job->side);
    size_t stride = cfm_axis_stride(grid, job->axis);
    for (size_t c = 0; c < mesh->cells.count && !mesh->contacts.failed; c++)
        if (mesh->cells.members[c] / stride % (size_t)grid->shape[job->axis] == layer)
            for (uint32_t e = mesh->first_element[c]; e < mesh->first_element[c + 1]; e++)
                add_element(job, &mesh->elements[e]);
}

static void finish_contact(const cfm_mesh *mesh, cfm_contact *contact)
{
    uint32_t slot = cfm_place_slot(mesh, contact->place);
    double inward[3] = {contact->inward[0], contact->inward[1], contact->inward[2]};
    bool leans =
        slot != CFM_NONE && cfm_mesh_slot(mesh, slot)->on_surface && !isnan(cfm_normalise(inward));
    for (int k = 0; k < 3; k++)
        contact->inward[k] = leans ? (float)inward[k] : 0;
}

cfm_status cfm_draft_find_contacts(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    share_slots(draft);
    facing job = {draft, .of_slot = cfm_allocate(mesh->slots.count, sizeof(uint32_t))};
    draft->failed |= !job.of_slot || mesh->slots.failed;
    for (int face = 0; face < 6 && job.of_slot && !draft->failed; face++) {
        job.axis = face / 2;
        job.side = face % 2;
        if (job.axis < mesh->grid->dim)
            find_face(&job);
        mesh->first_contact[face + 1] = mesh->contacts.count;
    }
    for (size_t i = 0; i < mesh->contacts.count; i++)
        finish_contact(mesh, (cfm_contact *)mesh->contacts.items + i);
    free(job.of_slot);
    draft->failed |= mesh->contacts.failed;
    return cfm_work_claim(draft->work, sizeof(cfm_contact) * (double)mesh->contacts.count);
}
