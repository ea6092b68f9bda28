/* Simplices that follow every interface, in the band of cells that one may touch. All other cells
 * are "plain": they lie in one zone, and their Kuhn simplices are never stored.
 *
 * u may differ on the two sides of a surface, so a vertex has a "slot" for each zone around it. A
 * "place" is where a value of u is kept: the grid's nodes come first, and then the slots that are
 * not a node's own. Both sides of a periodic seam have places, which are tied. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_MESH_H
#define CFM_SCHEMES_SIMPLEX_MESH_MESH_H

#include "core/geometry/geometry.h"
#include "core/schemes/simplex/mesh/lattice.h"
#include "core/schemes/simplex/mesh/lookup.h"

/* In cells: a vertex this near to a surface lies on it. */
#define CFM_SNAP_DISTANCE 1e-7

typedef struct {
    uint32_t vertex;
    uint32_t next; /* slot of the same vertex, or CFM_NONE */
    uint16_t zone;
    bool on_surface;
} cfm_slot;

typedef struct {
    uint32_t slots[4]; /* dim + 1 of them, all in one zone */
} cfm_element;

/* A vertex of a surface, with its share of the facets around it. */
typedef struct {
    uint32_t slots[2]; /* by side */
    double area, normal[3];
} cfm_joint;

typedef struct {
    uint32_t joints[3]; /* dim of them, in the order that makes the normal point outside */
} cfm_mesh_facet;

/* A place on a face of the box, with its share of the face. */
typedef struct {
    uint32_t place;
    uint32_t image; /* on the upper face of a periodic axis, the place that it repeats */
    double area;
    float inward[3]; /* for a slot on a surface, a unit vector along the face into its zone */
} cfm_contact;

typedef enum {
    CFM_FLAW_BEND,  /* a surface turns too fast */
    CFM_FLAW_GAP,   /* a film or gap changes its width too fast */
    CFM_FLAW_SPECK, /* a speck or wire is thinner than the simplices */
    CFM_FLAW_PINCH, /* surfaces meet in a point, as on a checkerboard */
} cfm_flaw_kind;

/* A box in which the facets miss a surface by much: a corner always leaves some. */
typedef struct {
    double at[3], size; /* its centre and side, in cells */
    double miss;        /* of the surface by its facets, over the width of the box, gap or speck */
    int interface;
    cfm_flaw_kind kind;
} cfm_flaw;

/* The interfaces that may touch each of some cells. */
typedef struct {
    cfm_subset cells;
    uint32_t *first;
    uint16_t *interfaces;
} cfm_touches;

typedef struct {
    const cfm_geometry *geometry;
    const cfm_grid *grid;
    cfm_zones zones; /* the geometry's, and those that hold no node; it borrows the map of nodes */
    cfm_touches touches;
    cfm_subset cells, nodes; /* of the band */
    cfm_list vertices;       /* double[3], in cells; the band's nodes come first */
    cfm_list slots;          /* cfm_slot; slot v is the first of vertex v, and a node's own */
    uint32_t *first_element; /* by cell */
    cfm_element *elements;
    cfm_list joints, facets;
    cfm_list contacts; /* face after face */
    size_t first_contact[7];
    cfm_list flaws;
} cfm_mesh;

/* Release `mesh` after failure too. */
cfm_status cfm_mesh_build(cfm_work *work, const cfm_geometry *geometry, cfm_mesh *mesh);
void cfm_mesh_release(cfm_mesh *mesh);

static inline const cfm_slot *cfm_mesh_slot(const cfm_mesh *mesh, size_t slot)
{
    return (const cfm_slot *)mesh->slots.items + slot;
}

static inline const double *cfm_vertex_at(const cfm_mesh *mesh, size_t vertex)
{
    return (const double *)mesh->vertices.items + 3 * vertex;
}

static inline const double *cfm_slot_at(const cfm_mesh *mesh, size_t slot)
{
    return cfm_vertex_at(mesh, cfm_mesh_slot(mesh, slot)->vertex);
}

static inline size_t cfm_place_count(const cfm_mesh *mesh)
{
    return cfm_grid_nodes(mesh->grid) + mesh->slots.count - mesh->nodes.count;
}

static inline uint32_t cfm_slot_place(const cfm_mesh *mesh, size_t slot)
{
    return slot < mesh->nodes.count
               ? mesh->nodes.members[slot]
               : (uint32_t)(cfm_grid_nodes(mesh->grid) + slot - mesh->nodes.count);
}

/* CFM_NONE for a node beyond the band. */
static inline uint32_t cfm_place_slot(const cfm_mesh *mesh, size_t place)
{
    size_t nodes = cfm_grid_nodes(mesh->grid);
    return place < nodes ? cfm_subset_rank(&mesh->nodes, place)
                         : (uint32_t)(place - nodes + mesh->nodes.count);
}

static inline int cfm_place_zone(const cfm_mesh *mesh, size_t place)
{
    return place < cfm_grid_nodes(mesh->grid)
               ? mesh->zones.of_node[place]
               : cfm_mesh_slot(mesh, cfm_place_slot(mesh, place))->zone;
}

static inline void cfm_place_at(const cfm_mesh *mesh, size_t place, double at[3])
{
    if (place < cfm_grid_nodes(mesh->grid))
        cfm_node_at(mesh->grid, place, at);
    else
        for (int k = 0; k < 3; k++)
            at[k] = cfm_slot_at(mesh, cfm_place_slot(mesh, place))[k];
}

static inline const cfm_material *cfm_mesh_material(const cfm_mesh *mesh, int zone)
{
    return &mesh->zones.items[zone].material;
}

static inline bool cfm_zone_is_solved(const cfm_mesh *mesh, int zone)
{
    return cfm_material_is_solved(cfm_mesh_material(mesh, zone));
}

static inline double cfm_mesh_revolution(const cfm_mesh *mesh, double x_at)
{
    return cfm_revolution(mesh->grid, mesh->geometry->problem->axisymmetric, x_at);
}

/* Bit c is set if a node is corner c of a plain cell. */
unsigned cfm_plain_cells_around(const cfm_mesh *mesh, const int index[3]);

cfm_sides cfm_joint_sides(const cfm_mesh *mesh, const cfm_joint *joint);

#endif
