/* Gives each simplex its zone, and each vertex a slot for every zone around it.
 *
 * A simplex knows which of the interfaces that touch its cell it lies within, and the cell's
 * corners tell of the rest. They also tell how those nest, except for bodies that hold no corner.
 */
#include "core/geometry/projection.h"
#include "core/schemes/simplex/mesh/draft.h"
#include "core/support/memory.h"

#include <stdlib.h>

/* The zone of a slot that no simplex has yet. */
enum { UNUSED = UINT16_MAX };

/* An interface around a simplex. */
typedef struct {
    int interface;
    int zone;        /* its own there, or else its first */
    bool seen;       /* at a node nearby */
    double distance; /* from the simplex, negative; only if it was not seen */
} layer;

typedef struct {
    cfm_draft *draft;
    size_t cell;             /* its lowest node */
    const uint16_t *touched; /* by these interfaces */
    size_t touch_count;
    cfm_list seen, layers;
} labelling;

static bool is_touched(const labelling *job, int interface)
{
    for (size_t i = 0; i < job->touch_count; i++)
        if (job->touched[i] == interface)
            return true;
    return false;
}

static const layer *find_layer(const cfm_list *layers, int interface)
{
    for (size_t i = 0; i < layers->count; i++)
        if (((const layer *)layers->items)[i].interface == interface)
            return (const layer *)layers->items + i;
    return NULL;
}

/* Lists the interfaces around any corner. Where a cover holds them all, it hides what lies under
 * it, and the level sets themselves must be asked. */
static void look_at_corners(labelling *job)
{
    const cfm_mesh *mesh = job->draft->mesh;
    const cfm_zone *zones = mesh->zones.items;
    int hidden = CFM_MAX_INTERFACES;
    job->seen.count = 0;
    for (int c = 0; c < cfm_corner_count(mesh->grid); c++) {
        int cover = 0;
        int zone = mesh->zones.of_node[job->cell + cfm_corner_offset(mesh->grid, c)];
        for (; zone; zone = zones[zone].parent) {
            int interface = zones[zone].interface;
            if (mesh->geometry->problem->interfaces[interface].covers && interface > cover &&
                is_touched(job, interface))
                cover = interface;
            if (!find_layer(&job->seen, interface))
                cfm_list_append(&job->seen, &(layer){interface, zone, .seen = true});
        }
        hidden = cover < hidden ? cover : hidden;
    }
    for (int k = 0; k < hidden; k++) {
        double point[3];
        cfm_node_at(mesh->grid, job->cell, point);
        cfm_grid_point_at(mesh->grid, point, point);
        if (!is_touched(job, k) && !find_layer(&job->seen, k) &&
            cfm_level_set_contains(mesh->geometry->level_sets[k], point))
            cfm_list_append(&job->seen, &(layer){k, k + 1, .seen = true});
    }
}

/* An interface's zone at a node within a step of the cell, or 0. */
static int look_around(const labelling *job, int interface)
{
    const cfm_mesh *mesh = job->draft->mesh;
    int lowest[3];
    cfm_grid_index(mesh->grid, job->cell, lowest);
    for (int n = 0; n < (mesh->grid->dim == 2 ? 16 : 64); n++) {
        int index[3] = {lowest[0] + n % 4 - 1, lowest[1] + n / 4 % 4 - 1,
                        mesh->grid->dim == 2 ? 0 : lowest[2] + n / 16 - 1};
        int zone = cfm_grid_locate(mesh->grid, index, index) ? cfm_zone_at(&mesh->zones, index) : 0;
        for (; zone; zone = mesh->zones.items[zone].parent)
            if (mesh->zones.items[zone].interface == interface)
                return zone;
    }
    return 0;
}

static layer make_unseen(const labelling *job, const cfm_simplex *simplex, int interface)
{
    const cfm_mesh *mesh = job->draft->mesh;
    int zone = job->touch_count > 1 ? look_around(job, interface) : 0;
    layer made = {interface, zone ? zone : interface + 1, .seen = zone};
    if (!zone && job->touch_count > 1) {
        double point[3];
        cfm_grid_point_at(mesh->grid, cfm_vertex_at(mesh, simplex->vertices[0]), point);
        made.distance =
            cfm_min(cfm_signed_distance(mesh->geometry->level_sets[interface], point), 0);
    }
    return made;
}

static void list_layers(labelling *job, const cfm_simplex *simplex)
{
    const cfm_enclosure *sets = job->draft->enclosures.items;
    job->layers.count = 0;
    for (size_t i = 0; i < job->seen.count; i++)
        if (!is_touched(job, ((const layer *)job->seen.items)[i].interface))
            cfm_list_append(&job->layers, (const layer *)job->seen.items + i);
    for (uint32_t set = simplex->enclosure; set; set = sets[set].others) {
        int k = sets[set].interface;
        const layer *seen = find_layer(&job->seen, k);
        layer own = seen ? *seen : make_unseen(job, simplex, k);
        cfm_list_append(&job->layers, &own);
    }
}

static bool lies_outside(const cfm_zones *zones, const layer *a, const layer *b)
{
    int deeper = zones->items[b->zone].depth - zones->items[a->zone].depth;
    return a->seen != b->seen           ? a->seen
           : deeper                     ? deeper > 0
           : a->distance != b->distance ? a->distance < b->distance
                                        : a->interface < b->interface;
}

/* By a cover, or by a later body that was meant to touch it and overlaps it a little. */
static bool is_displaced(const cfm_mesh *mesh, const layer *layers, size_t count, const layer *own)
{
    const cfm_zones *zones = &mesh->zones;
    for (const layer *other = layers; other < layers + count; other++) {
        if (other->interface <= own->interface || cfm_zone_within(zones, other->zone, own->zone))
            continue;
        if (mesh->geometry->problem->interfaces[other->interface].covers ||
            (own->seen && other->seen && !cfm_zone_within(zones, own->zone, other->zone)))
            return true;
    }
    return false;
}

static cfm_status find_zone(labelling *job, const cfm_simplex *simplex, int *zone)
{
    cfm_mesh *mesh = job->draft->mesh;
    list_layers(job, simplex);
    layer *layers = job->layers.items;
    size_t count = job->layers.count;
    for (size_t i = 1; i < count; i++)
        for (size_t j = i; j > 0 && lies_outside(&mesh->zones, &layers[j], &layers[j - 1]); j--) {
            layer outer = layers[j];
            layers[j] = layers[j - 1];
            layers[j - 1] = outer;
        }
    cfm_status status = CFM_OK;
    *zone = 0;
    for (size_t i = 0; i < count && !status; i++) {
        if (is_displaced(mesh, layers, count, &layers[i]))
            continue;
        /* A cover is one zone, whatever it lies over. */
        if (mesh->geometry->problem->interfaces[layers[i].interface].covers)
            *zone = layers[i].zone;
        else
            status =
                cfm_zones_nest(job->draft->work, &mesh->zones, layers[i].interface, *zone, zone);
    }
    return status;
}

uint32_t cfm_draft_slot(cfm_draft *draft, uint32_t vertex, int zone)
{
    cfm_list *list = &draft->mesh->slots;
    cfm_slot *slots = list->items;
    if (slots[vertex].zone == UNUSED)
        slots[vertex].zone = (uint16_t)zone;
    for (uint32_t slot = vertex; slot != CFM_NONE; slot = slots[slot].next)
        if (slots[slot].zone == zone)
            return slot;
    cfm_slot added = {vertex, slots[vertex].next, (uint16_t)zone, slots[vertex].on_surface};
    cfm_list_append(list, &added);
    slots = list->items;
    return list->failed ? vertex : (slots[vertex].next = (uint32_t)list->count - 1);
}

static cfm_status label_cell(labelling *job, size_t number)
{
    enum { REMEMBERED = 8 };
    cfm_mesh *mesh = job->draft->mesh;
    const cfm_touches *touches = &mesh->touches;
    job->cell = mesh->cells.members[number];
    uint32_t rank = cfm_subset_rank(&touches->cells, job->cell);
    job->touch_count = rank == CFM_NONE ? 0 : touches->first[rank + 1] - touches->first[rank];
    job->touched = touches->interfaces + (rank == CFM_NONE ? 0 : touches->first[rank]);
    look_at_corners(job);
    uint32_t known[REMEMBERED] = {0}; /* enclosures, plus 1 */
    int zones[REMEMBERED] = {0};
    const cfm_draft_cell *cell = &job->draft->cells[number];
    cfm_element *element = mesh->elements + mesh->first_element[number];
    cfm_status status = CFM_OK;
    for (size_t s = 0; s < cell->count && !status; s++, element++) {
        const cfm_simplex *simplex = &cell->simplices[s];
        uint32_t entry = simplex->enclosure % REMEMBERED;
        if (known[entry] != simplex->enclosure + 1)
            status = find_zone(job, simplex, &zones[entry]);
        known[entry] = simplex->enclosure + 1;
        for (int i = 0; i < 4; i++)
            element->slots[i] =
                i > mesh->grid->dim
                    ? CFM_NONE
                    : cfm_draft_slot(job->draft, simplex->vertices[i], zones[entry]);
    }
    return status;
}

static cfm_status allocate_elements(cfm_draft *draft)
{
    cfm_mesh *mesh = draft->mesh;
    size_t count = 0;
    for (size_t c = 0; c < mesh->cells.count; c++)
        count += draft->cells[c].count;
    if (count > UINT32_MAX / 4) /* each of its corners is numbered in 32 bits */
        return cfm_fail(draft->work->error, CFM_TOO_LARGE, "/grid/shape",
                        "the interfaces need %zu simplices: use a coarser grid", count);
    cfm_status status = cfm_work_claim(draft->work, sizeof(cfm_element) * (double)count +
                                                        (sizeof(double[3]) + 2 * sizeof(cfm_slot)) *
                                                            (double)mesh->vertices.count);
    if (status)
        return status;
    mesh->first_element = cfm_allocate(mesh->cells.count + 1, sizeof *mesh->first_element);
    mesh->elements = cfm_allocate(count, sizeof *mesh->elements);
    cfm_slot *slots = cfm_list_extend(&mesh->slots, mesh->vertices.count);
    if (!mesh->first_element || !mesh->elements || !slots)
        return cfm_fail_memory(draft->work->error);
    for (size_t c = 0; c < mesh->cells.count; c++)
        mesh->first_element[c] = (uint32_t)draft->cells[c].count;
    cfm_counts_to_starts(mesh->first_element, mesh->cells.count);
    for (uint32_t v = 0; v < mesh->vertices.count; v++)
        slots[v] =
            (cfm_slot){v, CFM_NONE,
                       v < mesh->nodes.count ? mesh->zones.of_node[mesh->nodes.members[v]] : UNUSED,
                       ((const bool *)draft->on_surface.items)[v]};
    return CFM_OK;
}

cfm_status cfm_draft_assign_zones(cfm_draft *draft)
{
    labelling job = {draft, .seen = CFM_LIST(layer), .layers = CFM_LIST(layer)};
    cfm_status status = allocate_elements(draft);
    for (size_t c = 0; c < draft->mesh->cells.count && !status; c++) {
        status = label_cell(&job, c);
        free(draft->cells[c].simplices);
        draft->cells[c].simplices = NULL;
    }
    draft->failed |= job.seen.failed || job.layers.failed || draft->mesh->slots.failed;
    free(job.seen.items);
    free(job.layers.items);
    return status;
}
