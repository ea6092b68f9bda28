/* The faces between elements of different zones become facets, and their vertices joints. */
#include "core/schemes/simplex/mesh/draft.h"

#include <stdlib.h>

/* A face whose vertices all lie on surfaces, seen from one element. */
typedef struct {
    uint32_t vertices[3]; /* in the order that makes the normal point out of the element */
    int zone;
    int beyond; /* the zone of a plain cell on its other side, or -1 */
} face;

/* With its entry in the map, and the joints and facets that come of it. */
enum {
    FACE_BYTES = sizeof(face) + 48,
    KEPT_FACE_BYTES = (sizeof(cfm_joint) + sizeof(cfm_mesh_facet)) / 2
};

typedef struct {
    cfm_draft *draft;
    cfm_map joint_numbers; /* by their slots */
} stitching;

static void turn_over(uint32_t *vertices)
{
    uint32_t first = vertices[0];
    vertices[0] = vertices[1];
    vertices[1] = first;
}

/* Whether a face lies in the plane at this position along an axis. */
static bool lies_at(const cfm_mesh *mesh, const uint32_t *vertices, int axis, double at)
{
    for (int i = 0; i < mesh->grid->dim; i++)
        if (cfm_vertex_at(mesh, vertices[i])[axis] != at)
            return false;
    return true;
}

static int plain_zone_beyond(const cfm_mesh *mesh, size_t cell, const uint32_t *vertices)
{
    const cfm_grid *grid = mesh->grid;
    for (int i = 0; i < grid->dim; i++)
        if (vertices[i] >= mesh->nodes.count)
            return -1;
    int index[3];
    cfm_grid_index(grid, cell, index);
    for (int wall = 0; wall < 2 * grid->dim; wall++) {
        int k = wall / 2;
        if (!lies_at(mesh, vertices, k, index[k] + wall % 2))
            continue;
        index[k] = cfm_grid_wrap(grid, k, index[k] + (wall % 2 ? 1 : -1));
        bool exists = index[k] >= 0 && index[k] + 1 < grid->shape[k];
        return exists && !cfm_subset_holds(&mesh->cells, cfm_grid_node(grid, index))
                   ? cfm_zone_at(&mesh->zones, index)
                   : -1;
    }
    return -1;
}

/* The face of an element that lies opposite one of its corners. */
static face make_face(const cfm_draft *draft, size_t cell, const cfm_element *element, int apex)
{
    const cfm_mesh *mesh = draft->mesh;
    const cfm_grid *grid = mesh->grid;
    face made = {.zone = cfm_mesh_slot(mesh, element->slots[0])->zone};
    for (int i = 0; i < grid->dim; i++)
        made.vertices[i] = cfm_mesh_slot(mesh, element->slots[i + (i >= apex)])->vertex;
    double normal[3];
    double inward[3];
    cfm_face_normal(mesh, made.vertices, normal);
    cfm_lattice_vector(grid, cfm_vertex_at(mesh, made.vertices[0]),
                       cfm_slot_at(mesh, element->slots[apex]), inward);
    if (cfm_dot(normal, inward) > 0)
        turn_over(made.vertices);
    made.beyond = plain_zone_beyond(mesh, mesh->cells.members[cell], made.vertices);
    for (int k = 0; k < grid->dim; k++) {
        if (!grid->periodic[k] || !lies_at(mesh, made.vertices, k, grid->shape[k] - 1))
            continue;
        face image = made;
        bool whole = true;
        for (int i = 0; i < grid->dim; i++) {
            image.vertices[i] = cfm_draft_image(draft, made.vertices[i], k);
            whole = whole && image.vertices[i] != CFM_NONE;
        }
        made = whole ? image : made;
    }
    return made;
}

static void list_faces(void *shared, size_t begin, size_t end, cfm_list *faces)
{
    const cfm_draft *draft = shared;
    const cfm_mesh *mesh = draft->mesh;
    int dim = mesh->grid->dim;
    for (size_t cell = begin; cell < end; cell++)
        for (uint32_t e = mesh->first_element[cell]; e < mesh->first_element[cell + 1]; e++) {
            unsigned off = 0; /* a bit for each corner that is on no surface */
            for (int i = 0; i <= dim; i++)
                off |= (unsigned)!cfm_mesh_slot(mesh, mesh->elements[e].slots[i])->on_surface << i;
            for (int apex = 0; apex <= dim; apex++)
                if (!(off & ~(1U << apex))) {
                    face made = make_face(draft, cell, &mesh->elements[e], apex);
                    cfm_list_append(faces, &made);
                }
        }
}

/* The normal of `vertices` points from the inner zone to the outer one. */
static void add_facet(stitching *job, const uint32_t *vertices, int outer, int inner)
{
    cfm_mesh *mesh = job->draft->mesh;
    double normal[3];
    double shares[3];
    cfm_face_normal(mesh, vertices, normal);
    double area = sqrt(cfm_dot(normal, normal));
    if (area == 0)
        return;
    cfm_face_shares(mesh, vertices, area, shares);
    cfm_mesh_facet facet = {0};
    for (int i = 0; i < mesh->grid->dim; i++) {
        cfm_joint fresh = {.slots = {cfm_draft_slot(job->draft, vertices[i], outer),
                                     cfm_draft_slot(job->draft, vertices[i], inner)}};
        facet.joints[i] =
            cfm_map_add(&job->joint_numbers, cfm_pair_key(fresh.slots[0], fresh.slots[1]),
                        (uint32_t)mesh->joints.count);
        if (facet.joints[i] == mesh->joints.count)
            cfm_list_append(&mesh->joints, &fresh);
        if (mesh->joints.failed)
            return;
        cfm_joint *joint = (cfm_joint *)mesh->joints.items + facet.joints[i];
        joint->area += shares[i];
        for (int k = 0; k < 3; k++)
            joint->normal[k] += normal[k];
    }
    cfm_list_append(&mesh->facets, &facet);
}

/* Whether a zone is a cover, whose surface alone then parts it from an earlier zone. */
static bool displaces(const cfm_mesh *mesh, int cover, int other)
{
    int interface = mesh->zones.items[cover].interface;
    return interface > mesh->zones.items[other].interface &&
           mesh->geometry->problem->interfaces[interface].covers;
}

/* Where surfaces coincide, each has a facet, and the zones between them have no thickness. */
static void separate(stitching *job, face from, int beyond)
{
    const cfm_mesh *mesh = job->draft->mesh;

    const cfm_zones *zones = &mesh->zones;
    while (from.zone != beyond) {
        bool leaves = displaces(mesh, from.zone, beyond);
        if (!leaves && (displaces(mesh, beyond, from.zone) ||
                        zones->items[beyond].depth > zones->items[from.zone].depth)) {
            int zone = from.zone;
            from.zone = beyond;
            beyond = zone;
            turn_over(from.vertices);
            continue;
        }
        int outer = leaves ? beyond : zones->items[from.zone].parent;
        add_facet(job, from.vertices, outer, from.zone);
        from.zone = outer;
    }
}

static uint64_t face_key(const face *own)
{
    double a = own->vertices[0];
    double b = own->vertices[1];
    double c = own->vertices[2];
    return cfm_point_key(
        (double[3]){cfm_min(cfm_min(a, b), c), a + b + c, cfm_max(cfm_max(a, b), c)});
}

static void pair_faces(stitching *job, const face *faces, size_t count)
{
    cfm_map numbers = {0};
    for (uint32_t i = 0; i < count; i++) {
        int beyond = faces[i].beyond;
        if (beyond < 0)
            beyond = faces[cfm_map_add(&numbers, face_key(&faces[i]), i)].zone;
        separate(job, faces[i], beyond);
    }
    job->draft->failed |= numbers.failed;
    free(numbers.entries);
}

cfm_status cfm_draft_find_surfaces(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    cfm_list faces = CFM_LIST(face);
    stitching job = {.draft = draft};
    draft->failed |=
        !cfm_collect(draft->work->pool, mesh->cells.count, 256, list_faces, draft, &faces);
    cfm_status status = cfm_draft_claim(draft, FACE_BYTES * (double)faces.count);
    if (!status)
        status = cfm_work_claim(draft->work, KEPT_FACE_BYTES * (double)faces.count);
    if (!status)
        pair_faces(&job, faces.items, faces.count);
    draft->failed |= mesh->joints.failed || mesh->facets.failed || mesh->slots.failed ||
                     job.joint_numbers.failed;
    free(faces.items);
    free(job.joint_numbers.entries);
    return status;
}
