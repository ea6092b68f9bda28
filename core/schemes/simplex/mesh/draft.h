/* A mesh while it is made, and the steps that make it, in their order. */
#ifndef CFM_SCHEMES_SIMPLEX_MESH_DRAFT_H
#define CFM_SCHEMES_SIMPLEX_MESH_DRAFT_H

#include "core/schemes/simplex/mesh/mesh.h"

#include <stdatomic.h>

typedef struct {
    uint32_t vertices[4];
    uint32_t enclosure;
} cfm_simplex;

/* A set of interfaces that something lies within: one, and the set of the others. Set 0 is empty.
 */
typedef struct {
    uint32_t others;
    int interface;
    uint32_t grown; /* this set with the interface that was cut last, if it was made */
} cfm_enclosure;

typedef struct {
    cfm_simplex *simplices;
    size_t count;
} cfm_draft_cell;

typedef struct {
    cfm_work *work;
    cfm_mesh *mesh;
    cfm_list centres; /* double[3]: the points where bisection adds a vertex */
    cfm_map centre_numbers;
    cfm_draft_cell *cells; /* of the band */
    cfm_list enclosures;
    cfm_list on_surface;  /* bool, by vertex */
    cfm_map seam_numbers; /* of the vertices on the lower side of a seam, by position */
    double claimed;       /* for what goes with the draft */
    atomic_bool failed;   /* memory ran out on some thread */
} cfm_draft;

cfm_status cfm_draft_find_touches(cfm_draft *draft);

/* Chooses the centres, which completes the band. */
cfm_status cfm_draft_refine(cfm_draft *draft);

/* Makes the band's vertices and simplices. */
cfm_status cfm_draft_bisect(cfm_draft *draft);

/* Splits them at each interface in turn. */
cfm_status cfm_draft_cut(cfm_draft *draft);

/* Turns them into elements, with a zone and slots. */
cfm_status cfm_draft_assign_zones(cfm_draft *draft);
cfm_status cfm_draft_match_seams(cfm_draft *draft);
cfm_status cfm_draft_find_surfaces(cfm_draft *draft);
cfm_status cfm_draft_find_normals(cfm_draft *draft);
cfm_status cfm_draft_find_contacts(cfm_draft *draft);

static inline cfm_status cfm_draft_claim(cfm_draft *draft, double bytes)
{
    draft->claimed += bytes;
    return cfm_work_claim(draft->work, bytes);
}

/* Adds the centres that halve a box along every axis. Returns what that counts against a budget. */
size_t cfm_draft_halve(cfm_draft *draft, const cfm_flaw *box);
void cfm_draft_refine_walls(cfm_draft *draft, double budget);

/* Finds or adds a vertex's slot in a zone. If memory runs out, mesh->slots has failed. */
uint32_t cfm_draft_slot(cfm_draft *draft, uint32_t vertex, int zone);

/* The vertex that one on the upper side of a seam repeats, or CFM_NONE. */
uint32_t cfm_draft_image(const cfm_draft *draft, uint32_t vertex, int axis);

/* The normal of a face with `dim` vertices, times its area. */
void cfm_face_normal(const cfm_mesh *mesh, const uint32_t *vertices, double normal[3]);

/* The part of that area that each of the vertices stands for. */
void cfm_face_shares(const cfm_mesh *mesh, const uint32_t *vertices, double area, double *shares);

#endif
