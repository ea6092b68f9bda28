/* The equation within the zones, by linear elements with lumped masses. At each place
 *
 *   sum over its links of  weight (u - u_to)  +  absorption u  +  volume f
 *
 * is the flux of beta grad u out through the surfaces and walls beside it, or 0 where there are
 * none. Links join places of one zone, and a weight may be negative. */
#ifndef CFM_SCHEMES_SIMPLEX_STIFFNESS_STIFFNESS_H
#define CFM_SCHEMES_SIMPLEX_STIFFNESS_STIFFNESS_H

#include "core/schemes/simplex/mesh/mesh.h"

enum { CFM_ROWS_PER_BLOCK = 512 };

typedef struct {
    uint32_t *to; /* places */
    double *weights;
} cfm_row_block;

/* What the elements around a slot give it. */
typedef struct {
    double volume;
    uint32_t links_end; /* within its block */
    float inward[3];    /* on a surface, a unit vector into its zone, in cells */
} cfm_star;

typedef struct {
    const cfm_mesh *mesh;
    cfm_problem
        linear; /* a view that interpolates samples linearly, so that they keep their sign */
    double *typical_beta; /* by zone */

    uint8_t *plain; /* by node: cfm_plain_cells_around */
    /* The weights that plain cells give the edges from each node to the corners of its cell. None
     * is stored if every beta is a number, and the diagonals only for a tensor. */
    double *edges[8];

    cfm_star *stars; /* by slot */
    cfm_row_block *blocks;
    double *absorption; /* by place; NULL with no reaction */
    cfm_list layers;    /* cfm_layer_place */
} cfm_stiffness;

/* Release `stiffness` after failure too. */
cfm_status cfm_stiffness_build(cfm_work *work, const cfm_mesh *mesh, cfm_stiffness *stiffness);
void cfm_stiffness_release(cfm_stiffness *stiffness);

/* Its two parts. */
cfm_status cfm_stiffness_add_plain_cells(cfm_work *work, cfm_stiffness *stiffness);
cfm_status cfm_stiffness_add_elements(cfm_work *work, cfm_stiffness *stiffness);

/* Reads a zone's beta at some points. Returns the first at which it is not positive definite, or
 * -1. */
int cfm_stiffness_read_beta(const cfm_stiffness *stiffness, int zone, const cfm_points *points,
                            double beta[6][CFM_BATCH]);
cfm_status cfm_stiffness_refuse_beta(cfm_work *work, const cfm_stiffness *stiffness, int zone,
                                     const cfm_points *points, int slot);

static inline double cfm_typical_beta(const cfm_stiffness *stiffness, size_t place)
{
    return stiffness->typical_beta[cfm_place_zone(stiffness->mesh, place)];
}

/* Adds the links' and the absorption's terms for `u` to `sums`. Both go by place. */
void cfm_stiffness_apply(cfm_pool *pool, const cfm_stiffness *stiffness, const double *u,
                         double *sums);

/* What plain cells give a node. It starts as zeros, and is kept while it fits the next node. */
typedef struct {
    int count;
    int corners[14]; /* of the cell that each link leads to; negative if it leads back from there */
    ptrdiff_t steps[14];
    double weights[14];
    double volume;
    unsigned plain;
    int zone;
} cfm_plain_row;

void cfm_plain_row_fill(const cfm_stiffness *stiffness, size_t node, cfm_plain_row *row);

static inline void cfm_plain_row_read(const cfm_stiffness *stiffness, size_t node,
                                      cfm_plain_row *row)
{
    if (stiffness->edges[1] || row->plain != stiffness->plain[node] ||
        row->zone != stiffness->mesh->zones.of_node[node])
        cfm_plain_row_fill(stiffness, node, row);
}

/* The volume that some of the cells around a node would give it if they were plain. */
double cfm_plain_volume(const cfm_mesh *mesh, size_t node, unsigned cells);

typedef struct {
    const uint32_t *to;
    const double *weights;
    size_t count;
} cfm_band_row;

/* `slot` may be CFM_NONE. */
static inline cfm_band_row cfm_band_row_read(const cfm_stiffness *stiffness, uint32_t slot)
{
    if (slot == CFM_NONE)
        return (cfm_band_row){0};
    const cfm_row_block *block = &stiffness->blocks[slot / CFM_ROWS_PER_BLOCK];
    uint32_t begin = slot % CFM_ROWS_PER_BLOCK ? stiffness->stars[slot - 1].links_end : 0;
    return (cfm_band_row){block->to + begin, block->weights + begin,
                          stiffness->stars[slot].links_end - begin};
}

/* `row` is as for cfm_plain_row_read. Beyond the nodes it is emptied. */
static inline double cfm_place_volume(const cfm_stiffness *stiffness, size_t place,
                                      cfm_plain_row *row)
{
    uint32_t slot = cfm_place_slot(stiffness->mesh, place);
    if (place < cfm_grid_nodes(stiffness->mesh->grid))
        cfm_plain_row_read(stiffness, place, row);
    else
        row->count = 0, row->volume = 0, row->plain = 0;
    return row->volume + (slot == CFM_NONE ? 0 : stiffness->stars[slot].volume);
}

/* All the links of a place, whose `plain` row it borrows. */
typedef struct {
    uint32_t place;
    const cfm_plain_row *plain;
    cfm_band_row band;
    size_t count;
} cfm_links;

static inline cfm_links cfm_links_read(const cfm_stiffness *stiffness, uint32_t place,
                                       cfm_plain_row *plain)
{
    cfm_place_volume(stiffness, place, plain);
    cfm_band_row band = cfm_band_row_read(stiffness, cfm_place_slot(stiffness->mesh, place));
    return (cfm_links){place, plain, band, (size_t)plain->count + band.count};
}

static inline uint32_t cfm_link_to(const cfm_links *links, size_t i)
{
    size_t plain = (size_t)links->plain->count;
    return i < plain ? links->place + (uint32_t)links->plain->steps[i] : links->band.to[i - plain];
}

static inline double cfm_link_weight(const cfm_links *links, size_t i)
{
    size_t plain = (size_t)links->plain->count;
    return i < plain ? links->plain->weights[i] : links->band.weights[i - plain];
}

/* In cells. Data that jump at a surface are read this far into a zone. */
#define CFM_NUDGE (10 * CFM_SNAP_DISTANCE)

#endif
