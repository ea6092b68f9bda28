/* The band: nodes with a neighbour, diagonal or not, in another zone. */
#ifndef CFM_GEOMETRY_BAND_H
#define CFM_GEOMETRY_BAND_H

#include "core/geometry/table.h"
#include "core/geometry/zones.h"

typedef struct {
    int index[3];    /* never the repeated last node of a periodic axis */
    uint32_t others; /* a bit for each neighbour in another zone */
    int beyond;      /* that zone, or CFM_SEVERAL_ZONES */
} cfm_band_node;

enum { CFM_SEVERAL_ZONES = -1 };

typedef struct {
    cfm_band_node *nodes;
    size_t count;
    cfm_table table;
} cfm_band;

#define CFM_NONE UINT32_MAX

cfm_status cfm_band_find(cfm_work *work, const cfm_zones *zones, cfm_band *band);
void cfm_band_release(cfm_band *band);

/* A node's number in the band, or CFM_NONE. */
static inline uint32_t cfm_band_number(const cfm_band *band, const cfm_grid *grid,
                                       const int index[3])
{
    size_t line = cfm_grid_line_of(grid, index);
    uint32_t found = cfm_table_seek(&band->table, line, index[grid->dim - 1]);
    return cfm_table_holds(&band->table, line, found, index[grid->dim - 1]) ? found : CFM_NONE;
}

/* The distinct surfaces between a node and some of its neighbours. Beyond this many, which takes
 * interfaces stacked within a cell, a problem is refused. */
enum { CFM_MAX_CROSSINGS = 16 };

typedef struct {
    int count; /* may pass CFM_MAX_CROSSINGS; the rest are not listed */
    int surfaces[CFM_MAX_CROSSINGS];
} cfm_crossings;

cfm_crossings cfm_band_crossings(const cfm_zones *zones, const cfm_band_node *node,
                                 uint32_t neighbours);

/* The neighbours that a stencil of this order reaches: all but the cube's corners at order 4. */
uint32_t cfm_stencil_neighbours(int order);

#endif
